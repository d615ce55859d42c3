"""A plan, with the further solves that put it in perspective."""

import dataclasses

from ..control import Motion, Plan, SolveError
from ._case import Case
from ._robustness import Robustness, robustness
from ._solve import failure, q_factor, solve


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
    """

    case: Case | None
    plan: Motion
    q_factor: float | None = None
    robustness: Robustness | None = None
    error: SolveError | None = None


def _q_factor(case: Case, plan: Plan) -> float | None:
    if case.positions is None:
        return None
    if case.interaction == "none" or len(case.positions) == 1:  # the plan is the isolated one
        return float(plan.worst_case_power / plan.worst_case_power)
    return float(q_factor(case, plan))


def assess(case: Case, plan: Plan | None = None) -> Assessment:
    """A case's plan with its q-factor and robustness, or with the reason why it failed.

    Each of those takes a further solve. It does not work under `jit` or `grad`.

    Args:
        case: What to assess.
        plan: Its optimal control. By default the case is solved.

    Example:
        >>> import wecjax
        >>> wecjax.assess(wecjax.load_case(wecjax.example_path("buoy"))).q_factor
        1.0
    """
    plan = solve(case) if plan is None else plan
    if (error := failure(case, plan)) is not None:
        return Assessment(case, plan, error=error)
    guarded = None if case.uncertainty is None else robustness(case, case.uncertainty, plan)
    return Assessment(case, plan, _q_factor(case, plan), guarded)
