"""Where devices may go: inside a boundary, and no closer than a minimum spacing."""

from collections.abc import Sequence

import numpy as np
import shapely
from jaxtyping import Float

from .._errors import InputError
from ..hydro import smallest_spacing

Positions = Float[np.ndarray, "device 2"]

_MARGIN = 1e-5  # of the spacing; keeps results inside the rules even when rounded to float32
_SWEEPS, _PATIENCE = 3000, 50


class Region:
    def __init__(self, boundary: Sequence[Sequence[float]] | None, min_spacing: float) -> None:
        self.min_spacing = min_spacing
        self.area = self._inset = None
        if boundary is not None:
            self.area = shapely.Polygon(boundary if len(boundary) >= 3 else None)
            self._inset = self.area.buffer(-_MARGIN * min_spacing)
            if not self.area.is_valid or self._inset.is_empty:
                raise InputError(
                    "optimize.boundary does not enclose an area. List at least three corners, "
                    "in order around the edge, so that no two sides cross."
                )

    def admits(self, positions: Positions) -> bool:
        inside = self.area is None or shapely.intersects_xy(self.area, *positions.T).all()
        return bool(inside) and smallest_spacing(positions) >= self.min_spacing * (1 - 1e-12)

    def _inside(self, positions: Positions) -> Positions:
        if self._inset is None:
            return positions
        lines = shapely.shortest_line(shapely.points(positions), self._inset)
        return shapely.get_coordinates(lines)[1::2]

    def nearby(self, positions: Positions) -> Positions | None:
        """An admitted layout near `positions`, by alternating projections; None if they jam."""
        wanted = self.min_spacing * (1 + _MARGIN)
        others = 1 - np.eye(len(positions))[..., None]
        rng = np.random.default_rng(0)
        for sweep in range(1, _SWEEPS + 1):
            positions = self._inside(positions)
            if self.admits(positions) and smallest_spacing(positions) > wanted * (1 - _MARGIN / 2):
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
        least = self.min_spacing * (1 + _MARGIN)
        spacing = max(spacing, least)
        if self.area is None or self.admits(unit * spacing):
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
