"""Coefficients as plain arrays, in the form that the checks of tabulated data take."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

_FALLEN = 0.7  # a curve has passed its first peak once it is down to this share of it


class Tabulated(NamedTuple):
    """Finite coefficients in SI and exp(+iωt), before any repair.

    Args:
        omega: Rising frequencies, in rad/s.
        heading: The directions in which the waves travel, in rad.
        added_mass: In kg.
        damping: The radiation damping, in N/(m/s).
        force: The excitation, in N for each metre of wave amplitude.
        motions: What each degree of freedom is, such as "heave". Other names count as unknown.
        bodies: For each degree of freedom, a name that those of one body share.
        density: The water's, in kg/m³.
        depth: The water's, in m, or None if it is unknown.
    """

    omega: Float[np.ndarray, " frequency"]
    heading: Float[np.ndarray, " heading"]
    added_mass: Float[np.ndarray, "frequency dof dof"]
    damping: Float[np.ndarray, "frequency dof dof"]
    force: Complex[np.ndarray, "frequency heading dof"]
    motions: tuple[str, ...]
    bodies: tuple[str, ...]
    density: float
    depth: float | None

    def dofs_of(self, *motions: str) -> list[int]:
        """The indices of these motions, of every body.

        Args:
            motions: Names such as "heave".
        """
        return [i for i, motion in enumerate(self.motions) if motion in motions]

    def total_damping(self, dofs: list[int]) -> Float[np.ndarray, " frequency"]:
        """The sum of the diagonal damping of some degrees of freedom.

        Args:
            dofs: Their indices.
        """
        return self.damping[:, dofs, dofs].sum(axis=1)


def first_peak(curve: Float[np.ndarray, " frequency"]) -> int:
    """Where a damping first peaks. Beyond it lie irregular frequencies and coarse panels."""
    highest = np.maximum.accumulate(curve)
    above_noise = highest > 0.1 * np.percentile(curve, 75)
    fallen = above_noise & (curve < _FALLEN * highest)
    return int(np.argmax(curve[: np.argmax(fallen) + 1] if fallen.any() else curve))


def trusted_rows(curve: Float[np.ndarray, " frequency"]) -> np.ndarray:
    """The frequencies up to a damping's first peak, without those where it is mostly noise."""
    peak = first_peak(curve)
    return np.flatnonzero(curve[: peak + 1] >= 0.02 * curve[peak])
