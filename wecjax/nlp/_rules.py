"""The rules whose form the solvers know."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..qp import HarmonicQP
from ._problem import Inequality, Parts, Sampled, Samples, Values, as_phasors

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

    def prices(self, multipliers: Values) -> Float[Array, " group"]:
        """By how much the objective falls for each unit that the radius grows."""
        return jnp.sum(multipliers / self.radius, axis=(0, 2))


class Product(eqx.Module):
    """The product of each group's two signals, over a size."""

    size: Float[Array, "group 1"]

    def __call__(self, signals: Samples) -> Values:
        return signals[:1] * signals[1:] / self.size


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
