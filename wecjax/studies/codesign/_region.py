"""Where devices may go: inside a boundary, outside its exclusion zones, and apart."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy
import shapely
from jaxtyping import Float

from ..._errors import InputError
from ...hydro import smallest_spacing
from .._search import Polygon

Positions = Float[np.ndarray, "device 2"]

MARGIN = 1e-5  # of the spacing; keeps results inside the rules even when rounded to float32
_SWEEPS, _PATIENCE = 3000, 50
_OPEN_SEA = 1e7


def _polygon(name: str, corners: Polygon) -> shapely.Polygon:
    polygon = shapely.Polygon(corners if len(corners) >= 3 else None)
    if not polygon.is_valid or not polygon.area:
        raise InputError(
            f"optimize.{name} does not enclose an area. List at least three corners, in order "
            "around the edge, so that no two sides cross."
        )
    return polygon


class Region:
    def __init__(
        self,
        boundary: Polygon | None,
        min_spacing: float,
        exclusions: Sequence[Polygon] = (),
        bounds: tuple[float, float] | None = None,
    ) -> None:
        self.min_spacing, self.enclosed = min_spacing, (boundary or bounds) is not None
        low, high = np.clip(bounds or (-np.inf, np.inf), -_OPEN_SEA, _OPEN_SEA)
        self.area = shapely.box(low, low, high, high)
        if boundary is not None:
            self.area &= _polygon("boundary", boundary)
        for zone in exclusions:
            self.area -= _polygon("exclusions", zone)
        self._inset = self.area.buffer(-MARGIN * min_spacing, join_style="mitre")
        if self._inset.is_empty:
            raise InputError(
                "optimize.exclusions and bounds leave nothing of the area. Shrink them."
            )

    def require_room(self, count: int) -> None:
        """By Oler's inequality, and by the area of a disc around each device."""
        hull, spacing = self.area.convex_hull, self.min_spacing
        packed = 2 * hull.area / (3**0.5 * spacing**2) + hull.length / (2 * spacing) + 1
        discs = 1.01 * self.area.buffer(spacing / 2).area / (np.pi * spacing**2 / 4)
        if count > (most := int(min(packed, discs) + 1e-9)):
            raise InputError(
                f"{count} devices do not fit: at optimize.min_spacing, {spacing:g} m, the area of "
                f"{self.area.area:,.0f} m² holds at most {most}. Widen the boundary, lower the "
                "spacing, or use fewer devices."
            )

    def scattered(self, around: Positions, rng: np.random.Generator) -> Positions:
        """Random positions all over an enclosed area, or else near those given."""
        if not self.enclosed:
            return around + rng.normal(size=around.shape) * 2 * self.min_spacing
        return rng.uniform(self.area.bounds[:2], self.area.bounds[2:], around.shape)

    def edges(self) -> Float[np.ndarray, "edge 2 2"]:
        """The two ends of each side of the area, simplified by a hundredth of the spacing."""
        outline = shapely.simplify(self.area, self.min_spacing / 100)
        rings = shapely.get_rings(shapely.get_parts(outline))
        return np.array([pair for ring in rings for pair in itertools.pairwise(ring.coords)])

    def shortfalls(self, positions: Positions) -> Float[np.ndarray, " rule"]:
        """By how far each device is outside, and each pair too near, with a small margin."""
        points, margin = shapely.points(positions), 3 * MARGIN * self.min_spacing
        depth = shapely.distance(points, self.area.boundary)
        depth *= np.where(shapely.intersects(self.area, points), 1, -1)
        room = np.append(depth, scipy.spatial.distance.pdist(positions) - self.min_spacing)
        return np.maximum(margin - room, 0)

    def walls(self, positions: Positions) -> tuple[np.ndarray, np.ndarray]:
        """Normals and offsets [device, edge] of half planes, normal · x ≥ offset. Together they
        make a convex room around each device that no edge enters."""
        rings = shapely.get_rings(shapely.get_parts(self.area))
        edges = [
            shapely.LineString(pair) for ring in rings for pair in itertools.pairwise(ring.coords)
        ]
        lines = shapely.shortest_line(shapely.points(positions[:, None]), edges)
        nearest = shapely.get_coordinates(lines)[1::2].reshape(len(positions), -1, 2)
        away = positions[:, None] - nearest
        normals = away / np.maximum(np.linalg.norm(away, axis=-1, keepdims=True), 1e-300)
        return normals, np.sum(normals * nearest, axis=-1)

    def admits(self, positions: Positions) -> bool:
        inside = shapely.intersects_xy(self.area, *positions.T).all()
        return bool(inside) and smallest_spacing(positions) >= self.min_spacing * (1 - 1e-12)

    def _inside(self, positions: Positions) -> Positions:
        lines = shapely.shortest_line(shapely.points(positions), self._inset)
        return shapely.get_coordinates(lines)[1::2]

    def nearby(self, positions: Positions) -> Positions | None:
        """An admitted layout near `positions`, by alternating projections; None if they jam."""
        wanted = self.min_spacing * (1 + MARGIN)
        others = 1 - np.eye(len(positions))[..., None]
        rng = np.random.default_rng(0)
        for sweep in range(1, _SWEEPS + 1):
            positions = self._inside(positions)
            if self.admits(positions) and smallest_spacing(positions) > wanted * (1 - MARGIN / 2):
                return positions
            offset = positions[:, None] - positions
            distance = np.maximum(np.linalg.norm(offset, axis=-1, keepdims=True), 1e-12 * wanted)
            shortfall = np.maximum(wanted - distance, 0) * others
            positions = positions + np.sum(offset / distance * shortfall / 2, axis=1)
            if sweep % _PATIENCE == 0:  # devices in a row along an edge need a push sideways
                positions += rng.normal(size=positions.shape) * shortfall.max(axis=1)
        return None

    def nearby_spacing(self, unit: Positions, spacing: float) -> float | None:
        """The nearest admitted multiple of the pattern `unit`, if there is one."""
        least = self.min_spacing * (1 + MARGIN)
        spacing = max(spacing, least)
        if self.admits(unit * spacing):
            return spacing
        # The nearest one puts some device on the boundary: try each crossing of its ray.
        reach = np.linalg.norm(unit, axis=1)
        far = 2 * np.abs(self.area.bounds).max()
        candidates = [least, self.min_spacing]
        for point, length in zip(unit[reach > 1e-9], reach[reach > 1e-9], strict=True):
            ray = shapely.LineString([(0, 0), point / length * far])
            crossings = shapely.get_coordinates(shapely.intersection(ray, self._inset))
            candidates.extend(np.linalg.norm(crossings, axis=1) / length)
        admitted = [float(s) for s in candidates if self.admits(unit * s)]
        return min(admitted, key=lambda s: abs(s - spacing), default=None)
