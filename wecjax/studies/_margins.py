"""How far a plan may lie from the true optimum: by its grid, and by being only a local one."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._errors import InputError, fails, is_traced, warn
from ..control import Cost, Plan, relaxed_power
from ..hydro import Hydrodynamics, Plant
from ..qp import PlainADMM
from ._case import Case, essentials, excitation, is_quadratic, planner_of, unchecked
from ._gridding import require_room
from ._solve import solve_quietly

_MOST_DOUBLINGS = 4
_ESTIMATE = 3e-4, 20_000  # the tolerance and the most iterations of a solve on the finer grid


def _in_own_sea(case: Case) -> tuple[Plant, Array, Array | None]:
    """The plant, and the phasors of the wave's force and elevation."""
    water = case.hydrodynamics()
    elevation = water.elevation(case.sea.realise(water.omega, case.seed))
    return case.plant(water), excitation(water, case.sea, jnp.asarray(case.seed)), elevation


def power_bound(case: Case) -> Float[Array, ""]:
    """A power in W that no control on the case's grid can pass, from a convex relaxation.

    It says how much a plan whose `optimum` is "local" may be missing. It is NaN where no bound is
    known, as under a force of your own, which might feed the bodies any power.

    Args:
        case: What to bound. Any uncertainty is left out.
    """
    return relaxed_power(planner_of(unchecked(case, uncertainty=None)), *_in_own_sea(case))


def _doubled(case: Case) -> Case:
    harmonics, points = 2 * (len(case.omega) + case.extra_harmonics), case.collocation_points
    points = points and 2 * points
    require_room(harmonics, points, case.design.dofs, placed=0, directions=1)
    return unchecked(case, extra_harmonics=harmonics - len(case.omega), collocation_points=points)


@eqx.filter_jit
def _power_alone(case: Case, water: Hydrodynamics, seed: Int[Array, ""]) -> Float[Array, ""]:
    """It compiles sooner than a whole plan."""
    return case.control(water, seed).worst_case_power


def doubled_power(case: Case) -> Float[Array, ""]:
    """Of a convex case, on twice its harmonics."""
    water, finer = case.hydrodynamics(), _doubled(case)
    estimated = essentials(finer, solver=PlainADMM(*_ESTIMATE))
    power = _power_alone(estimated, water, jnp.asarray(case.seed))
    failed = not is_traced(power) and np.isnan(np.asarray(power))
    return finer.control(water, case.seed).worst_case_power if failed else power


def _doubled_plan(case: Case, plan: Plan) -> Plan:
    if plan.optimum == "global":
        quick = solve_quietly(unchecked(_doubled(case), solver=PlainADMM(*_ESTIMATE)))
        return solve_quietly(_doubled(case)) if fails(quick.solved) else quick
    # A local optimum is followed to the finer grid, lest another be taken for its error.
    padded = jnp.pad(plan.warm_start.x, ((0, len(plan.omega)), (0, 0)))
    start, (plant, force, elevation) = (
        dataclasses.replace(plan.warm_start, x=padded),
        _in_own_sea(case),
    )
    return unchecked(_doubled(case), starts=1).plan_for(plant, force, start, elevation)


@jax.jit
def gain_over(power: Float[Array, ""], finer: Float[Array, ""]) -> Float[Array, ""]:
    return (finer - power) / jnp.maximum(jnp.abs(power), 1e-30)


def uses_calm_harmonics(case: Case) -> bool:
    """Without limits or a nonlinear part, nothing gains from a harmonic that holds no wave."""
    return not (is_quadratic(case) and all(isinstance(term, Cost) for term in case.every_term))


def grid_error(case: Case, plan: Plan | None = None) -> Float[Array, ""]:
    """The share that twice the harmonics would add to the optimal power.

    A limited signal gains by being squarer than the grid allows. The further harmonics are
    `extra_harmonics`, which need no new hydrodynamics. It is NaN if either solve fails.

    Args:
        case: What to examine.
        plan: Its optimal control. By default the case is solved.
    """
    plan = solve_quietly(case) if plan is None else plan
    finer = power = plan.worst_case_power
    if uses_calm_harmonics(case):
        convex = plan.optimum == "global"
        finer = doubled_power(case) if convex else _doubled_plan(case, plan).worst_case_power
    return gain_over(power, finer)


def refined(case: Case, error: float = 0.01) -> Case:
    """The case with its harmonics doubled until its `grid_error` is small, at most four times.

    It does not work under `jit` or `grad`, but the case that it returns does.

    Args:
        case: What to refine. It is judged in its own sea.
        error: The largest share that a further doubling may add. The default is 0.01.
    """
    if is_traced(case):
        raise InputError("a traced case cannot choose its grid. Refine it outside jit and grad.")
    if not 0 < error < 1:
        raise InputError(f"error is {error}; give a share between 0 and 1.")
    plan = solve_quietly(case)
    for doublings in range(_MOST_DOUBLINGS + 1):
        if not (plan.solved and uses_calm_harmonics(case)):
            break  # solving the case says why it fails
        finer = _doubled_plan(case, plan)
        gain = float(gain_over(plan.worst_case_power, finer.worst_case_power))
        if abs(gain) < error:
            break
        if doublings == _MOST_DOUBLINGS or not finer.solved:
            outcome = f"still adds {gain:.1%} to the power" if finer.solved else "fails to solve"
            warn(
                f"the grid's error is not below {error:.1%}: doubling {len(plan.omega)} harmonics "
                f"{outcome}. Limit the velocity or the force, which smooths the motion."
            )
            break
        case, plan = _doubled(case), finer
    return case
