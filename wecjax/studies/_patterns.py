"""Regular layouts, set by a count and a spacing."""

import math
from typing import Literal

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._keys import Converted, check_keys, documents_keys, parameter, setting
from .._kinds import Count, Finite, Positive

PatternKind = Literal["line", "polygon", "grid", "hexagonal"]


def _unit_points(kind: PatternKind, count: int) -> Complex[np.ndarray, " device"]:
    index = np.arange(count)
    if kind == "line" or count == 1:
        return 1j * index
    if kind == "polygon":
        return np.exp(2j * np.pi * index / count) / (2 * np.sin(np.pi / count))
    if kind == "grid":
        row, place = np.divmod(index, math.isqrt(count - 1) + 1)
        return row + 1j * place
    steps = np.arange(-math.isqrt(count), math.isqrt(count) + 1)
    lattice = (steps + np.exp(1j * np.pi / 3) * steps[:, None]).ravel()
    turn = (np.angle(lattice) + 1e-9) % (2 * np.pi)
    return lattice[np.lexsort((turn, np.abs(lattice).round(9)))[:count]]


@documents_keys
class Pattern(eqx.Module):
    """A regular layout, centred on the origin.

    Example:
        >>> import wecjax
        >>> wecjax.Pattern("line", count=2, spacing=30.0).positions.tolist()
        [[0.0, -15.0], [0.0, 15.0]]
    """

    kind: PatternKind = setting(
        "layout.pattern",
        PatternKind,
        'A `"line"` along y, a `"polygon"`, a `"grid"`, or `"hexagonal"` rings around a central '
        "device. It is centred on the origin.",
    )
    count: int = setting("layout.count", Count, "The number of devices in a pattern.")
    spacing: Converted[Float[Array, ""]] = parameter(
        "layout.spacing", Positive, "Between nearest neighbours in a pattern.", "m"
    )
    rotation: Converted[Float[Array, ""]] = parameter(
        "layout.rotation_deg", Finite, "Turns a pattern anticlockwise.", "°", default=0.0
    )

    def __check_init__(self) -> None:
        check_keys(self)

    @property
    def positions(self) -> Float[Array, "device 2"]:
        """Each device's x and y, in m."""
        points = _unit_points(self.kind, self.count)
        points = self.spacing * jnp.exp(1j * self.rotation) * (points - points.mean())
        return jnp.stack([points.real, points.imag], axis=1)
