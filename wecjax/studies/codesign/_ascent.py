"""Climbing the screen, for many layouts at once, on every core and host."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._batch import Workers
from .._case import Case, unchecked
from .._patterns import Pattern, in_rows
from ._goal import Goal
from ._screen import Screen, Subset

_MOMENTUM, _MEMORY = 0.7, 0.9
_SWEEPS, _FINAL_SWEEPS = 3, 30

GRID_KEYS = ("spacing", "row_spacing", "stagger", "rotation_deg", "centre", "centre")


class Placement(NamedTuple):
    """A layout as a grid of rows, plus a shift of each device. Either part may be held still."""

    grid: Float[Any, " 6"]  # as `GRID_KEYS` names them, but the rotation is in rad
    shift: Float[Any, "device 2"]


class Layout(NamedTuple):
    """In NumPy on the host, and in JAX during a climb."""

    placement: Placement
    lattice: Float[Any, "3 device"]
    freedom: Placement  # how far each number goes when the devices move by 1 m

    @property
    def positions(self) -> Float[Any, "device 2"]:
        (spacing, row_spacing, stagger, rotation, x, y), shift = self.placement
        xp = jnp if isinstance(shift, jax.Array) else np
        points = in_rows(self.lattice, spacing, row_spacing, stagger, xp.exp(1j * rotation))
        return xp.stack([points.real + x, points.imag + y], axis=1) + shift


class Rules(NamedTuple):
    edges: Float[Array, "edge 2 2"]  # of the area, with its holes
    min_spacing: Float[Array, ""]
    lower: Float[Array, " 6"]  # bounds on a grid's numbers
    upper: Float[Array, " 6"]

    def violation(self, positions: Float[Array, "device 2"]) -> Float[Array, ""]:
        """The sum of the squared distances by which the rules are broken."""
        start, along = self.edges[:, 0], self.edges[:, 1] - self.edges[:, 0]
        fixed = jax.lax.stop_gradient(positions)
        offset = fixed[:, None] - start
        share = jnp.clip(jnp.sum(offset * along, axis=2) / jnp.sum(along**2, axis=1), 0, 1)
        away = offset - share[..., None] * along
        nearest = jnp.argmin(jnp.sum(away**2, axis=2), axis=1)
        edge_point = fixed - away[jnp.arange(len(fixed)), nearest]
        # A point is inside if a ray from it towards +x crosses an odd number of edges.
        level = (offset[..., 1] < 0) != (offset[..., 1] < along[:, 1])
        ahead = (along[:, 0] * offset[..., 1] - along[:, 1] * offset[..., 0]) * along[:, 1] > 0
        outside = jnp.sum(level & ahead, axis=1) % 2 == 0
        x, y = (v[:, None] - v for v in positions.T)
        apart = jnp.sqrt(x**2 + y**2 + 1e-9 + jnp.eye(len(x)) * self.min_spacing**2)
        crowding = jnp.sum(jnp.maximum(self.min_spacing - apart, 0) ** 2) / 2
        return crowding + jnp.sum(outside[:, None] * (positions - edge_point) ** 2)


class Terrain(eqx.Module):
    """All that the climbs of one exploration share."""

    screen: Screen
    rules: Rules
    goal: Goal
    case: Case

    def merit(self, layout: Layout, priced_power: Float[Array, ""]) -> Float[Array, ""]:
        placed: Any = layout.positions
        if isinstance(pattern := self.case.layout, Pattern):
            spacing, row_spacing, stagger, rotation = layout.placement.grid[:4]
            numbers = {"row_spacing": row_spacing, "stagger": stagger, "rotation": rotation}
            centre = layout.placement.grid[4:]
            placed = dataclasses.replace(pattern, spacing=spacing, centre=centre, **numbers)
        return self.goal(unchecked(self.case, layout=placed), priced_power + self.screen.shortfall)


def _moved(rules: Rules, layout: Layout, step: Placement) -> Layout:
    """By a step in metres."""
    grid, shift = jax.tree.map(
        lambda at, by, unit: at + by * unit, layout.placement, step, layout.freedom
    )
    return layout._replace(placement=Placement(jnp.clip(grid, rules.lower, rules.upper), shift))


def _slope(function: Any, layout: Layout) -> tuple[Array, Placement]:
    """For each metre."""
    at = jax.value_and_grad(lambda placement: function(layout._replace(placement=placement)))
    value, slope = at(layout.placement)
    return value, jax.tree.map(
        lambda part, unit: jnp.nan_to_num(part) * unit, slope, layout.freedom
    )


def _restored(rules: Rules, layout: Layout, sweeps: Any) -> Layout:
    """Nearer to keeping the rules, by Polyak's steps."""

    def sweep(_: int, layout: Layout) -> Layout:
        value, slope = _slope(lambda layout: rules.violation(layout.positions), layout)
        squared = jnp.sum(slope.grid**2) + jnp.sum(slope.shift**2)
        # A layout that is jammed has a violation and hardly a slope.
        length = jnp.minimum(2 * value / (squared + 1e-30), 1.0)
        return _moved(rules, layout, jax.tree.map(lambda part: -length * part, slope))

    return jax.lax.fori_loop(0, sweeps, sweep, layout)


def _climb(terrain: Terrain, layout: Layout, subsets: Subset, lengths: Array) -> Layout:
    """Adam's steps. A device's x and y share one scale, so that it slides along edges."""

    def step(state: tuple[Layout, Placement, Placement], given: Any) -> tuple[Any, None]:
        (layout, mean, size), (number, subset, length) = state, given
        ends = (number == 0) | (number == len(lengths) - 1)
        layout = _restored(terrain.rules, layout, jnp.where(ends, _FINAL_SWEEPS, _SWEEPS))

        def merit(layout: Layout) -> Array:
            return terrain.merit(layout, terrain.screen.priced_power(layout.positions, subset))

        slope = _slope(merit, layout)[1]
        squared = Placement(slope.grid**2, jnp.sum(slope.shift**2, axis=1, keepdims=True))
        size = jax.tree.map(lambda old, new: _MEMORY * old + (1 - _MEMORY) * new, size, squared)
        mean = jax.tree.map(lambda old, new: _MOMENTUM * old + (1 - _MOMENTUM) * new, mean, slope)
        weight = 1 - _MEMORY ** (number + 1.0)
        move = jax.tree.map(lambda m, s: length * m / (jnp.sqrt(s / weight) + 1e-30), mean, size)
        return (_moved(terrain.rules, layout, move), mean, size), None

    still = jax.tree.map(jnp.zeros_like, layout.placement)
    first = layout, still, Placement(still.grid, still.shift[:, :1])
    return jax.lax.scan(step, first, (jnp.arange(len(lengths)), subsets, lengths))[0][0]


@eqx.filter_jit
def climbed(
    terrain: Terrain, workers: Workers, layouts: Layout, subsets: Subset, lengths: Array
) -> Layout:
    """Each layout after a step of each of its `lengths`, of which the last must be zero."""
    return workers.fold(
        lambda terrain, job: (None, _climb(terrain, *job)),
        terrain,
        None,
        (layouts, subsets, lengths),
    )[1]


@eqx.filter_jit
def priced_powers(screen: Screen, workers: Workers, positions: Array, subsets: Subset) -> Array:
    return workers.fold(
        lambda screen, job: (None, screen.priced_power(*job)), screen, None, (positions, subsets)
    )[1]


@eqx.filter_jit
def merits(terrain: Terrain, layouts: Layout, priced_power: Array) -> tuple[Array, Array]:
    """Each layout's, and its violation of the rules."""

    def one(layout: Layout, power: Array) -> tuple[Array, Array]:
        return terrain.merit(layout, power), terrain.rules.violation(layout.positions)

    return jax.vmap(one)(layouts, priced_power)
