"""How much of the gain survives waves from elsewhere, and devices that miss their places."""

import math

import equinox as eqx
import numpy as np

from .._case import Case, unchecked
from ._region import Region
from ._validation import UNSEEN, Comparison, Examiner

_HEADING_ERROR, _POSITION_ERROR = math.radians(10), 3.0
_DRAWS = 4  # of the errors in position, each of which meets a part of the seas
_LEAST_SPACING = 1.05  # diameters


def errors_of(case: Case) -> tuple[float, float]:
    """The turn in rad, and the rms distance in m. Each is zero if it is not to be tried."""
    search = case.search
    turn = (
        _HEADING_ERROR * search.moves_layout
        if search.heading_error is None
        else search.heading_error
    )
    miss = (
        _POSITION_ERROR * search.moves_layout
        if search.position_error is None
        else search.position_error
    )
    return (0.0, 0.0) if case.layout is None else (turn, miss)


def _displaced_values(examiner: Examiner, final: Case, miss: float) -> np.ndarray:
    positions, count = np.asarray(final.positions, np.float64), len(examiner.jobs.seeds)
    rng, apart = (
        np.random.default_rng([final.seed, 3]),
        Region(None, _LEAST_SPACING * 2 * float(final.radius)),
    )
    # Seas without randomness are few, and each meets every draw.
    shared = examiner.seas.climate.random and count >= _DRAWS
    values, draws = np.zeros(count), np.zeros(count)
    for draw in range(_DRAWS):
        moved = apart.nearby(positions + rng.normal(size=positions.shape) * miss / 2**0.5)
        taken = np.arange(draw, count, _DRAWS) if shared else np.arange(count)
        design = unchecked(final, layout=positions if moved is None else moved)
        values[taken] += examiner.values(design, examiner.jobs.taken(taken))
        draws[taken] += 1
    return values / draws


def tolerances(
    examiner: Examiner, initial: Case, final: Case, validation: Comparison
) -> dict[str, Comparison]:
    """Both designs meet the turned waves. Only the final one's devices are displaced."""
    (turn, miss), found = errors_of(initial), {}
    jobs = examiner.seas.draw(max(initial.search.validation // 2, 2), UNSEEN)
    for name, angle in {"clockwise": -turn, "anticlockwise": turn}.items() if turn else ():
        seas = eqx.tree_at(lambda sea: sea.heading, jobs.seas, jobs.seas.heading + angle)
        designs = {f"{name}_initial": initial, f"{name}_final": final}
        turned = jobs._replace(seas=seas)
        found[name] = examiner.compared(
            *(examiner.appraise(*pair, turned) for pair in designs.items())
        )
    if miss:
        displaced = examiner.appraise(
            "displaced", final, None, lambda: _displaced_values(examiner, final, miss)
        )
        found["displaced"] = examiner.compared(validation.initial, displaced)
    return found
