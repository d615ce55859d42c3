"""How a mesh's panels join, and which side of them the water is on."""

from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Bool, Float, Int

from ._panels import Corners

Triangles = Float[np.ndarray, "triangle 3 3"]
Segments = Float[np.ndarray, "edge 2 3"]

_SEAM_GAP = 0.06  # of an edge's length; chords of one curve lie this far apart at 13 to a circle
_RAYS = 24


def _components(pairs: Int[np.ndarray, "link 2"], count: int) -> Int[np.ndarray, " node"]:
    links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def vertex_numbers(corners: Corners) -> Int[np.ndarray, "panel 4"]:
    # Adding zero turns −0.0 into 0.0.
    return np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1].reshape(-1, 4)


def welded(corners: Corners, tolerance: float) -> Corners:
    """With corners that nearly coincide made equal, and without the panels that this collapses."""
    points, index = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    near = scipy.spatial.KDTree(points).query_pairs(tolerance, output_type="ndarray")
    group = _components(near, len(points))
    faces = np.unique(group, return_index=True)[1][group][index.reshape(-1, 4)]
    repeats = faces == np.roll(faces, 1, axis=1)
    faces = np.take_along_axis(faces, np.argsort(repeats, axis=1, kind="stable"), axis=1)
    triangle = repeats.sum(axis=1) == 1
    faces[triangle, 3] = faces[triangle, 2]
    return points[faces[repeats.sum(axis=1) <= 1]]


class Edges(NamedTuple):
    """Each side of each panel, in the panel's own direction."""

    ends: Segments
    panel: Int[np.ndarray, " edge"]
    number: Int[np.ndarray, " edge"]  # equal for the sides that two panels share
    forward: Bool[np.ndarray, " edge"]

    @classmethod
    def of(cls, corners: Corners) -> "Edges":
        first = vertex_numbers(corners)
        second = np.roll(first, -1, axis=1)
        real = first != second
        pairs = np.minimum(first, second) * first.size + np.maximum(first, second)
        ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)[real]
        number = np.unique(pairs[real], return_inverse=True)[1]
        return cls(ends, np.nonzero(real)[0], number, (first < second)[real])

    @property
    def users(self) -> Int[np.ndarray, " edge"]:
        return np.bincount(self.number)[self.number]


def patches(corners: Corners) -> tuple[Int[np.ndarray, " panel"], Bool[np.ndarray, " panel"]]:
    """The sheet that each panel belongs to, and whether it faces against most of that sheet."""
    edges, count = Edges.of(corners), len(corners)
    shared = np.flatnonzero(edges.users == 2)
    one, other = shared[np.argsort(edges.number[shared])].reshape(-1, 2).T
    # Each panel is two nodes, its front and its back. Neighbours that agree cross their shared
    # edge in opposite directions.
    disagree = edges.forward[one] == edges.forward[other]
    links = np.stack([edges.panel[one], edges.panel[other] + count * disagree], axis=1)
    side = _components(np.concatenate([links, (links + count) % (2 * count)]), 2 * count)
    front, back = side[:count], side[count:]
    votes = np.bincount(front, minlength=side.max() + 1)
    against = (votes[front] < votes[back]) | ((votes[front] == votes[back]) & (front > back))
    return np.unique(np.minimum(front, back), return_inverse=True)[1], against


def open_edges(corners: Corners) -> Segments:
    """The edges under water that no other panel meets. Panels need not share their corners."""
    edges = Edges.of(corners)
    single = (edges.users == 1) & np.any(edges.ends[..., 2] < 0, axis=1)
    ends, panel = edges.ends[single], edges.panel[single]
    start, middle, span = ends[:, 0], ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    length = np.linalg.norm(span, axis=1)
    met = np.zeros(len(ends), bool)
    # Each edge marks the others whose middles lie along it.
    for i, near in enumerate(scipy.spatial.KDTree(middle).query_ball_point(middle, 0.6 * length)):
        near = np.array(near)
        along = np.clip((middle[near] - start[i]) @ span[i] / length[i] ** 2, 0, 1)
        gap = np.linalg.norm(middle[near] - start[i] - along[:, None] * span[i], axis=1)
        parallel = np.abs(span[near] @ span[i]) > 0.9 * length[near] * length[i]
        close = gap < _SEAM_GAP * np.maximum(length[i], length[near])
        beside = near[parallel & close & (panel[near] != panel[i])]
        met[beside] = True
        met[i] |= length[beside].sum() > length[i] / 2
    return ends[~met]


def winding_numbers(
    points: Float[np.ndarray, "point 3"], triangles: Triangles
) -> Float[np.ndarray, " point"]:
    """How many times a closed surface wraps each point: 0 outside, and 1 inside if it faces out.

    It is the sum of the triangles' solid angles, over 4π.
    """

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", first, second)

    def at(point: np.ndarray) -> float:
        a, b, c = np.moveaxis(triangles - point, 1, 0)
        to_a, to_b, to_c = (np.sqrt(dot(corner, corner)) for corner in (a, b, c))
        cosine = to_a * to_b * to_c + dot(a, b) * to_c + dot(b, c) * to_a + dot(c, a) * to_b
        return np.arctan2(dot(a, np.cross(b, c)), cosine).sum() / (2 * np.pi)

    return np.array([at(point) for point in points])


def escaping_rays(point: Float[np.ndarray, " 3"], triangles: Triangles) -> int:
    """How many of a fixed set of rays from `point` hit no triangle."""
    directions = np.random.default_rng(0).normal(size=(3, _RAYS))
    a, b, c = np.moveaxis(triangles - point, 1, 0)
    facing = np.sign(np.einsum("ij,ij->i", a, np.cross(b, c)))[:, None]
    # A ray hits if it lies inside the three planes through the point and each side.
    inside = [facing * np.cross(*side) @ directions > 0 for side in ((a, b), (b, c), (c, a))]
    return int(np.sum(~np.all(inside, axis=0).any(axis=0)))
