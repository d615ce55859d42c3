"""Moment-based optimal control: pose the problem, solve it, and read off the plan."""

import dataclasses
from collections.abc import Sequence
from typing import cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import qp
from .._arrays import require_shape
from .._errors import InputError, explained, fails, is_traced
from ..hydro import Hydrodynamics, Plant
from ..moments import default_instants, peak_bound
from ..waves import Waves, warn_of_breaking
from ._deferred import DeferredPlan, differentiated_eagerly
from ._doubts import warn_of_plan
from ._failure import find_conflict_among, raise_unless_solved
from ._limits import Limits
from ._machine import Machine, read
from ._plan import Motion, Plan
from ._polytope import Polytope
from ._problem import Collocation, ControlProblem
from ._robust import Errors
from ._signal import Signal
from ._terms import AbstractTerm, Cost, as_terms


class Planner(eqx.Module):
    """Everything about the optimal control but the plant and the sea."""

    terms: tuple[AbstractTerm, ...]
    uncertainty: Polytope | None
    solver: qp.AbstractSolver
    collocation_points: int | None = eqx.field(static=True)
    strict: bool = eqx.field(static=True)

    @property
    def has_own_signals(self) -> bool:
        return any(isinstance(term.signal, Signal) for term in self.terms)

    @property
    def has_costs(self) -> bool:
        return any(isinstance(term, Cost) for term in self.terms)

    def collocation(self, harmonics: int) -> Collocation:
        given, tolerance = self.collocation_points, self.solver.tolerance
        instants = default_instants(harmonics) if given is None else given
        safe = 1 / (peak_bound(harmonics, instants) * (1 + tolerance))
        return Collocation(instants, safe, 2 * tolerance) if self.strict else Collocation(instants)

    def plan(
        self,
        plant: Plant,
        excitation: Complex[Array, "harmonic dof"],
        elevation: Complex[Array, "harmonic site"] | None = None,
        warm_start: qp.Iterate | None = None,
        polish: bool = True,
    ) -> Plan:
        """A caller that differentiates only the objective turns off `polish`."""
        if fails(_harmonic(plant.omega)):
            raise InputError("omega must be the multiples of its first entry; use `harmonic_grid`.")
        plant.require_on_bodies("excitation", excitation)
        posed = self, plant, excitation, elevation, warm_start
        if polish and differentiated_eagerly(posed):
            ready = {"omega", "status", "solved", "iterations", "warm_start", "objective"}
            if not self.has_costs:
                ready |= {"worst_case_power"} | (
                    {"mean_power"} if self.uncertainty is None else set()
                )
            return cast(
                Plan, DeferredPlan(_plan(*posed, False), ready, lambda: _plan(*posed, True))
            )
        plan = _plan(*posed, polish)
        if self.has_own_signals and not is_traced(posed) and fails(plan.solved):
            for term in self.terms:  # compiled code could not say that a signal is not linear
                Machine.of(plant, excitation, elevation).moments(term.signal)
        return plan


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
    terms: Sequence[AbstractTerm] = (),
    throw: bool = False,
) -> Plan:
    """The periodic PTO force that yields the most power within the limits, net of any losses.

    Args:
        plant: The array in the water, on a harmonic grid.
        waves: A sea, realised on the plant's frequencies.
        limits: On the PTOs' position, velocity and force. The default is none.
        uncertainty: Errors in the wave's force. The plan then maximises the least power, and holds
            the limits, over all of them. The default is none.
        collocation_points: At how many evenly spaced instants the limits hold. By default there
            are enough that no peak exceeds its limit by more than 1%.
        strict: Whether to tighten the limits just enough that they hold at all times. The default
            is False.
        solver: The default is `ADMM()`.
        warm_start: An earlier plan's `warm_start`. By default the solver starts cold.
        terms: Further bounds and costs, each a `Bound`, `RmsBound` or `Cost`. The default is none.
        throw: Whether a failed solve raises `SolveError` with its reason. By default, and always
            under `jit` or `vmap`, it gives a plan of NaN with its `status`.

    Example:
        >>> import wecjax
        >>> omega = wecjax.harmonic_grid(period=8.0, harmonics=3)
        >>> buoy = wecjax.characterise(wecjax.Sphere(radius=2.5), omega)
        >>> plant = wecjax.Plant(wecjax.array_hydrodynamics(buoy, [[0.0, 0.0]]))
        >>> waves = wecjax.RegularWave(height=1.0, period=8.0).realise(omega)
        >>> plan = wecjax.optimal_control(plant, waves, wecjax.Limits(position=1.0), throw=True)
        >>> round(float(plan.peak.position[0]), 2)
        1.0
    """
    water, limits = plant.hydrodynamics, Limits() if limits is None else limits
    limits.by_device(plant.devices)
    every_term = as_terms([*limits.terms(), *as_terms(terms)])
    solver = qp.ADMM() if solver is None else solver
    planner = Planner(every_term, uncertainty, solver, collocation_points, strict)
    force = explained(Hydrodynamics.excitation_force, water, waves)
    elevation = water.elevation(waves) if planner.has_own_signals else None
    plan = planner.plan(plant, force, elevation, warm_start)

    def status(terms: tuple[AbstractTerm, ...], scale: float) -> int:
        errors = None if uncertainty is None else uncertainty.scaled(scale)
        changed = dataclasses.replace(planner, terms=terms, uncertainty=errors)
        return int(changed.plan(*jax.lax.stop_gradient((plant, force, elevation))).status)

    if throw:
        scale = None if uncertainty is None else 1.0
        raise_unless_solved(
            plan.status, solver, lambda: find_conflict_among(every_term, limits, scale, status)
        )
    warn_of_breaking(waves, water.context.depth or float("inf"))
    warn_of_plan(water, plan)
    return plan


@jax.jit
def _harmonic(omega: Float[Array, " harmonic"]) -> Array:
    return jnp.allclose(omega, omega[0] * jnp.arange(1, len(omega) + 1))


@eqx.filter_jit
def _plan(
    planner: Planner,
    plant: Plant,
    excitation: Complex[Array, "harmonic dof"],
    elevation: Complex[Array, "harmonic site"] | None,
    warm_start: qp.Iterate | None,
    polish: bool,
) -> Plan:
    omega, polytope = plant.omega, planner.uncertainty
    machine = Machine.of(plant, jnp.where(_harmonic(omega), excitation, jnp.nan), elevation)
    collocation = planner.collocation(len(omega))
    errors = None if polytope is None else Errors(machine, polytope)
    problem = ControlProblem(machine, planner.terms, collocation, errors)
    posed = problem.posed()
    if warm_start is not None:
        for name, cold in vars(qp.Iterate.cold(posed)).items():
            meaning = "that of a plan with the same grid, terms and uncertainty"
            require_shape(f"warm_start.{name}", getattr(warm_start, name), cold.shape, meaning)
    solution = qp.solve(posed, planner.solver, warm_start, polish=polish)

    force, objective = problem.force(solution.x), -solution.value
    response = machine.response(solution.x, force) if errors is None else machine.under(force)
    motion = Motion(omega, machine.blocked, response.velocity, force, plant.loss)
    # Where the objective is the power itself, its derivative needs no further solve.
    power = worst_power = motion.device_power.sum() if planner.has_costs else objective
    if polytope is not None and planner.has_costs:
        worst_power = power + Errors(machine, polytope, centred=False).least_gain(force)
    elif polytope is not None:
        power = motion.device_power.sum()
    return Plan(
        omega=omega,
        excitation=machine.blocked,
        velocity=response.velocity,
        force=force,
        loss=plant.loss,
        dof_velocity=response.dof_velocity,
        mean_power=power,
        worst_case_power=worst_power,
        shadow_prices=problem.prices(solution),
        status=solution.status,
        iterations=solution.iterations,
        warm_start=solution.iterate,
        terms={
            term.name: term.reading(omega, read(term.signal, response), collocation.instants)
            for term in planner.terms
        },
        objective=objective,
    )
