"""Hull shapes and their panel meshes."""

import abc
import dataclasses
import functools
import hashlib
import itertools
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from jaxtyping import Float

from .._errors import InputError, require_positive, warn

_PANELS_PER_RADIUS = 10
_PANELS_PER_WAVELENGTH = 10
_MAX_RINGS = 400


@functools.cache
def import_capytaine() -> Any:
    # On import Capytaine sends the root logger to standard output, unless it has a handler.
    guard = logging.NullHandler()
    logging.root.addHandler(guard)
    try:
        import capytaine
    finally:
        logging.root.removeHandler(guard)
    logging.getLogger("capytaine").setLevel(logging.ERROR)
    return capytaine


class Panels(NamedTuple):
    """Capytaine meshes of one sector of the wetted hull and of its lid."""

    hull: Any
    lid: Any | None  # closes the waterplane, against irregular frequencies
    sectors: int

    def whole(self, mesh: Any) -> Any:
        if self.sectors == 1:
            return mesh
        return import_capytaine().RotationSymmetricMesh(mesh, self.sectors).merged()


class AbstractShape(abc.ABC):
    """A hull, with z up from the still water level and its axis at x = y = 0."""

    @abc.abstractmethod
    def extent(self) -> tuple[float, float]:
        """The radius of the wetted hull's circumscribing circle, and its draft."""

    @abc.abstractmethod
    def panels(self, wavelength: float) -> Panels:
        """A mesh for waves down to `wavelength`."""

    def fingerprint(self) -> str:
        """Text that changes whenever the hull does."""
        return repr(self)


def _graded(start: np.ndarray, end: np.ndarray, size: float) -> Float[np.ndarray, "point 2"]:
    """Points after `start` up to `end`, denser at both ends, where corners disturb the flow."""
    count = int(np.ceil(np.linalg.norm(end - start) / size - 1e-9))
    even = np.arange(1, count + 1) / count
    return start + (end - start) * (0.3 * even + 0.7 * np.sin(np.pi / 2 * even) ** 2)[:, None]


class _Axisymmetric(AbstractShape):
    resolution: float

    @abc.abstractmethod
    def meridian(self, size: float) -> Float[np.ndarray, "point 2"]:
        """The corners (r, z) of the wetted outline, from the keel upwards."""

    def panels(self, wavelength: float) -> Panels:
        radius, _ = self.extent()
        size = min(radius / _PANELS_PER_RADIUS, wavelength / _PANELS_PER_WAVELENGTH)
        size /= self.resolution
        sectors = max(8, 4 * int(np.ceil(np.pi * radius / size / 3)))
        corners = self.meridian(size)
        length = np.sum(np.linalg.norm(np.diff(corners, axis=0), axis=1))
        size = max(size, 2 * length / _MAX_RINGS)  # a slender spar needs no square panels
        angle = 2 * np.pi / sectors
        widen = np.sqrt(angle / np.sin(angle))  # gives each polygon its circle's area

        def sector(outline: np.ndarray) -> Any:
            pieces = [_graded(a, b, size) for a, b in itertools.pairwise(outline)]
            r, z = np.concatenate([outline[:1], *pieces]).T
            r, n = r * widen, len(r)
            vertices = [np.stack([r * np.cos(a), r * np.sin(a), z], axis=1) for a in (0, angle)]
            faces = [(i, i + n, i + n + 1, i + 1) for i in range(n - 1)]
            return import_capytaine().Mesh(np.concatenate(vertices), faces)

        waterline = corners[-1]
        lid = sector(np.array([[0, 0], waterline])) if waterline[0] > 0 else None
        return Panels(sector(corners), lid, sectors)


@dataclasses.dataclass(frozen=True)
class Cylinder(_Axisymmetric):
    """A floating vertical cylinder. `resolution` multiplies the panels along each direction."""

    radius: float
    draft: float
    resolution: float = 1.0

    def __post_init__(self) -> None:
        for name in ("radius", "draft", "resolution"):
            require_positive(name, getattr(self, name))

    def extent(self) -> tuple[float, float]:
        return self.radius, self.draft

    def meridian(self, size: float) -> Float[np.ndarray, "point 2"]:
        return np.array([[0.0, -self.draft], [self.radius, -self.draft], [self.radius, 0.0]])


@dataclasses.dataclass(frozen=True)
class Sphere(_Axisymmetric):
    """A sphere whose lowest point is `draft` deep; by default it is half submerged."""

    radius: float
    draft: float | None = None
    resolution: float = 1.0

    def __post_init__(self) -> None:
        require_positive("radius", self.radius)
        require_positive("resolution", self.resolution)
        require_positive("draft", self._keel)
        if np.isclose(self._keel, 2 * self.radius):
            raise InputError(
                "draft equals the diameter, so the sphere grazes the surface. Change it."
            )

    @property
    def _keel(self) -> float:
        return self.radius if self.draft is None else self.draft

    def extent(self) -> tuple[float, float]:
        rise = max(self.radius - self._keel, 0)
        return float(np.sqrt(self.radius**2 - rise**2)), self._keel

    def meridian(self, size: float) -> Float[np.ndarray, "point 2"]:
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
    """A body of revolution, from the points (r, z) of its outline, upwards or downwards.

    Flat ends are added where the outline stops short of the axis, and any part above the
    water is cut off.
    """

    points: Sequence[Sequence[float]]
    resolution: float = 1.0

    def __post_init__(self) -> None:
        require_positive("resolution", self.resolution)
        points = np.asarray(self.points, dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or not 2 <= len(points) <= _MAX_RINGS:
            raise InputError(f"profile needs between 2 and {_MAX_RINGS} points [r, z].")
        if not np.all(np.isfinite(points)) or np.any(points[:, 0] < 0):
            raise InputError("profile needs finite points [r, z], with r zero or positive.")
        object.__setattr__(self, "points", tuple(map(tuple, points.tolist())))
        self.meridian(np.inf)

    def extent(self) -> tuple[float, float]:
        r, z = self.meridian(np.inf).T
        return float(r.max()), float(-z.min())

    def meridian(self, size: float) -> Float[np.ndarray, "point 2"]:
        points = np.array(self.points)
        section = shapely.Polygon([(0, points[0, 1]), *points, (0, points[-1, 1])])
        if not section.is_valid:
            raise InputError("profile crosses itself. List its points in order along the hull.")
        reach = 2 * np.abs(points).max()
        wetted = section & shapely.box(0, -reach, reach, 0)
        pieces = [part for part in shapely.get_parts(wetted) if part.area > 0]
        if len(pieces) != 1:
            raise InputError("profile must have one piece below the water, where z is negative.")
        ring = np.array(shapely.geometry.polygon.orient(pieces[0].simplify(0)).exterior.coords[:-1])
        ring = np.roll(ring, -np.lexsort((ring[:, 1], ring[:, 0]))[0], axis=0)
        last = 1 + np.argmax((ring[1:, 0] == 0) | (ring[1:, 1] == 0))
        if ring[0, 0] > 0 or np.any((ring[last:, 0] > 0) & (ring[last:, 1] < 0)):
            raise InputError("profile has a moonpool, which is not supported. Close the hull.")
        return ring[: last + 1]


@dataclasses.dataclass(frozen=True)
class MeshFile(AbstractShape):
    """A hull in a format that Capytaine reads (GDF, NEMOH, STL, OBJ and others), in metres,
    with outward normals. Its panels are used as they are, up to the waterline."""

    path: str | Path
    lid: bool = True

    @functools.cached_property
    def _hull(self) -> Any:
        path = Path(self.path)
        if not path.is_file():
            raise InputError(f"{path}: no such mesh file. Check the path.")
        kind = path.suffix.lower().lstrip(".")
        try:
            mesh = import_capytaine().load_mesh(path, "nemoh" if kind == "dat" else kind)
            hull = mesh.merged().immersed_part()
            hull = hull.extract_faces(np.flatnonzero(hull.faces_centers[:, 2] < -1e-8))
            volume = np.sum(hull.faces_centers[:, 2] * hull.faces_normals[:, 2] * hull.faces_areas)
        except (Exception, SystemExit) as error:  # meshio exits; the readers raise anything
            raise InputError(
                f"{path}: cannot read a wetted hull from this file ({error}). "
                "Export it as .gdf, .mar, .stl or .obj, with z = 0 at the waterline."
            ) from error
        if not volume > 0:
            raise InputError(
                f"{path}: the mesh displaces no water. Put z = 0 at the waterline, with z up, "
                "and point the normals out of the hull."
            )
        return hull

    def extent(self) -> tuple[float, float]:
        x, y, z = self._hull.vertices.T
        return float(np.hypot(x, y).max()), float(-z.min())

    def panels(self, wavelength: float) -> Panels:
        if (largest := self._hull.faces_radiuses.max()) > wavelength / 6:
            warn(
                f"{self.path}: panels of radius up to {largest:.3g} m are coarse for the shortest "
                f"wave, {wavelength:.3g} m long. Refine the mesh, or use fewer harmonics."
            )
        lid = self._hull.generate_lid() if self.lid else None
        return Panels(self._hull, lid if lid is not None and lid.nb_faces else None, 1)

    def fingerprint(self) -> str:
        geometry = self._hull.vertices[self._hull.faces].tobytes()
        return f"MeshFile({hashlib.sha256(geometry).hexdigest()}, lid={self.lid})"
