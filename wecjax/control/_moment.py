"""Moment-based optimal control: pose the problem, solve it, and read off the plan."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import qp
from .._errors import InputError, explained, fails, is_traced, under_transformation
from ..hydro import Hydrodynamics, Plant, extended, with_calm_harmonics, without_idle_parts
from ..moments import default_instants, peak_bound
from ..waves import Waves, warn_of_breaking
from ._account import motion_fields
from ._convexity import is_convex
from ._deferred import DeferredPlan, differentiated_eagerly
from ._doubts import warn_of_plan
from ._failure import failure_of, find_conflict_among
from ._limits import Limits
from ._machine import Machine
from ._optimum import nonlinear_optimum, quadratic_optimum
from ._plan import Plan
from ._polytope import Polytope
from ._problem import Collocation, ControlProblem
from ._robust import Errors
from ._signal import Signal
from ._terms import AbstractTerm, Cost, as_terms

_NOT_ROBUST = (
    "robust control needs a linear machine: its guarantee rests on the motion being linear in the "
    "wave's error. Remove the uncertainty, or else drag, efficiency, friction, nonlinear forces "
    "and "
    "limits on power. device.viscous_damping and drivetrain.resistance can stand in for the losses."
)


class Planner(eqx.Module):
    """Everything about the optimal control but the plant and the sea."""

    terms: tuple[AbstractTerm, ...]
    uncertainty: Polytope | None
    solver: qp.AbstractSolver
    collocation_points: int | None = eqx.field(static=True)
    strict: bool = eqx.field(static=True)
    mean_force: bool = eqx.field(static=True, default=False)
    extra_harmonics: int = eqx.field(static=True, default=0)
    starts: int | None = eqx.field(static=True, default=None)

    @property
    def has_own_signals(self) -> bool:
        return any(isinstance(term.signal, Signal) for term in self.terms)

    def may_use_surface(self, plant: Plant) -> bool:
        signals = [term.signal for term in self.terms]
        wanted = any(not isinstance(name, str) or name == "relative_position" for name in signals)
        return wanted or plant.drivetrain is not None or plant.body_forces is not None

    def is_quadratic(self, plant: Plant) -> bool:
        return plant.is_linear and all(term.quantity is None for term in self.terms)

    @property
    def has_costs(self) -> bool:
        return any(isinstance(term, Cost) for term in self.terms)

    def collocation(self, harmonics: int) -> Collocation:
        given, tolerance = self.collocation_points, self.solver.tolerance
        instants = default_instants(harmonics) if given is None else given
        safe = 1 / (peak_bound(harmonics, instants) * (1 + tolerance))
        return Collocation(instants, safe, 2 * tolerance) if self.strict else Collocation(instants)

    def _first_try(self, posed: tuple[Any, ...], polish: bool) -> Plan | None:
        """Outside compiled code, the solver's fallback need not be compiled until it is needed."""
        solver = qp.first_try(self.solver)
        if solver is None or under_transformation() or not self.is_quadratic(posed[1]):
            return None
        _, plant, excitation, elevation, warm_start = posed
        trying = dataclasses.replace(self, solver=solver)
        plan = _plan(trying, plant, excitation, elevation, warm_start, polish)
        return None if int(plan.status) == qp.Status.not_converged else plan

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
        plant = without_idle_parts(plant)
        if self.uncertainty is not None and not self.is_quadratic(plant):
            raise InputError(_NOT_ROBUST)
        posed = self, plant, excitation, elevation, warm_start
        if polish and self.is_quadratic(plant) and differentiated_eagerly(posed):
            ready = {
                "omega",
                "status",
                "solved",
                "iterations",
                "warm_start",
                "objective",
                "optimum",
            }
            if not self.has_costs:
                ready |= {"worst_case_power"} | (
                    {"mean_power"} if self.uncertainty is None else set()
                )
            return cast(
                Plan, DeferredPlan(_plan(*posed, False), ready, lambda: _plan(*posed, True))
            )
        plan = self._first_try(posed, polish) or _plan(*posed, polish)
        if self.has_own_signals and not is_traced(posed) and fails(plan.solved):
            for term in self.terms:  # compiled code could not say that a signal is not linear
                if isinstance(term.signal, Signal):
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
    mean_force: bool = False,
    extra_harmonics: int = 0,
    starts: int | None = None,
) -> Plan:
    """The periodic PTO force that yields the most power within the limits, net of any losses.

    A nonlinear plant, a limit on power or a `Quantity` goes to the nonlinear solver, which takes
    its tolerance from `solver`. The plan's `optimum` then says whether it is only a local one.

    Args:
        plant: The array in the water, on a harmonic grid.
        waves: A sea, realised on the plant's frequencies.
        limits: What the PTOs must keep to. The default is none.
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
        mean_force: Whether the PTOs may hold a mean force, and so shift the mean position. The
            default is False.
        extra_harmonics: How many harmonics above the plant's own the control may use. The default
            is 0.
        starts: From how many starts the nonlinear solver searches. The default suits the problem.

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
    options = collocation_points, strict, mean_force, extra_harmonics, starts
    planner = Planner(every_term, uncertainty, solver, *options)
    force = explained(Hydrodynamics.excitation_force, water, waves)
    elevation = water.elevation(waves) if planner.may_use_surface(plant) else None
    plan = planner.plan(plant, force, elevation, warm_start)

    def status(terms: tuple[AbstractTerm, ...], scale: float) -> int:
        errors = None if uncertainty is None else uncertainty.scaled(scale)
        changed = dataclasses.replace(planner, terms=terms, uncertainty=errors)
        return int(changed.plan(*jax.lax.stop_gradient((plant, force, elevation))).status)

    if throw:
        scale = None if uncertainty is None else 1.0
        conflict = functools.partial(find_conflict_among, every_term, limits, scale, status)
        if (error := failure_of(plan, solver, conflict)) is not None:
            raise error
    warn_of_breaking(waves, water.context.depth or float("inf"))
    ideal = plant.drivetrain is None and plant.body_forces is None and plant.pto.loss is None
    warn_of_plan(water, plan, ideal)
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
    extra, polytope = planner.extra_harmonics, planner.uncertainty
    excitation = with_calm_harmonics(jnp.where(_harmonic(plant.omega), excitation, jnp.nan), extra)
    elevation = None if elevation is None else with_calm_harmonics(elevation, extra)
    plant = extended(plant, extra)
    machine = Machine.of(plant, excitation, elevation, planner.mean_force)
    collocation = planner.collocation(len(plant.omega))
    errors = None if polytope is None else Errors(machine, polytope, above=extra)
    problem = ControlProblem(machine, planner.terms, collocation, errors)
    if planner.is_quadratic(plant):
        found = quadratic_optimum(problem, planner.solver, warm_start, polish)
    else:
        found = nonlinear_optimum(
            problem, planner.terms, planner.solver, warm_start, planner.starts
        )

    response = problem.machine.response(found.unknowns)
    if errors is not None:
        response = machine.under(response.force)
    fields = motion_fields(plant, machine, response, planner.terms, collocation.instants)
    # Where the objective is the power itself, its derivative needs no further solve.
    power = worst_power = found.objective
    if planner.has_costs or polytope is not None:
        power = fields["power_flow"].delivered
    if planner.has_costs:
        worst_power = power
        if polytope is not None:
            worst_power += Errors(machine, polytope, False, extra).least_gain(response)
    return Plan(
        **fields,
        dof_velocity=response.dof_velocity[machine.has_mean :],
        mean_power=power,
        worst_case_power=worst_power,
        shadow_prices=found.prices,
        status=found.status,
        iterations=found.iterations,
        warm_start=found.iterate,
        objective=found.objective,
        optimum="global" if is_convex(machine, planner.terms) else "local",
        extra_harmonics=extra,
    )
