"""A plan, with the further solves that put it in perspective."""

import contextlib
import dataclasses
import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .._errors import InputError
from ..control import Motion, Plan, SolveError
from ._case import Case, is_quadratic
from ._margins import doubled_power, gain_over, grid_error, power_bound, uses_calm_harmonics
from ._robustness import Robustness, robustness
from ._solve import failure, q_factor, solve

# Of the velocities. With more, the solve on twice the harmonics would take minutes.
_MOST_PHASORS = {"global": 1500, "local": 600}
_MOST_CONCURRENT = 400  # a larger solve keeps the cores busy itself


@dataclasses.dataclass(frozen=True)
class Assessment:
    """The result of `assess`, which is all that `wecjax solve` reports.

    Args:
        case: What was solved, if that is known.
        plan: Its optimal control.
        q_factor: The power over that of isolated devices. The default, None, is for a whole
            array's table.
        robustness: The plan beside nominal control. The default, None, is for a case without
            uncertainty.
        error: Why the plan failed. The default, None, is for one that solved.
        upper_bound: The `power_bound` in W. The default, None, is for a global optimum, or where no
            bound is known.
        grid_error: The share that twice the harmonics would add to the power. The default, None, is
            for a case so large that this is left to `grid_error`.
    """

    case: Case | None
    plan: Motion
    q_factor: float | None = None
    robustness: Robustness | None = None
    error: SolveError | None = None
    upper_bound: float | None = None
    grid_error: float | None = None


def _q_factor(case: Case, plan: Plan) -> float | None:
    if case.positions is None:
        return None
    if case.interaction == "none" or len(case.positions) == 1:  # the plan is the isolated one
        return float(plan.worst_case_power / plan.worst_case_power)
    return float(q_factor(case, plan))


def _known(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _grid_error(case: Case, plan: Plan, finer: Future[Any] | None) -> float | None:
    if plan.velocity.size > _MOST_PHASORS[plan.optimum]:
        return None
    with contextlib.suppress(InputError):  # the finer grid may not fit in memory
        if finer is None:
            return _known(grid_error(case, plan))
        return _known(gain_over(plan.worst_case_power, finer.result()))
    return None


def _assessed(case: Case, plan: Plan, finer: Future[Any] | None = None) -> Assessment:
    if (error := failure(case, plan)) is not None:
        return Assessment(case, plan, error=error)
    guarded = None if case.uncertainty is None else robustness(case, case.uncertainty, plan)
    bound = _known(power_bound(case)) if plan.optimum == "local" else None
    q = _q_factor(case, plan)
    return Assessment(case, plan, q, guarded, None, bound, _grid_error(case, plan, finer))


def assess_concurrently(case: Case) -> Assessment:
    """`assess`, while a second core compiles and solves the case on twice the harmonics."""
    phasors = (len(case.omega) + case.extra_harmonics) * case.devices
    if not (is_quadratic(case) and uses_calm_harmonics(case) and phasors <= _MOST_CONCURRENT):
        return assess(case)
    with ThreadPoolExecutor(1) as pool:
        finer = pool.submit(doubled_power, case)
        return _assessed(case, solve(case), finer)


def assess(case: Case, plan: Plan | None = None) -> Assessment:
    """A case's plan with its q-factor, robustness and margins of error, or with why it failed.

    Each of those takes a further solve. It does not work under `jit` or `grad`.

    Args:
        case: What to assess.
        plan: Its optimal control. By default the case is solved.

    Example:
        >>> import wecjax
        >>> wecjax.assess(wecjax.load_case(wecjax.example_path("buoy"))).q_factor
        1.0
    """
    return _assessed(case, solve(case) if plan is None else plan)
