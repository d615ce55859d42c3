"""The search from end to end: climb from each start, finish the best, judge it afresh."""

import dataclasses
from pathlib import Path

import numpy as np
from jaxtyping import Float

from ..._checkpoint import Checkpoint
from ..._errors import InputError, warn
from ...control import Plan
from ...hydro import Progress
from .._case import Case, solve
from .._settings import Variable
from ._climb import climb
from ._finish import Judge, finish
from ._landscape import Landscape, Seas
from ._space import Point, Space
from ._validation import Comparison, appraise, full_array_power

_UNSEEN = 10**9  # the first seed of the validation, from the case's own


@dataclasses.dataclass(frozen=True)
class Optimization:
    """The result of `optimize`. The plans are the optimal controls in the case's own sea."""

    initial: Case
    initial_plan: Plan
    final: Case
    final_plan: Plan
    history: Float[np.ndarray, "start step"]  # the objective in each step's seas
    validation: Comparison | None  # None if the first design did not solve
    full_array_power: float | None = None
    sequential: Case | None = None
    over_sequential: Comparison | None = None


def _warn_of_bounds(space: Space, point: Point) -> None:
    pressed = space.split((point < space.lower + 1e-3) | (point > space.upper - 1e-3))
    for name, axis in space.axes.items():
        if pressed[name].any() and not name.startswith("layout."):
            warn(
                f"{name} ended at one of its bounds, {axis.bounds[0]:.4g} and "
                f"{axis.bounds[1]:.4g}. Give it a price in [costs], or widen optimize.bounds."
            )


def _search(
    space: Space, start: Point, checkpoint: Path | None, progress: Progress | None
) -> tuple[Case, np.ndarray]:
    case, search, seas = space.case, space.case.search, Seas(space.case)
    rng, climbing = np.random.default_rng([case.seed, 1]), search.starts * search.steps
    others = (space.random(rng) for _ in range(search.starts - 1))
    origins = [start, *(start if point is None else point for point in others)]

    def tick(done: int) -> None:
        if progress is not None:
            progress(done, climbing + search.finish + 1)

    landscape = Landscape(space, len(seas.draw(search.batch, 0).seeds))
    store = Checkpoint(checkpoint, case)
    waypoints, history = climb(landscape, seas, origins, 2 * search.sample, store, tick)
    own = seas.draw(1, 0) if case.climate is None and seas.climate.random else None
    judge = Judge(landscape, seas.draw(search.sample, 0), own)
    best = max(map(judge, [start, *waypoints]), key=lambda score: score.rank)
    if search.finish:
        finished = finish(judge, best.point, search.finish, lambda done: tick(climbing + done))
        # The finish may have fitted its sample's phases, so other seas must agree with it.
        referee = Judge(landscape, seas.draw(search.sample, search.sample), None)
        if best.shortfall or referee(finished.point).merit.value >= referee(best.point).merit.value:
            best = finished
    if best.shortfall:
        reached = min(power.value for power in best.guarantees)
        raise InputError(
            f"optimize.min_power is {search.min_power:,.0f} W, but the best design found "
            f"guarantees {reached:,.0f} W. Lower it, or widen the bounds and limits."
        )
    if landscape.failures:
        warn(
            f"{landscape.failures} of {landscape.solves} solves in the search were infeasible or "
            "did not converge, and yielded nothing. Widen the limits, or set climate.max_hs."
        )
    _warn_of_bounds(space, best.point)
    tick(climbing + search.finish + 1)
    return space.design(best.point, exact=True), history


def _stages(case: Case) -> list[tuple[Variable | str, ...]]:
    def moves(variable: Variable | str) -> bool:
        where = variable.where if isinstance(variable, Variable) else variable
        return isinstance(where, str) and where.startswith("layout.")

    stages = [
        tuple(v for v in case.search.variables if moves(v) == first) for first in (True, False)
    ]
    if not stages[0]:
        raise InputError("optimize.sequential needs a variable of the layout. Add one.")
    return stages


def _in_sequence(case: Case, checkpoint: Path | None, progress: Progress | None) -> Case:
    """The usual way: the layout under the best passive damping, then the rest on that layout."""
    design = case
    for number, variables in enumerate(filter(None, _stages(case)), 1):
        search, scenario = dataclasses.replace(case.search, variables=variables), case.scenario
        if number == 1:
            search = dataclasses.replace(search, min_power=None)
            scenario = dataclasses.replace(scenario, controller="damping", in_time=False)
        space = Space(dataclasses.replace(design, search=search, scenario=scenario))
        path = checkpoint and checkpoint.with_suffix(f".{number}.npz")
        design, _ = _search(space, space.start(np.random.default_rng(case.seed)), path, progress)
    return dataclasses.replace(design, search=case.search, scenario=case.scenario)


def optimize(
    case: Case, progress: Progress | None = None, *, checkpoint: str | Path | None = None
) -> Optimization:
    """Change the design as `case.search` says, through the case's controller and over its climate.

    With a `checkpoint` file, a search that was stopped resumes. If the first design does not
    solve in the case's own sea, nothing moves and both plans carry its status.
    """
    space, search, path = Space(case), case.search, None if checkpoint is None else Path(checkpoint)
    start = space.start(np.random.default_rng(case.seed))
    if search.sequential:
        _stages(case)
    initial_plan = solve(case)
    if not initial_plan.solved:
        return Optimization(case, initial_plan, case, initial_plan, np.zeros((0, 0)), None)
    final, history = _search(space, start, path, progress)

    unseen = Seas(case).draw(search.validation, _UNSEEN)
    harmonics, after = len((case.finer or case.device).omega), appraise(final, unseen)
    validation = Comparison(appraise(case, unseen), after, harmonics)
    result = Optimization(case, initial_plan, final, solve(final), history, validation)
    if search.sequential:
        stepwise = _in_sequence(case, path, progress)
        difference = Comparison(appraise(stepwise, unseen), after, harmonics)
        result = dataclasses.replace(result, sequential=stepwise, over_sequential=difference)
    if search.full_array is not None:
        power = full_array_power(final, search.full_array, progress)
        result = dataclasses.replace(result, full_array_power=power)
    return result
