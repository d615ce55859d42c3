"""Devices that a shape or a mesh describes."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from .._errors import InputError, blame, require_positive
from ..hydro import CLOSEST_SUPPORTED, AbstractShape, Body, FullArray, Progress
from ..waves import GRAVITY
from ._characterise import characterise
from ._device import Coefficients, Device, Grid, Placing
from ._fit_grid import placed_fit_grid

_TRUNCATION_SPACINGS = (2.0, 1.5, 1.25, CLOSEST_SUPPORTED)  # diameters; few, for the cache
_USEFUL_KA = 4.0  # a hull barely feels shorter waves


class Hulls(Device):
    """One body, or the types of a mixed layout."""

    radius: float
    has_shape = True

    def __init__(
        self, bodies: Sequence[Body], depth: float, density: float, members: tuple[int, ...] | None
    ) -> None:
        require_positive("depth", depth)
        require_positive("density", density)
        self.bodies, self.members = tuple(bodies), members
        self.depth, self.density = float(depth), float(density)
        self.radius = max(body.shape.extent()[0] for body in bodies)
        self.motions = tuple(body.dofs for body in bodies)
        self.useful = math.sqrt(GRAVITY * _USEFUL_KA / self.radius)
        self._fingerprints = tuple((b.shape.fingerprint(), b.dofs, b.pivot) for b in bodies)

    @classmethod
    def of(
        cls,
        shape: AbstractShape,
        depth: float,
        density: float,
        dofs: Sequence[str],
        pivot: Sequence[float],
    ) -> "Hulls":
        if not isinstance(shape, AbstractShape):
            raise InputError("shape must be a Cylinder, Sphere, Profile or MeshFile.")
        names = [dofs] if isinstance(dofs, str) else dofs
        body = Body(shape, tuple(map(str.lower, names)), tuple(map(float, pivot)))
        return cls([body], depth, density, None)

    def __repr__(self) -> str:
        shapes = ", ".join(repr(body.shape) for body in self.bodies)
        return f"Device({shapes}, depth={self.depth:g})"

    def _identity(self) -> object:
        return self._fingerprints, self.depth, self.density, self.members

    def _joined(self, types: Sequence[Device], members: tuple[int, ...]) -> Device:
        bodies = [cast(Hulls, kind).bodies[0] for kind in types]
        return Hulls(bodies, self.depth, self.density, members)

    def _spacing_for(self, nearest: float) -> float:
        spacings = [2 * self.radius * diameters for diameters in _TRUNCATION_SPACINGS]
        return next((s for s in spacings if s <= 1.005 * nearest), spacings[-1])

    def on_grid(
        self, omega: ArrayLike, placing: Placing | None = None, progress: Progress | None = None
    ) -> Coefficients:
        closest = self._spacing_for((placing or Placing()).nearest)
        site = omega, self.depth, self.density
        shapes = [body.shape for body in self.bodies]
        shared = {"beside": shapes, "closest": closest, "progress": progress}
        with blame("device"):
            return self._together(
                [
                    characterise(body.shape, *site, dofs=body.dofs, pivot=body.pivot, **shared)
                    for body in self.bodies
                ]
            )

    def _fit_grid(
        self, omega: Grid, positions: Float[np.ndarray, "device 2"] | None
    ) -> Grid | None:
        placed = np.zeros((1, 2)) if positions is None else positions
        return placed_fit_grid(omega, self.radius, placed, self.available)

    def _full_array(self, count: int) -> FullArray:
        bodies = tuple(self.bodies[member] for member in self.members or [0] * count)
        return FullArray(bodies, self.depth, self.density)
