"""Haskind's relation in long waves, where it holds for any hull and any single heading.

A wave much longer than the hull lifts it alike from every side, and pushes it along the
direction of travel. One heading then gives the mean of |F|² over all of them. Wrong units, a
wrong length scale or a misread frequency break the relation.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._modes import haskind_factor
from ._tabulated import Tabulated, trusted_rows

_DEPTHS = np.geomspace(0.2, 2000, 400)  # m; those tried when the depth is unknown
_LONG = 0.7  # of the damping's peak; below it the waves count as long
_MESH_ERROR = 0.15  # a coarse mesh can miss the relation by this much
_DEEP_SPREAD = 0.02  # deep water is preferred unless it leaves more spread than this


class LongWaveFit(NamedTuple):
    """How the damping that the excitation implies compares with the tabulated one.

    Args:
        ratio: Implied over tabulated damping, in the longest waves. It should be 1.
        spread: The standard deviation of the ratio's logarithm over the frequencies.
        frequencies: How many frequencies were compared.
        depth: The given depth in m, or else the one that fits best.
        tolerance: The largest logarithm of `ratio` that sound data could give. It is infinite
            if no wave is long.
    """

    ratio: float
    spread: float
    frequencies: int
    depth: float
    tolerance: float

    @property
    def misfit(self) -> float:
        """Zero for exact data; about the relative error otherwise."""
        return abs(np.log(self.ratio)) + self.spread

    @property
    def contradicts(self) -> bool:
        """Whether the damping and the excitation cannot both be right."""
        return abs(np.log(self.ratio)) > self.tolerance


def _fit(
    data: Tabulated, dofs: list[int], mean_square: Float[np.ndarray, " frequency"]
) -> LongWaveFit | None:
    damping = data.total_damping(dofs)
    rows = trusted_rows(damping)
    rows = rows[(damping[rows] > 0) & (mean_square[rows] > 0)]
    if not len(rows):
        return None
    share = damping[rows] / damping[rows[-1]]
    rows = rows[: max(3, np.sum(share <= _LONG))]
    tolerance = _MESH_ERROR + share[0] if share[0] <= _LONG else np.inf

    def at(depth: float) -> LongWaveFit:
        implied = haskind_factor(data.omega[rows], depth, data.density) * mean_square[rows]
        logarithm = np.log(implied / damping[rows])
        ratio = float(np.exp(np.median(logarithm[:3])))
        return LongWaveFit(ratio, float(logarithm.std()), len(rows), float(depth), tolerance)

    if data.depth is not None:
        return at(data.depth)
    deep = at(np.inf)
    if deep.spread <= _DEEP_SPREAD:
        return deep
    # The spread decides, so that a wrong scale is not explained away by a wrong depth.
    finite = min(map(at, _DEPTHS), key=lambda fit: fit.spread + 0.02 * fit.misfit)
    return finite if finite.spread < deep.spread / 2 else deep


def long_wave_fit(data: Tabulated) -> LongWaveFit | None:
    """The best fit among heave, surge and sway; None if the data hold none of them.

    Args:
        data: The coefficients. If their depth is None, it is fitted too.
    """
    along = {"surge": np.cos(data.heading) ** 2, "sway": np.sin(data.heading) ** 2}
    patterns = {"heave": np.ones(len(data.heading))} | {
        motion: 2 * square for motion, square in along.items() if square.max() > 0.49
    }
    fits = []
    for motion, pattern in patterns.items():
        if not (dofs := data.dofs_of(motion)):
            continue
        # A sum evens out the bodies' sheltering, but a weak body's poor mesh can spoil it.
        strongest = max(dofs, key=lambda dof: np.median(data.damping[:, dof, dof]))
        for group in [dofs, [strongest]][: len(dofs)]:
            square = np.sum(np.abs(data.force[..., group]) ** 2, axis=(1, 2))
            fits.append(_fit(data, group, square / pattern.sum()))
    # A single frequency can fit by chance, so it counts only if there is nothing else.
    return min(filter(None, fits), key=lambda fit: (fit.frequencies < 2, fit.misfit), default=None)
