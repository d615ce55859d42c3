"""The rules whose form is known, so that the splitting method can take them.

`nearest` gives the signals that meet a rule, or pay its price, at the least penalty on their
distance from the given ones. `row_multipliers` turns the pull that this takes into the multipliers
of the rule's rows.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..qp import HarmonicQP, rms
from ._problem import Inequality, Parts, Sampled, Samples, Values, as_phasors

_TINY = 1e-30
_LEAST_ONE_SIDED = 0.3  # of a signal's rms; a level at zero gives it no size


def beyond(values: Values, level: Values, size: Values) -> Values:
    """How far the values lie above a level, in units of `size`; −1 where it is lifted."""
    lifted = jnp.isposinf(level)
    return jnp.where(lifted, -1, (values - jnp.where(lifted, 0, level)) / size)


class Between(eqx.Module):
    """One signal in each group stays between two levels."""

    lower: Float[Array, "group #instant"]
    upper: Float[Array, "group #instant"]
    size: Float[Array, "group 1"]

    @classmethod
    def sized(cls, lower: Array, upper: Array, typical: Float[Array, "group instant"]) -> "Between":
        """With the size that the levels imply, or else that of some typical values."""
        levels = jnp.abs(jnp.concatenate([lower, upper], axis=1))
        size = jnp.max(jnp.where(jnp.isfinite(levels), levels, 0), axis=1, keepdims=True)
        one_sided = jnp.all(jnp.isinf(lower) | jnp.isinf(upper), axis=1, keepdims=True)
        natural = jnp.sqrt(jnp.mean(typical**2, axis=1, keepdims=True))
        size = jnp.maximum(size, one_sided * _LEAST_ONE_SIDED * natural)
        return cls(lower, upper, jax.lax.stop_gradient(jnp.where(size > 0, size, 1)))

    def __call__(self, signals: Samples) -> Values:
        above = beyond(signals[0], self.upper, self.size)
        return jnp.stack([above, beyond(-signals[0], -self.lower, self.size)])

    def nearest(self, signals: Samples, penalty: Array, price: Array) -> Samples:
        return jnp.where(
            signals > self.upper, self.upper, jnp.where(signals < self.lower, self.lower, signals)
        )

    def row_multipliers(self, signals: Samples, pull: Samples) -> Values:
        return jnp.concatenate([jnp.maximum(pull, 0), jnp.maximum(-pull, 0)]) * self.size

    def prices(self, multipliers: Values) -> Float[Array, " group"]:
        """By how much the objective falls for each unit that the levels move outwards."""
        present = jnp.isfinite(jnp.stack(jnp.broadcast_arrays(self.upper, self.lower)))
        return jnp.sum(present * multipliers / self.size, axis=(0, 2))


class Within(eqx.Module):
    """Once averaged: the rms of one signal in each group stays within a radius."""

    radius: Float[Array, "group 1"]

    def __call__(self, signals: Samples) -> Values:
        lifted = jnp.isposinf(self.radius)
        return jnp.where(lifted, -1, ((signals / jnp.where(lifted, 1, self.radius)) ** 2 - 1) / 2)

    @property
    def size(self) -> Float[Array, "group 1"]:
        return jnp.where(jnp.isposinf(self.radius), 1, self.radius)

    def nearest(self, signals: Samples, penalty: Array, price: Array) -> Samples:
        return signals * jnp.minimum(self.radius / rms(signals[0])[:, None], 1)

    def row_multipliers(self, signals: Samples, pull: Samples) -> Values:
        return jnp.sum(pull * signals, axis=-1, keepdims=True)

    def prices(self, multipliers: Values) -> Float[Array, " group"]:
        """By how much the objective falls for each unit that the radius grows."""
        return jnp.sum(multipliers / self.radius, axis=(0, 2))


class Product(eqx.Module):
    """How far the product of each group's two signals lies below zero, in units of a size."""

    size: Float[Array, "group 1"]

    def __call__(self, signals: Samples) -> Values:
        return -signals[:1] * signals[1:] / self.size

    def nearest(self, signals: Samples, penalty: Array, price: Array) -> Samples:
        """The penalties' product must exceed (price / size)², which makes the answer unique."""
        (first, second), (on_first, on_second), twist = signals, penalty, price / self.size
        share = 1 / (1 - twist**2 / (on_first * on_second))
        moved = jnp.stack([first + twist / on_first * second, second + twist / on_second * first])
        # A signal that the price would push past zero stops there, and frees the other.
        crossed = moved * signals <= 0
        priced = jnp.where(crossed, 0, jnp.where(crossed[::-1], signals, share * moved))
        return jnp.where(first * second < 0, priced, signals)

    def nearly(self, signals: Samples, penalty: Array, price: Array, rounding: Array) -> Samples:
        """About `nearest`, were the price's kink rounded off over this share of the size."""
        twist, width = price / self.size, rounding * self.size
        lean = twist / penalty * signals[::-1]
        stiffness = 2 * width + jnp.sum(lean * signals[::-1], axis=0)
        paid = jnp.clip((width - signals[0] * signals[1]) / stiffness, 0, 1)
        return (signals + paid * lean) / (1 - (paid * twist) ** 2 / (penalty[0] * penalty[1]))

    def row_multipliers(self, signals: Samples, pull: Samples) -> Values:
        # The pull is a multiple of the row's gradient, which has the signals swapped.
        first, second = signals
        by_first = -pull[0] * second / jnp.maximum(second**2, _TINY)
        by_second = -pull[1] * first / jnp.maximum(first**2, _TINY)
        return jnp.maximum(by_first, by_second)[None] * self.size


def bounds_of(problem: HarmonicQP, typical: Parts) -> list[Inequality]:
    """A QP's bounds as inequalities: those at each instant, and then those on rms."""

    def sampled(rows: slice, rule: Between | Within) -> Sampled:
        maps = problem.signal_map[:, None, rows], problem.signal_offset[:, None, rows]
        return Sampled(*maps, rule, problem.instants, problem.has_mean)

    found, boxes = [], slice(problem.balls.start)
    if problem.balls.start:
        signals = problem.signals(as_phasors(typical))[boxes]
        between = Between.sized(problem.lower[boxes], problem.upper[boxes], signals)
        found.append(Inequality(sampled(boxes, between)))
    if len(problem.rms_bound):
        within = Within(problem.rms_bound[:, None])
        found.append(Inequality(sampled(problem.balls, within), averaged=True))
    return found
