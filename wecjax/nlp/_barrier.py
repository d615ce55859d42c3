"""The barrier that stands in for an inequality c ≤ 0.

Each row is elastic: c = excess − slack, both parts are kept positive by logarithms of weight
`level`, and the excess costs `cap` a unit. So every point is interior, and a priced row differs
from a firm one only in that its cap stays at 1. Both parts follow from c in closed form.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ._problem import HarmonicNLP, Rows, Values

_FIRST_CAP = 10.0  # of a firm row, at a level of 1; it grows as the level falls
_DRIFT = 1e4  # how far a dual may lie from the barrier's own slope, as a factor
_TO_BOUNDARY = 0.01  # the least share of a dual that one step leaves


class Barrier(NamedTuple):
    """Of one inequality's rows."""

    slack: Values
    excess: Values
    level: Float[Array, ""]
    cap: Float[Array, ""]

    @classmethod
    def at(cls, rows: Values, level: Float[Array, ""], firm: bool) -> "Barrier":
        cap = _FIRST_CAP / level if firm else jnp.ones_like(level)
        width = level / cap
        depth = rows / (2 * width)
        far = jnp.hypot(1, depth) + jnp.abs(depth)
        large, small = width * (1 + far), width * (1 + 1 / far)
        return cls(jnp.where(rows < 0, large, small), jnp.where(rows < 0, small, large), level, cap)

    @property
    def value(self) -> Values:
        width = self.level / self.cap
        logarithms = jnp.log(self.slack / width * (self.excess / width)) + jnp.log(width)
        return self.cap * self.excess - self.level * logarithms

    @property
    def slope(self) -> Values:
        return self.level / self.slack

    def admitted(self, duals: Values) -> Values:
        """Duals that lie inside (0, cap), and not absurdly far from the slope."""
        spare = jnp.maximum(
            self.level / self.excess / _DRIFT, 4 * jnp.finfo(duals.dtype).eps * self.cap
        )
        return jnp.minimum(jnp.maximum(duals, self.slope / _DRIFT), self.cap - spare)

    def stiffness(self, duals: Values) -> Values:
        """How fast the duals rise with the rows, by the primal-dual equations."""
        return 1 / (self.slack / duals + self.excess / (self.cap - duals))

    def stepped(self, duals: Values, change: Values) -> Values:
        """The duals after a Newton step that changes the rows by `change`."""
        wanted = self.slope + self.stiffness(duals) * change
        most = self.cap - _TO_BOUNDARY * (self.cap - duals)
        return jnp.clip(wanted, _TO_BOUNDARY * duals, most)


def barriers(problem: HarmonicNLP, rows: Rows, level: Float[Array, ""]) -> tuple[Barrier, ...]:
    paired = zip(problem.inequalities, rows, strict=True)
    return tuple(Barrier.at(values, level, each.price is None) for each, values in paired)
