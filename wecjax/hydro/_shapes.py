"""Hull shapes: what every hull offers, and the built-in bodies of revolution."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import shapely
from jaxtyping import Float

from .._errors import InputError, require_positive
from . import _revolve
from ._panels import NO_PANELS, Panels, at_bed
from ._revolve import Outline

_PANELS_PER_RADIUS = 10
_PANELS_PER_WAVELENGTH = 10
_MAX_RINGS = 400
_SECTIONS = 65  # of a sphere; between them its area is off by under 0.03% of the largest
_REFINEMENT_STEP = 1.5
_NARROW_GAP = 0.3  # of the radius, between the keel and the bed
_TOLERANCE = 0.008  # leaves a margin to the 1% that the manual promises
_LOOSEST_TOLERANCE = 0.1
AWASH = 1e-3  # of a hull's width or draft; a deck under less water lies in the surface


class AbstractShape(abc.ABC):
    """A hull, with z up from the still water level and its axis at x = y = 0."""

    refinements: ClassVar[int] = 0  # how many finer meshes `panels` can give

    @property
    @abc.abstractmethod
    def tolerance(self) -> float:
        """The relative error in Haskind's relation above which the mesh is too coarse."""

    @abc.abstractmethod
    def extent(self) -> tuple[float, float]:
        """The radius of the wetted hull's circumscribing circle, and its draft, in m."""

    @abc.abstractmethod
    def panels(self, wavelength: float, refinement: int = 0) -> Panels:
        """A mesh of the wetted hull.

        Args:
            wavelength: The shortest wave's length in m.
            refinement: 0, the default, for the ordinary mesh; up to `refinements` for finer ones.
        """

    def check(self, wavelength: float, depth: float) -> None:  # noqa: B027
        """Refuse or warn of whatever is known to be wrong before the hull is solved.

        Args:
            wavelength: The shortest wave's length in m.
            depth: The water's depth in m.
        """

    def needs_refining(self, depth: float) -> bool:
        """Whether the ordinary mesh is too coarse for the shape, even if it passes its checks.

        Args:
            depth: The water's depth in m.
        """
        return False

    def fingerprint(self) -> str:
        """Text that changes whenever the hull does."""
        return repr(self)

    def describe(self) -> str:
        """The hull's name in a message."""
        return f"the {type(self).__name__.lower()}"


class _Axisymmetric(AbstractShape):
    resolution: float
    refinements = 5

    @property
    def tolerance(self) -> float:
        # Errors grow with the square of the panels' size, and a coarse mesh is chosen for speed.
        return min(_TOLERANCE / min(self.resolution, 1) ** 2, _LOOSEST_TOLERANCE)

    @abc.abstractmethod
    def meridian(self, size: float) -> Outline:
        """The corners (r, z) of the wetted outline, with the water on their right.

        Args:
            size: The panels' size in m, which a curved outline follows.
        """

    def needs_refining(self, depth: float) -> bool:
        # The fast flow round a rim, or out of a narrow gap, leaves errors that Haskind's relation
        # can miss.
        radius, draft = self.extent()
        narrow_gap = depth - draft < _NARROW_GAP * radius and not at_bed(-draft, depth)
        return narrow_gap or _revolve.has_thin_part(self.meridian(radius / _PANELS_PER_RADIUS))

    def panels(self, wavelength: float, refinement: int = 0) -> Panels:
        radius, _ = self.extent()
        size = min(radius / _PANELS_PER_RADIUS, wavelength / _PANELS_PER_WAVELENGTH)
        size /= self.resolution
        factor = _REFINEMENT_STEP ** max(refinement - 1, 0)  # the first only places them better
        sectors = max(8, 4 * int(np.ceil(np.pi * radius * factor / size / 3)))
        outline = self.meridian(size / factor)
        length = np.sum(np.linalg.norm(np.diff(outline, axis=0), axis=1))
        size = max(size, 2 * length / _MAX_RINGS)  # a slender spar needs no square panels

        lid = NO_PANELS
        if outline[-1, 1] == 0:
            waterplane = np.array([[outline[0, 0], 0], outline[-1]])  # leaves a moonpool open
            lid = _revolve.sector(_revolve.graded(waterplane, size / factor), sectors)
        if not refinement:
            return Panels(_revolve.sector(_revolve.graded(outline, size), sectors), lid, sectors)
        points = _revolve.fitted(outline, size, factor)
        shifts = _revolve.collocation_shifts(points, sectors)
        return Panels(_revolve.sector(points[::2], sectors), lid, sectors, shifts)


def _require_size(name: str, value: float) -> None:
    require_positive(name, value)
    if not np.isfinite(value):
        raise InputError(f"{name} is {value}; it must be finite.")


@dataclasses.dataclass(frozen=True)
class Cylinder(_Axisymmetric):
    """A vertical cylinder that pierces the surface.

    Args:
        radius: In m.
        draft: In m. If it equals the water's depth, the cylinder stands on the bed.
        resolution: Multiplies the panels along each direction; 1 by default. Below 1 it also
            loosens the checks of accuracy.
    """

    radius: float
    draft: float
    resolution: float = 1.0

    def __post_init__(self) -> None:
        for name in ("radius", "draft", "resolution"):
            _require_size(name, getattr(self, name))

    def extent(self) -> tuple[float, float]:
        return self.radius, self.draft

    def meridian(self, size: float) -> Outline:
        return np.array([[0.0, -self.draft], [self.radius, -self.draft], [self.radius, 0.0]])


@dataclasses.dataclass(frozen=True)
class Sphere(_Axisymmetric):
    """A floating or submerged sphere.

    Args:
        radius: In m.
        draft: The depth of its lowest point in m. By default the sphere is half submerged.
        resolution: Multiplies the panels along each direction; 1 by default. Below 1 it also
            loosens the checks of accuracy.
    """

    radius: float
    draft: float | None = None
    resolution: float = 1.0

    def __post_init__(self) -> None:
        _require_size("radius", self.radius)
        _require_size("resolution", self.resolution)
        _require_size("draft", self._keel)
        if np.isclose(self._keel, 2 * self.radius, atol=0):
            raise InputError(
                "draft equals the diameter, so the sphere grazes the surface. Change it."
            )

    @property
    def _keel(self) -> float:
        return self.radius if self.draft is None else self.draft

    def waterplane(self) -> Float[np.ndarray, "row 2"]:
        """Rows of a height in m above the waterline and the area in m² of the section there."""
        from_centre = self.radius * np.linspace(-1, 1, _SECTIONS)
        areas = np.pi * (self.radius**2 - from_centre**2)
        return np.stack([from_centre + self.radius - self._keel, np.maximum(areas, 0)], axis=1)

    def extent(self) -> tuple[float, float]:
        rise = max(self.radius - self._keel, 0)
        return float(np.sqrt(self.radius**2 - rise**2)), self._keel

    def meridian(self, size: float) -> Outline:
        arc = np.arccos(max(1 - self._keel / self.radius, -1))
        angle = np.linspace(0, arc, 2 * int(np.ceil(arc * self.radius / size)) + 1)
        r, z = self.radius * np.sin(angle), self.radius * (1 - np.cos(angle)) - self._keel
        if arc < np.pi:
            z[-1] = 0
        else:
            r[-1] = 0
        return np.stack([r, z], axis=1)


@dataclasses.dataclass(frozen=True)
class Profile(_Axisymmetric):
    """A body of revolution. Any part above the water is cut off.

    Args:
        points: The points (r, z) of its outline in m, in order along the hull. Flat ends are
            added where the outline stops short of the axis. It describes a ring if it ends where
            it starts, or if it runs from the surface down and back up.
        resolution: Multiplies the panels along each direction; 1 by default. Below 1 it also
            loosens the checks of accuracy.
    """

    points: Sequence[Sequence[float]]
    resolution: float = 1.0

    def __post_init__(self) -> None:
        _require_size("resolution", self.resolution)
        points = np.asarray(self.points, dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or not 2 <= len(points) <= _MAX_RINGS:
            raise InputError(f"profile needs between 2 and {_MAX_RINGS} points [r, z].")
        if not np.all(np.isfinite(points)) or np.any(points[:, 0] < 0):
            raise InputError("profile needs finite points [r, z], with r zero or positive.")
        object.__setattr__(self, "points", tuple(map(tuple, points.tolist())))
        self._refuse_deck_awash()

    def _refuse_deck_awash(self) -> None:
        radius, draft = self.extent()
        r, z = self.meridian(np.inf).T
        shallow = z > -AWASH * min(2 * radius, draft)
        deck = shallow[1:] & shallow[:-1] & (np.diff(r) < -0.05 * radius)
        if deck.any():
            cover = -np.minimum(z[1:], z[:-1])[deck].min()
            raise InputError(
                f"profile has a deck only {cover:.2g} m under water. Raise it to z = 0, or "
                "submerge it."
            )

    def extent(self) -> tuple[float, float]:
        r, z = self.meridian(np.inf).T
        return float(r.max()), float(-z.min())

    def _section(self) -> shapely.Polygon:
        """The hull's cut by a half plane through the axis."""
        points = np.array(self.points)
        rounding = 1e-9 * np.abs(points).max()  # as sines and cosines leave it
        points[np.abs(points) < rounding] = 0
        first, last = points[0], points[-1]
        if np.allclose(first, last, rtol=0, atol=rounding):
            candidates = [points[:-1]]
        else:
            candidates = [np.array([(0, first[1]), *points, (0, last[1])])]
            if first[1] == last[1] or min(first[1], last[1]) >= 0:
                candidates.append(points)
        for corners in candidates:
            if len(corners) > 2 and (section := shapely.Polygon(corners)).is_valid:
                return section
        raise InputError("profile crosses itself. List its points in order along the hull.")

    def meridian(self, size: float) -> Outline:
        reach = 2 * np.abs(np.array(self.points)).max()
        wetted = self._section() & shapely.box(0, -reach, reach, 0)
        pieces = [part for part in shapely.get_parts(wetted) if part.area > 0]
        if len(pieces) != 1:
            raise InputError("profile must have one piece below the water, where z is negative.")
        loop = np.array(shapely.geometry.polygon.orient(pieces[0].simplify(0)).exterior.coords[:-1])
        # A side is dry if it lies on the axis or in the surface.
        wet = ~np.any((loop == 0) & (np.roll(loop, -1, axis=0) == 0), axis=1)
        if wet.all():  # a submerged ring
            return np.concatenate([loop, loop[:1]])
        starts = np.flatnonzero(wet & ~np.roll(wet, 1))
        if len(starts) > 1:
            raise InputError(
                "profile holds a pool that the sea cannot reach. Close the hull over it."
            )
        return np.roll(loop, -starts[0], axis=0)[: wet.sum() + 1]
