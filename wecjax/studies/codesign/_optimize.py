"""The search from end to end: climb from each start, finish the best, judge it afresh."""

import dataclasses
from pathlib import Path

import jax
import numpy as np
import shapely
from jaxtyping import Float

from ..._checkpoint import Checkpoint
from ..._errors import InputError, warn
from ..._memory import require_memory
from ...control import Plan
from ...hydro import FullArray, Progress
from .._case import Case, unchecked
from .._costs import objective_of
from .._search import Variable
from .._solve import solve
from ._climb import climb
from ._finish import Judge, finish
from ._landscape import Landscape, Seas
from ._space import Point, Space
from ._validation import Comparison, appraise, full_array_power

_UNSEEN = 10**9  # the first seed of the validation, from the case's own
_NOTABLE_DIFFERENCE = 0.02


@dataclasses.dataclass(frozen=True)
class Optimization:
    """The result of `optimize`. The plans are the optimal controls in the case's own sea.

    Args:
        initial: The design that the search began with.
        initial_plan: Its optimal control.
        final: The best design found.
        final_plan: Its optimal control.
        history: The objective in each step's seas, in its own unit, for each start.
        validation: Both designs in unseen seas; None if the first design did not solve.
        full_array_power: The final design's power under Capytaine on the whole array, in W. The
            default, None, is for a search that did not ask for it.
        sequential: The design that laying out under passive damping first would give. The default
            is None, likewise.
        over_sequential: The final design against that one. The default is None, likewise.
    """

    initial: Case
    initial_plan: Plan
    final: Case
    final_plan: Plan
    history: Float[np.ndarray, "start step"]
    validation: Comparison | None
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


def _require_memory(space: Space, plan: Plan) -> None:
    """A search keeps a warm start for each sea, its history, and the finish's constraints."""
    search, coordinates = space.case.search, len(space.given)
    warm_start = sum(leaf.nbytes for leaf in jax.tree.leaves(plan.warm_start))
    needed = warm_start * (search.sample + 4 * search.batch) + 50 * search.starts * search.steps
    if space.region is not None and search.finish:
        devices = len(np.asarray(space.case.positions))
        corners = int(shapely.get_num_coordinates(space.region.area))
        constraints = devices * (corners + devices // 2)
        needed += constraints * (400 + 64 * coordinates)
    require_memory(
        needed,
        "this search",
        "Lower optimize.sample, batch, starts or steps, or give the boundary fewer corners",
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
        space = Space(unchecked(design, search=search, scenario=scenario))
        path = checkpoint and checkpoint.with_suffix(f".{number}.npz")
        design, _ = _search(space, space.start(np.random.default_rng(case.seed)), path, progress)
    return unchecked(design, search=case.search, scenario=case.scenario)


def warn_of_validation(result: Optimization, validation: Comparison) -> None:
    rise, reach = validation.objective_gain()
    if rise < reach:
        warn(
            "in unseen seas the objective's gain is within its confidence interval, or negative. "
            "Raise optimize.validation, steps or batch."
        )
    if failed := validation.initial.failed + validation.final.failed:
        warn(f"{failed} solves in the validation failed, and count as no power. Widen the limits.")
    if (exact := result.full_array_power) is not None:
        difference = exact / result.final_plan.mean_power - 1
        if not abs(difference) <= _NOTABLE_DIFFERENCE:
            warn(f"the full array's power differs by {difference:+.1%}. Raise device.resolution.")


def _full_array(case: Case) -> FullArray | None:
    wanted, source = case.search.full_array, case.design.source
    if wanted is not True:
        return wanted or None
    if source is None or case.positions is None:
        raise InputError("optimize.full_array needs a mesh. Make the case from Device.from_shape.")
    return source._full_array(len(case.positions))


def optimize(
    case: Case,
    progress: Progress | None = None,
    *,
    checkpoint: str | Path | None = None,
    throw: bool = False,
) -> Optimization:
    """Change the design as `case.search` says, through the case's controller and over its climate.

    Args:
        case: The design to start from, and the search.
        progress: Called with the steps done and their total. The default is None.
        checkpoint: A file from which a search that was stopped resumes. The default is none.
        throw: Whether a design that does not solve in the case's own sea raises `SolveError` with
            its reason. By default nothing moves, and both plans carry the first design's status.

    Example:
        >>> import dataclasses, wecjax
        >>> case = wecjax.load_case(wecjax.example_path("buoy"))
        >>> stroke = wecjax.Variable("limits.position", bounds=(0.5, 3.0))
        >>> value = lambda case, power: power - 5e4 * case.limits.position**2
        >>> search = wecjax.Search(stroke, objective=value, steps=5)
        >>> result = wecjax.optimize(dataclasses.replace(case, search=search))
        >>> bool(result.validation.objective_gain()[0] > 0)
        True
    """
    space, search, path = Space(case), case.search, None if checkpoint is None else Path(checkpoint)
    start = space.start(np.random.default_rng(case.seed))
    if search.sequential:
        _stages(case)
    full_array = _full_array(case)
    objective_of(case)  # refuses a lack of prices before anything is solved
    initial_plan = solve(case, throw=throw)
    if not initial_plan.solved:
        return Optimization(case, initial_plan, case, initial_plan, np.zeros((0, 0)), None)
    _require_memory(space, initial_plan)
    finer = case.finer  # before the search, in case it cannot be had
    final, history = _search(space, start, path, progress)

    unseen = Seas(case).draw(search.validation, _UNSEEN)
    harmonics, after = len((finer or case.device).omega), appraise(final, unseen, finer)
    validation = Comparison(appraise(case, unseen, finer), after, harmonics)
    result = Optimization(case, initial_plan, final, solve(final, throw=throw), history, validation)
    if search.sequential:
        stepwise = _in_sequence(case, path, progress)
        difference = Comparison(appraise(stepwise, unseen, finer), after, harmonics)
        result = dataclasses.replace(result, sequential=stepwise, over_sequential=difference)
    if full_array is not None:
        power = full_array_power(final, full_array, progress)
        result = dataclasses.replace(result, full_array_power=power)
    warn_of_validation(result, validation)
    return result
