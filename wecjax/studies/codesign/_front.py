"""The front of energy against cable or cost: the best design under each of a ladder of caps."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._errors import InputError
from .._case import Case, unchecked
from .._patterns import Pattern
from ._best import Tick, Variant, best_design, between
from ._clock import Clock
from ._goal import Capped, spent
from ._record import Record

_POINTS = 6
_EFFORT = 0.4  # of a whole exploration, for each point

spent_by = eqx.filter_jit(spent)


def points_of(case: Case) -> int:
    return 0 if case.search.front is None else case.search.front_points or _POINTS


def require_front(case: Case) -> None:
    search = case.search
    if search.front == "cable" and not search.moves_layout:
        raise InputError("a front of cable needs a variable of the layout. Add one.")
    if search.front == "cost" and case.costs is None:
        raise InputError("a front of cost needs prices. Add [costs].")


def _least_spent(variant: Variant) -> float:
    """With the devices as close as they may be, and each other variable at its cheaper bound."""
    space, start = variant.space, variant.start
    slope = np.asarray(jax.grad(lambda point: spent(space.design(point)))(jnp.asarray(start)))
    cheaper = np.where(slope > 0, space.lower, np.where(slope < 0, space.upper, start))
    design = space.design(np.where(np.isfinite(cheaper) & ~space.of_layout, cheaper, start))
    if space.region is not None:
        line = Pattern("line", len(np.asarray(design.positions)), space.region.min_spacing)
        design = unchecked(design, layout=line.positions)
    return float(spent_by(design))


def front_designs(
    variants: list[Variant],
    richest: Case | None,
    power: float,
    clock: Clock,
    record: Record,
    tick: Tick,
) -> list[Case]:
    """From the most power to the least spent. `richest` is the first, if it is known already."""
    count = points_of(variants[0].space.case)

    def best(number: int, cap: float, span: float) -> Case:
        own = clock.portion(1 / (count - number)), record.part(f"front_{number}")
        progress = between(tick, number / count, (number + 1) / count)
        return best_design(variants, Capped(cap, span, abs(power)), _EFFORT, *own, progress)[
            0
        ].design

    designs = [best(0, np.inf, 1.0) if richest is None else richest]
    most, least = float(spent_by(designs[0])), min(map(_least_spent, variants))
    if not most > least + 1e-6 * abs(least):
        return designs
    caps = np.linspace(most, least, count)
    return designs + [best(number, caps[number], most - least) for number in range(1, count)]
