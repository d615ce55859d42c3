"""Regular layouts, set by a count and a spacing."""

import math
from typing import Literal, get_args

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._arrays import floats
from .._errors import InputError, require_positive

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


class Pattern(eqx.Module):
    """`count` devices centred on the origin, with nearest neighbours `spacing` apart.

    A line runs along y, broadside to heading 0. A hexagonal pattern fills rings around a
    central device. `rotation` turns the pattern anticlockwise, in radians.
    """

    kind: PatternKind = eqx.field(static=True)
    count: int = eqx.field(static=True)
    spacing: Float[Array, ""] = eqx.field(converter=floats)
    rotation: Float[Array, ""] = eqx.field(converter=floats, default=0.0)

    def __check_init__(self) -> None:
        if self.kind not in get_args(PatternKind):
            raise InputError(f"pattern is {self.kind!r}; choose from {get_args(PatternKind)}.")
        require_positive("count", self.count)
        require_positive("spacing", self.spacing)

    @property
    def positions(self) -> Float[Array, "device 2"]:
        points = _unit_points(self.kind, self.count)
        points = self.spacing * jnp.exp(1j * self.rotation) * (points - points.mean())
        return jnp.stack([points.real, points.imag], axis=1)
