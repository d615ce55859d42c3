"""From the directions that files state to wecjax's headings, with x east and y north."""

from typing import Literal

import numpy as np
from jaxtyping import Complex, Float

from ..._errors import InputError

Convention = Literal["from", "to", "heading"]
CHOICES = (
    'Set directions = "from" or "to" for compass bearings, or "heading" for angles of travel '
    "anticlockwise from +x"
)
BEARINGS = np.radians(np.arange(0, 360, 2))
_QUANTILES = (np.arange(32) + 0.5) / 32


def settle(stated: str | None, given: str | None) -> str | None:
    """The convention that the file states or the user gives; they must not disagree."""
    if given not in (None, "from", "to", "heading"):
        raise InputError(f"directions is {given!r}. {CHOICES}.")
    if stated in ("from", "to") and given not in (None, stated):
        raise InputError(
            f'the file gives the bearing that waves travel {stated}, but directions is "{given}". '
            "Remove the key, or correct the file."
        )
    return given or stated


def as_heading(angle: Float[np.ndarray, "..."], convention: str) -> Float[np.ndarray, "..."]:
    """Bearings run clockwise from north, and headings anticlockwise from east; both in radians."""
    if convention == "heading":
        return angle
    return (1.5 if convention == "from" else 0.5) * np.pi - angle


def bin_widths(angles: Float[np.ndarray, " direction"]) -> Float[np.ndarray, " direction"]:
    """Each bin reaches halfway to its neighbours. `angles` rise within one turn, in radians."""
    above = np.diff(angles, append=angles[0] + 2 * np.pi)
    below = np.roll(above, 1)
    widest, runner_up = np.argsort(above)[[-1, -2]]
    if above[widest] > 2.01 * above[runner_up]:  # a sector, whose end bins do not span the rest
        first = (widest + 1) % len(angles)
        above[widest], below[first] = below[widest], above[first]
    return (above + below) / 2


def maximum_entropy(moments: Complex[np.ndarray, "2 band"]) -> Float[np.ndarray, "band bearing"]:
    """Lygre and Krogstad's spreading. It has these moments, and unlike their Fourier series it
    is never negative."""
    first, second = np.nan_to_num(moments) * 0.9999
    near = (first - second * first.conj()) / (1 - np.abs(first) ** 2)
    turn = np.exp(-1j * BEARINGS)
    return 1 / (
        np.abs(1 - np.outer(near, turn) - np.outer(second - first * near, turn**2)) ** 2 + 1e-9
    )


def quantiles(
    headings: Float[np.ndarray, " direction"], energy: Float[np.ndarray, "band direction"]
) -> Float[np.ndarray, "band quantile"]:
    """The headings that divide each band's energy into equal shares."""
    energy = np.maximum(np.nan_to_num(energy), 0)
    # A band without energy takes the directions of the whole sea.
    energy = np.where(energy.any(axis=1, keepdims=True), energy, energy.sum(axis=0) + 1e-30)
    cumulative = np.cumsum(energy, axis=1)
    index = np.sum(cumulative[:, None] < _QUANTILES[:, None] * cumulative[:, None, -1:], axis=2)
    return headings[index]
