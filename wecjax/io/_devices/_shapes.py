"""Devices that a shape or a mesh describes."""

import math
from pathlib import Path
from typing import cast

import numpy as np

from ... import hydro
from ..._errors import InputError, blame
from ..._files import locate
from ...hydro import AbstractShape, Body, DeviceOperators, Fleet, FullArray, Progress
from ...studies import Site
from ...waves import GRAVITY
from .. import _schema as schema
from .._cache import characterise
from ._source import AbstractPlaced

_TRUNCATION_SPACINGS = (2.0, 1.5, 1.25, hydro.CLOSEST_SUPPORTED)  # diameters; few, for the cache
_USEFUL_KA = 4.0  # a hull barely feels shorter waves


def _shape(spec: schema.Device, folder: Path) -> AbstractShape:
    if spec.shape == "mesh":
        return hydro.MeshFile(locate(folder, spec.file), spec.lid, spec.offset)
    if spec.shape == "profile":
        return hydro.Profile(spec.profile, spec.resolution)
    if spec.shape == "sphere":
        return hydro.Sphere(cast(float, spec.radius), spec.draft, spec.resolution)
    return hydro.Cylinder(cast(float, spec.radius), cast(float, spec.draft), spec.resolution)


class PlacedShapes(AbstractPlaced):
    def __init__(self, spec: schema.CaseFile, folder: Path, progress: Progress | None) -> None:
        with blame("device"):
            self.bodies = [
                Body(_shape(kind, folder), tuple(map(str.lower, kind.dofs)), tuple(kind.pivot))
                for kind in spec.device
            ]
            super().__init__(spec, max(body.shape.extent()[0] for body in self.bodies))
        self.progress, self.dofs = progress, [body.dofs for body in self.bodies]
        self.site = Site(spec.site.depth, spec.site.density, tuple(spec.sea.origin))
        self.useful = math.sqrt(GRAVITY * _USEFUL_KA / self.radius)
        for kind, dofs in zip(spec.device, self.dofs, strict=True):
            if set(dofs) & set(hydro.RIGID_DOFS[3:]) and None in (kind.mass, kind.stiffness):
                raise InputError(
                    "a rotation depends on where the mass lies. Give device.mass and "
                    "device.stiffness, about device.pivot."
                )

    def on_grid(self, omega: np.ndarray) -> DeviceOperators | Fleet:
        positions, shapes = self._positions(), [body.shape for body in self.bodies]
        nearest = min(hydro.smallest_spacing(positions), self.spec.optimize.min_spacing or math.inf)
        spacings = [2 * self.radius * diameters for diameters in _TRUNCATION_SPACINGS]
        closest = next((s for s in spacings if s <= 1.005 * nearest), spacings[-1])
        if self.spec.layout.interaction == "full":
            hydro.check_layout(positions, self.radius, closest)
        site = omega, self.site.depth, self.site.density
        shared = {"beside": shapes, "closest": closest, "progress": self.progress}
        with blame("device"):
            return self._together(
                [
                    characterise(body.shape, *site, dofs=body.dofs, pivot=body.pivot, **shared)
                    for body in self.bodies
                ]
            )

    def full_array(self) -> FullArray:
        bodies = tuple(self.bodies[member] for member in self.members)
        return FullArray(bodies, self.site.depth, self.site.density)
