"""Self-scaling: bring any problem's unknowns, bounds and optimum to order one."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._problem import HarmonicQP
from ._solution import Iterate

# The mean square of a signal that presses on its bounds, in units of the bound.
_TYPICAL_MEAN_SQUARE = 0.2
_LEAST_ONE_SIDED = 0.1  # of a signal's natural amplitude


def _positive_or_one(scale: Float[Array, "..."]) -> Float[Array, "..."]:
    return jnp.where((scale > 0) & jnp.isfinite(scale), scale, 1)


def estimate(
    problem: HarmonicQP, signal_scale: Float[Array, " signal"]
) -> tuple[Float[Array, ""], Float[Array, ""], Float[Array, ""]]:
    """Guess the norm of x, the size of the optimum and a penalty on each sample.

    The guess ignores coupling, and takes the least penalty on the signals' squares that
    keeps them about as large as their bounds.
    """
    curvature = jnp.diagonal(problem.hessian, axis1=1, axis2=2).real
    typical = _positive_or_one(jnp.mean(curvature))
    curvature = jnp.maximum(curvature / typical, 1e-6)
    reach = jnp.abs(problem.signal_map) * (problem.bounded / signal_scale)[:, None]
    exposure = jnp.sum(reach**2, axis=1)
    pull = jnp.abs(problem.linear) / typical

    unit = 1 / _positive_or_one(jnp.sum(exposure * pull) / jnp.sum(pull))
    ladder = unit * jnp.logspace(-3, 6, 37, dtype=pull.dtype)
    size = pull / (curvature + ladder[:, None, None] * exposure)
    mean_square = jnp.sum(exposure * size**2, axis=(1, 2)) / 2
    too_large = mean_square > _TYPICAL_MEAN_SQUARE * jnp.sum(problem.bounded)
    rung = jnp.minimum(jnp.sum(too_large), len(ladder) - 1)
    return (
        _positive_or_one(jnp.linalg.norm(size[rung])),
        _positive_or_one(typical * jnp.sum(pull * size[rung]) / 2),
        typical * ladder[rung] * 2 / problem.instants,
    )


def _one_sided_sizes(problem: HarmonicQP) -> Float[Array, " signal"]:
    """A least size for each signal with one bound, which may lie at zero and give it no size."""
    one_sided = jnp.all(jnp.isinf(problem.lower), axis=1) != jnp.all(
        jnp.isinf(problem.upper), axis=1
    )
    curvature = jnp.max(jnp.diagonal(problem.hessian, axis1=1, axis2=2).real)
    moved = jnp.abs(problem.signal_map * (problem.linear / _positive_or_one(curvature))[:, None])
    at_rest = jnp.linalg.norm(problem.signal_offset, axis=0)
    natural = jnp.where(at_rest > 0, at_rest, jnp.sqrt(jnp.sum(moved**2, axis=(0, 2))))
    return one_sided * _LEAST_ONE_SIDED * natural


class Scaling(eqx.Module):
    unknown: Float[Array, ""]
    objective: Float[Array, ""]
    signal: Float[Array, " signal"]

    @classmethod
    def of(cls, problem: HarmonicQP) -> "Scaling":
        problem = jax.lax.stop_gradient(problem)
        bounds = jnp.abs(jnp.concatenate([problem.lower, problem.upper], axis=1))
        signal = jnp.max(jnp.where(jnp.isfinite(bounds), bounds, 0), axis=1)
        signal = signal.at[problem.balls].set(problem.rms_bound)
        signal = _positive_or_one(jnp.maximum(signal, _one_sided_sizes(problem)))
        unknown, objective, _ = estimate(problem, signal)
        return cls(unknown, objective, signal)

    def inverse(self) -> "Scaling":
        return jax.tree.map(jnp.reciprocal, self)

    def problem(self, problem: HarmonicQP) -> HarmonicQP:
        slope = self.unknown / self.objective
        row = self.signal[:, None]
        return HarmonicQP(
            hessian=problem.hessian * (slope * self.unknown),
            linear=problem.linear * slope,
            signal_map=problem.signal_map * (self.unknown / row),
            signal_offset=problem.signal_offset / self.signal,
            lower=problem.lower / row,
            upper=problem.upper / row,
            slopes=problem.slopes * slope,
            intercepts=problem.intercepts / self.objective,
            rms_bound=problem.rms_bound / self.signal[problem.balls],
            constant=problem.constant / self.objective,
            has_mean=problem.has_mean,
        )

    def iterate(self, iterate: Iterate) -> Iterate:
        multipliers = iterate.multipliers * (self.signal[:, None] / self.objective)
        return Iterate(iterate.x / self.unknown, multipliers, iterate.weights)
