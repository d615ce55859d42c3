"""Panels over the inside of a hull's waterline, which remove its irregular frequencies."""

import numpy as np
import shapely

from . import _panels
from ._mesh_geometry import Edges
from ._panels import NO_PANELS, Corners

_LEAST_COVER = 0.25  # of the waterplane; with less, the panels are halved
_HALVINGS = 4
_MOST_CELLS = 250_000


def waterplane(hull: Corners) -> shapely.Geometry:
    """The area inside the waterline, without any moonpool."""
    ends = Edges.of(hull).ends
    waterline = ends[np.all(ends[..., 2] == 0, axis=1), :, :2]
    if not len(waterline):
        return shapely.Polygon()
    # Widening the line bridges the gaps between panels that share no corners.
    start, end = waterline[:, 0], waterline[:, 1]
    gap = 1e-3 * np.median(np.linalg.norm(end - start, axis=1))
    band = shapely.union_all(shapely.buffer(shapely.linestrings(waterline), gap, quad_segs=1))

    def inside(region: shapely.Polygon) -> bool:
        point = complex(*region.representative_point().coords[0])
        turns = np.angle((end @ [1, 1j] - point) / (start @ [1, 1j] - point))
        return abs(turns.sum()) > np.pi

    regions = shapely.get_parts(band.envelope.buffer(gap) - band)
    return shapely.union_all([region for region in regions if inside(region)])


def _cells(area: shapely.Geometry, low: np.ndarray, high: np.ndarray, size: float) -> Corners:
    """The cells of a grid over the box from `low` to `high` that lie wholly in `area`."""
    counts = np.maximum(np.ceil((high - low) / size), 1).astype(int)
    if counts.prod() > _MOST_CELLS:
        return NO_PANELS
    x, y = (np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1))
    nodes = np.stack([*np.meshgrid(x, y, indexing="ij"), np.zeros(counts + 1)], axis=-1)
    facing_down = [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]]
    cells = np.stack(facing_down, axis=2).reshape(-1, 4, 3)
    return cells[shapely.contains(area, shapely.polygons(cells[..., :2]))]


def lid(hull: Corners, area: shapely.Geometry) -> Corners:
    """A lid on the waterplane `area`, with panels as large as the hull's where they fit."""
    if shapely.is_empty(area):
        return NO_PANELS
    shapely.prepare(area)
    low, high = hull[..., :2].min(axis=(0, 1)), hull[..., :2].max(axis=(0, 1))
    margin, size = 0.05 * (high - low), np.sqrt(2) * _panels.radii(hull).mean()
    cells = _cells(area, low - margin, high + margin, size)
    low, high = shapely.bounds(area).reshape(2, 2)
    margin, size = 0.1 * (high - low).min(), min(size, (high - low).min())
    for halving in range(_HALVINGS + 1):
        if _panels.areas(cells).sum() >= _LEAST_COVER * shapely.area(area):
            break
        finer = _cells(area, low + margin, high - margin, size / 2**halving)
        if len(finer) > len(hull):
            break
        cells = max(cells, finer, key=lambda panels: _panels.areas(panels).sum())
    return cells
