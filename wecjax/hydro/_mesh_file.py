"""A hull from a user's mesh file."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError, blame, warn
from . import _lid, _panels
from ._mesh_formats import read_mesh, wamit_placement
from ._mesh_repair import WettedHull, wetted_hull
from ._panels import NO_PANELS, Corners, Panels
from ._shapes import AbstractShape

_TOLERANCE = 0.03  # a hundred panels on a plain hull stay within it
_PLAUSIBLE_SIZE = (0.01, 400.0)  # m
_FEWEST_SQUARES = 25
_THIN_COVER = 0.2  # of a panel's radius; less water over a deck is not resolved


@dataclasses.dataclass(frozen=True)
class MeshFile(AbstractShape):
    """A hull from a mesh, whose panels are used as they are up to the waterline.

    A defect with only one remedy is repaired with a warning, and any other is refused.

    Args:
        path: A GDF, NEMOH, HAMS, HydroStar, STL or OBJ file, in metres with z up.
        lid: Whether to close the waterplane against irregular frequencies; true by default.
        offset: A shift [x, y, z] in m, which puts the waterline at z = 0 and the device's
            position at x = y = 0; none by default.
    """

    path: str | Path
    lid: bool = True
    offset: Sequence[float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if np.shape(self.offset) != (3,) or not np.all(np.isfinite(self.offset)):
            raise InputError(f"offset is {self.offset}; give three finite numbers [x, y, z].")
        object.__setattr__(self, "offset", tuple(map(float, self.offset)))

    @functools.cached_property
    def _hull(self) -> WettedHull:
        with blame(self.path):
            raw = read_mesh(Path(self.path))
            hull = wetted_hull(raw.corners + self.offset)
        return hull._replace(notes=raw.notes + hull.notes)

    @functools.cached_property
    def _lid(self) -> Corners:
        hull = self._hull.corners
        return _lid.lid(hull, _lid.waterplane(hull)) if self.lid else NO_PANELS

    @property
    def tolerance(self) -> float:
        return _TOLERANCE

    def extent(self) -> tuple[float, float]:
        x, y, z = self._hull.corners.reshape(-1, 3).T
        return float(np.hypot(x, y).max()), float(-z.min())

    def panels(self, wavelength: float, refinement: int = 0) -> Panels:
        return Panels(self._hull.corners, self._lid, 1)

    def check(self, wavelength: float, depth: float) -> None:
        _, draft = self.extent()
        if self._hull.open_base and not _panels.at_bed(-draft, depth):
            raise InputError(
                f"{self.path}: the mesh is not closed: it is open at its base, {draft:.6g} m "
                "deep. Close it, or give that depth of water if it stands on the bed."
            )
        doubts = (*self._doubts_of_placement(), *self._doubts_of_panels(wavelength))
        for note in (*self._hull.notes, *doubts):
            warn(f"{self.path}: {note}.")

    def _doubts_of_placement(self) -> Iterator[str]:
        corners = self._hull.corners
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        size, (x, y, _) = (high - low).max(), (low + high) / 2
        if not _PLAUSIBLE_SIZE[0] < size < _PLAUSIBLE_SIZE[1]:
            yield f"the hull measures {size:,.4g} m. Check its units, which must be metres"
        # Along an axis with an offset, the user has placed it.
        if not any(self.offset[:2]) and np.hypot(x, y) > size:
            yield (
                f"the hull lies {np.hypot(x, y):.4g} m from the mesh's origin, which is taken as "
                "the device's position. To centre it, give offset = "
                f"[{0 - x:.6g}, {0 - y:.6g}, {self.offset[2]:g}]"
            )
        placement = None if self.offset[2] else wamit_placement(Path(self.path))
        if placement is not None and placement[1] != 0:
            pot, height = placement
            yield (
                f"{pot.name} puts the mesh's origin at z = {height:g} m, but it was taken to lie "
                f"in the surface. To place it as WAMIT does, give offset = [0, 0, {height:g}]"
            )

    def _doubts_of_panels(self, wavelength: float) -> Iterator[str]:
        corners = self._hull.corners
        radii, z = _panels.radii(corners), corners[..., 2]
        if radii.max() > wavelength / 6:
            yield (
                f"panels of radius up to {radii.max():.3g} m are coarse for the shortest wave, "
                f"{wavelength:.3g} m long. Refine the mesh, or use fewer harmonics"
            )
        # Haskind's relation can hold on a few huge panels, such as CAD exports for flat faces.
        areas = _panels.areas(corners)
        reach = np.linalg.norm(corners - _panels.centres(corners)[:, None], axis=2).max(axis=1)
        if (squares := areas.sum() / np.average(2 * reach**2, weights=areas)) < _FEWEST_SQUARES:
            yield (
                f"its panels are so large or so long that they resolve the flow only as well as "
                f"{squares:.0f} square ones, and its coefficients may be 10% off or more. Divide "
                "them into some hundreds"
            )
        deck = (_panels.normals(corners)[:, 2] > 0.99) & (-z.min(axis=1) < _THIN_COVER * radii)
        if deck.any():
            yield (
                f"a deck lies only {-z[deck].min():.2g} m under water, which its panels cannot "
                "resolve. Raise it to z = 0, or submerge it"
            )
        if self.lid and z.max() == 0 and not len(self._lid):
            yield (
                "no lid fits its waterplane, so irregular frequencies may remain. Refine the "
                "mesh along the waterline, or set lid to false"
            )

    def fingerprint(self) -> str:
        geometry = self._hull.corners.tobytes()
        return f"MeshFile({hashlib.sha256(geometry).hexdigest()}, lid={self.lid})"

    def describe(self) -> str:
        return str(self.path)
