"""Moment-based optimal control: the array paper's QP (37), frequency by frequency."""

from typing import cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import _linalg, qp
from .._errors import InputError, explained, fails
from ..hydro import Hydrodynamics, Plant
from ..moments import default_instants, peak_bound
from ..waves import Waves
from ._deferred import DeferredPlan, differentiated_eagerly
from ._limits import Limits
from ._plan import Motion, Plan
from ._polytope import Polytope
from ._robust import deviations, made_robust


def moment_qp(
    omega: Float[Array, " harmonic"],
    impedance: Complex[Array, "harmonic device device"],
    excitation: Complex[Array, "harmonic device"],
    limits: Limits,
    instants: int,
    allowance: float = 1.0,
    loss: Float[Array, "#device"] | None = None,
) -> qp.HarmonicQP:
    """Minimise minus the power over the velocity phasors, within `allowance` times the limits."""
    harmonics, devices = excitation.shape
    identity = jnp.broadcast_to(jnp.eye(devices, dtype=impedance.dtype), impedance.shape)
    still = jnp.zeros_like(excitation)
    from_velocity = {
        "position": (identity / (1j * omega[:, None, None]), still),
        "velocity": (identity, still),
        "force": (-impedance, excitation),
        "rms_force": (-impedance, excitation),
    }
    given = limits.by_device(devices)
    # The empty first parts let a problem have no limits at all.
    maps = [identity[:, :0], *(from_velocity[name][0] for name in given)]
    offsets = [still[:, :0], *(from_velocity[name][1] for name in given)]
    rms_bound = given.pop("rms_force", jnp.zeros(0))
    peaks = allowance * jnp.concatenate([jnp.zeros(0), *given.values()])
    bound = jnp.concatenate([peaks, jnp.full(len(rms_bound), jnp.inf)])
    upper = jnp.broadcast_to(bound[:, None], (len(bound), instants))
    hessian, linear, constant = (
        (impedance + impedance.mT.conj()) / 2,
        -excitation / 2,
        jnp.zeros(()),
    )
    if loss is not None:
        lossy = impedance.mT.conj() * loss
        hessian += lossy @ impedance
        linear -= jnp.einsum("pij,pj->pi", lossy, excitation)
        constant = jnp.sum(loss * (excitation.real**2 + excitation.imag**2)) / 2
    return qp.HarmonicQP(
        hessian=hessian,
        linear=linear,
        signal_map=jnp.concatenate(maps, axis=1),
        signal_offset=jnp.concatenate(offsets, axis=1),
        lower=-upper,
        upper=upper,
        slopes=jnp.zeros((0, 1, harmonics, devices), impedance.dtype),
        intercepts=jnp.zeros((0, 1)),
        rms_bound=rms_bound,
        constant=constant,
    )


def optimal_control(
    plant: Plant,
    waves: Waves,
    limits: Limits | None = None,
    uncertainty: Polytope | None = None,
    *,
    collocation_points: int | None = None,
    strict: bool = False,
    solver: qp.AbstractSolver | None = None,
    warm_start: qp.Iterate | None = None,
) -> Plan:
    """The periodic PTO force that yields the most power within the limits, net of any losses.

    With `uncertainty` it maximises the least power, and holds the limits, over that set.

    By default no peak exceeds its limit by more than 1%. With `collocation_points` the limits
    hold at that many evenly spaced instants, as in the papers. `strict` tightens them just
    enough that they hold at all times. `warm_start` takes an earlier plan's.
    """
    force = explained(Hydrodynamics.excitation_force, plant.hydrodynamics, waves)
    return plan_for_force(
        plant, force, limits, uncertainty, collocation_points, strict, solver, warm_start
    )


@jax.jit
def _harmonic(omega: Float[Array, " harmonic"]) -> Array:
    return jnp.allclose(omega, omega[0] * jnp.arange(1, len(omega) + 1))


def plan_for_force(
    plant: Plant,
    excitation: Complex[Array, "harmonic dof"],
    limits: Limits | None,
    uncertainty: Polytope | None,
    collocation_points: int | None,
    strict: bool,
    solver: qp.AbstractSolver | None,
    warm_start: qp.Iterate | None = None,
    polish: bool = True,
) -> Plan:
    """`optimal_control`, given the excitation force in place of the waves.

    A caller that differentiates only the optimal power turns off `polish`.
    """
    harmonics = len(plant.omega)
    if fails(_harmonic(plant.omega)):
        raise InputError("omega must be the multiples of its first entry; use `harmonic_grid`.")
    solver = qp.ADMM() if solver is None else solver
    instants = default_instants(harmonics) if collocation_points is None else collocation_points
    safe = 1 / (peak_bound(harmonics, instants) * (1 + solver.tolerance))
    limits = Limits() if limits is None else limits
    allowance = safe if strict else 1.0
    posed = plant, excitation, limits, uncertainty, instants, allowance, solver
    if not (polish and differentiated_eagerly(posed)):
        return _plan(*posed, warm_start, polish)
    plan = _plan(*posed, warm_start, False)
    ready = {"omega", "status", "solved", "iterations", "warm_start", "worst_case_power"}
    ready |= {"mean_power"} if uncertainty is None else set()
    return cast(Plan, DeferredPlan(plan, ready, lambda: _plan(*posed, warm_start, True)))


@eqx.filter_jit
def _plan(
    plant: Plant,
    excitation: Complex[Array, "harmonic dof"],
    limits: Limits,
    uncertainty: Polytope | None,
    instants: int,
    allowance: float,
    solver: qp.AbstractSolver,
    warm_start: qp.Iterate | None,
    polish: bool,
) -> Plan:
    excitation = jnp.where(_harmonic(plant.omega), excitation, jnp.nan)
    impedance, blocked = plant.pto_impedance, plant.blocked_force(excitation)
    loss = None if plant.pto.loss is None else plant.loss
    if uncertainty is None:
        central = blocked
        problem = moment_qp(plant.omega, impedance, central, limits, instants, allowance, loss)
    else:
        # About the vertices' mean the pieces are small, and no bound exceeds its limit.
        centre = jnp.mean(uncertainty.vertices, axis=0)
        added = deviations(impedance, blocked, uncertainty.vertices - centre, uncertainty.separate)
        central = blocked * (1 + centre[:, None])
        problem = moment_qp(plant.omega, impedance, central, limits, instants, allowance, loss)
        problem = made_robust(problem, plant, central, limits, added)
    solution = qp.solve(problem, solver, warm_start, polish=polish)

    velocity, power = solution.x, -solution.value
    force = central - jnp.einsum("pij,pj->pi", impedance, velocity)
    if uncertainty is not None:
        velocity = _linalg.solve(impedance, (blocked - force)[..., None])[..., 0]
        power = Motion(plant.omega, blocked, velocity, force, plant.loss).device_power.sum()
    prices = {}
    for index, name in enumerate(limits.given()):
        price = solution.prices[index * plant.devices :][: plant.devices]
        prices[name] = price if name == "rms_force" else allowance * price
    return Plan(
        omega=plant.omega,
        excitation=blocked,
        velocity=velocity,
        force=force,
        loss=plant.loss,
        dof_velocity=velocity
        if plant.pto.kinematics is None
        else plant.response(excitation, force),
        mean_power=power,
        worst_case_power=-solution.value,
        shadow_prices=prices,
        status=solution.status,
        iterations=solution.iterations,
        warm_start=solution.iterate,
    )
