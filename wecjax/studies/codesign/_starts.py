"""The layouts from which the screen is climbed: grids that fill the area, and scattered devices."""

import math

import numpy as np
import scipy
import shapely
from jaxtyping import Float

from .._patterns import lattice
from ._ascent import Layout, Placement
from ._region import Positions, Region

_STILL_GRID = np.zeros(6)


def free_layout(positions: Positions) -> Layout:
    count = len(positions)
    freedom = Placement(_STILL_GRID, np.ones((count, 2)))
    return Layout(
        Placement(_STILL_GRID, np.asarray(positions, float)), np.zeros((3, count)), freedom
    )


def grid_layout(
    count: int, rows: int, grid: Float[np.ndarray, " 6"], free: Float[np.ndarray, " 6"]
) -> Layout:
    """`free` is 1 for each number that may change, and 0 for the others."""
    indices, still = lattice(count, rows), np.zeros((count, 2))
    across, along, _ = np.abs(indices).max(axis=1)
    reach = math.hypot(grid[0] * along, grid[1] * across)
    metres = np.array([along, across, grid[0] / 2 * (rows > 1), reach, 1, 1])
    unit = np.divide(free, metres, out=np.zeros(6), where=metres > 0)
    return Layout(Placement(np.asarray(grid, float), still), indices, Placement(unit, still))


def rows_of(layout: Layout) -> int:
    """Zero for free positions."""
    return 0 if layout.freedom.shift.any() else len(np.unique(layout.lattice[0]))


def differs(a: Positions, b: Positions, heading: float, by: float) -> bool:
    """Whether the devices lie an rms distance `by` from their counterparts, even after one layout
    is moved, or mirrored along the waves."""
    first, second = ((p - p.mean(axis=0)) @ [1, 1j] * np.exp(-1j * heading) for p in (a, b))
    for image in (second, second.conj()):
        squared = np.abs(first[:, None] - image) ** 2
        if squared[scipy.optimize.linear_sum_assignment(squared)].mean() < by**2:
            return False
    return True


class Ground:
    """The part of a region in which layouts start. In the open sea it lies around the first."""

    def __init__(
        self, region: Region, around: Positions, heading: float, wavelength: float
    ) -> None:
        self.region, self.count, self.heading = region, len(around), heading
        self.area, self.wavelength = region.area, wavelength
        if not region.enclosed:
            room = math.sqrt(self.count) * max(wavelength / 2, 2 * region.min_spacing)
            near = shapely.buffer(shapely.MultiPoint(around).convex_hull, room, quad_segs=2)
            self.area = region.area & near
        first, second = shapely.get_coordinates(shapely.minimum_rotated_rectangle(self.area))[:2]
        self.axis = math.atan2(*(second - first)[::-1])

    def places(self, count: int, rng: np.random.Generator) -> Positions:
        """At random. A fifth lie on the edge, where the best layouts put many devices."""
        tried = rng.uniform(self.area.bounds[:2], self.area.bounds[2:], (8 * count, 2))
        inside = tried[shapely.intersects_xy(self.area, *tried.T)][: math.ceil(0.8 * count)]
        edge = shapely.line_interpolate_point(
            self.area.boundary, rng.random(count - len(inside)), normalized=True
        )
        return rng.permutation(np.vstack([inside, shapely.get_coordinates(edge)]))

    def places_near(self, others: Positions, count: int, rng: np.random.Generator) -> Positions:
        """In a roomy area most places are too far from any device to matter, so these are not."""
        anywhere = self.places(count, rng)
        if self.area.area < self.count * self.wavelength**2:
            return anywhere
        near = rng.choice(others, count) + self.wavelength * rng.uniform(-1, 1, (count, 2))
        return np.where(shapely.intersects_xy(self.area, *near.T)[:, None], near, anywhere)

    def filling(self, rows: int, stagger: float, rotation: float) -> Float[np.ndarray, " 6"]:
        """The numbers of a grid that spans the area."""
        corners = shapely.get_coordinates(self.area) @ [1, 1j] * np.exp(-1j * rotation)
        row, place, shifted = lattice(self.count, rows)
        middle, spacings = [], []
        for side, index in ((corners.real, row), (corners.imag, place + stagger * shifted)):
            spacings.append(max(np.ptp(side) / max(np.ptp(index), 1), self.region.min_spacing))
            middle.append(side.max() + side.min() - spacings[-1] * (index.max() + index.min()))
        centre = complex(*middle) / 2 * np.exp(1j * rotation)
        return np.array([spacings[1], spacings[0], stagger, rotation, centre.real, centre.imag])

    def _row_choices(self, rotation: float) -> np.ndarray:
        """The numbers of rows that may fit."""
        corners = shapely.get_coordinates(self.area) @ [1, 1j] * np.exp(-1j * rotation)
        depth, width = (
            np.ptp(side) / self.region.min_spacing for side in (corners.real, corners.imag)
        )
        fewest = min(math.ceil(self.count / (int(width) + 1)), self.count)
        return np.arange(fewest, np.clip(int(2 * depth) + 1, fewest, self.count) + 1)

    def grid(self, rng: np.random.Generator, rows: int | None = None) -> tuple[int, np.ndarray]:
        """A number of rows and a grid, mostly squared to the waves or to the area."""
        turns = self.heading, self.axis, self.axis + math.pi / 2, rng.uniform(-math.pi, math.pi)
        rotation = rng.choice(turns, p=[0.3, 0.25, 0.25, 0.2])
        if rows is None:
            choices = self._row_choices(rotation)
            chance = 1 / (choices - choices[0] + 2) ** 2  # few rows shade each other least
            rows = int(rng.choice(choices, p=chance / chance.sum()))
        grid = self.filling(rows, rng.choice([0, 0.5, 0.5]), rotation)
        # Rows may do best close together, where they share one wave, so all scales are tried.
        shrunk = np.where(rng.random(2) < (0.75, 0.35), 0, rng.random(2))
        grid[:2] *= (self.region.min_spacing / grid[:2]) ** shrunk
        return rows, grid
