"""The tests of optimality and infeasibility. Every solver is judged by the same ones."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex, Float, Int

from ._problem import HarmonicQP, apply, inner, invert, rms
from ._solution import Iterate, Status

# An optimum below this share of its estimate counts as zero, where no gap is relative.
_NEGLIGIBLE_OPTIMUM = 1e-2
# The objective's error is quadratic in the gradient's, so the gradient may be looser.
_STATIONARITY_SLACK = 10
# Where a bound lifts for a while, a proof of infeasibility takes it to be this many times its size.
_FAR = 1e4


def _pressed_bound(
    problem: HarmonicQP, multipliers: Float[Array, "signal instant"]
) -> Float[Array, "signal instant"]:
    """The admitted signals that lie furthest along the multipliers."""
    boxed = jnp.where(multipliers > 0, problem.upper, jnp.where(multipliers < 0, problem.lower, 0))
    round_ = multipliers[problem.balls]
    radial = (problem.rms_bound / rms(round_))[:, None] * round_
    return boxed.at[problem.balls].set(jnp.where(round_ == 0, 0, radial))


def _without_mean_pull(
    problem: HarmonicQP, ray: Float[Array, "signal instant"], two_sided: Bool[Array, " signal"]
) -> tuple[Float[Array, "signal instant"], Bool[Array, ""]]:
    """The ray, with constants on two-sided signals that cancel its pull on the mean, and whether
    they could."""
    by_mean, total = problem.signal_map[0].real, jnp.sum(ray, axis=1)
    yielding = by_mean * two_sided[:, None]
    compliance = invert((yielding.T @ yielding)[None])[0]
    shift = yielding @ (compliance @ (total @ by_mean))
    remaining, size = (total - shift) @ by_mean, jnp.sum(jnp.abs(ray), axis=1) @ jnp.abs(by_mean)
    cancelled = jnp.all(jnp.abs(remaining) <= jnp.finfo(ray.dtype).eps ** 0.7 * size)
    return ray - shift[:, None] / problem.instants, cancelled


class Residuals(NamedTuple):
    """What an iterate's errors are measured from."""

    signals: Float[Array, "signal instant"]
    pieces: Float[Array, "group piece"]
    restoring: Complex[Array, "harmonic unknown"]  # the Hessian times x
    gradient: Complex[Array, "harmonic unknown"]  # of the Lagrangian

    @classmethod
    def of(cls, problem: HarmonicQP, iterate: Iterate) -> "Residuals":
        x, restoring = iterate.x, apply(problem.hessian, iterate.x)
        pressure = problem.pull_back(iterate.multipliers) + problem.mixed_slope(iterate.weights)
        gradient = restoring + problem.linear + pressure
        return cls(problem.signals(x), problem.pieces(x), restoring, gradient)


class Errors(NamedTuple):
    """An iterate solves the problem once all of these are within the tolerance."""

    violation: Float[Array, ""]  # of the bounds
    gap: Float[Array, ""]  # the duality gap, over the optimum
    gradient: Float[Array, ""]  # the Lagrangian's, over the forces in it

    @classmethod
    def of(cls, problem: HarmonicQP, iterate: Iterate, residuals: Residuals) -> "Errors":
        x, multipliers, weights = iterate.x, iterate.multipliers, iterate.weights
        signals, pieces, restoring, gradient = residuals
        beyond = jnp.maximum(signals - problem.upper, problem.lower - signals)
        slackness = multipliers * (_pressed_bound(problem, multipliers) - signals)
        zero = jnp.zeros((), signals.dtype)
        boxes, slackness = jax.lax.reduce(  # in one pass, as in `row_sums`
            (beyond, slackness),
            (zero, zero),
            lambda a, b: (jnp.maximum(a[0], b[0]), a[1] + b[1]),
            (0, 1),
        )
        balls = jnp.max(rms(signals[problem.balls]) - problem.rms_bound, initial=0)

        forces = jnp.linalg.norm(problem.linear) + jnp.linalg.norm(restoring)
        stationarity = jnp.linalg.norm(gradient) / jnp.maximum(forces, _NEGLIGIBLE_OPTIMUM)

        gap = (
            jnp.abs(inner(x, gradient))
            + jnp.abs(slackness)
            + jnp.abs(jnp.sum(jnp.max(pieces, axis=1)) - jnp.sum(weights * pieces))
        )
        value = inner(x, restoring / 2 + problem.linear) + problem.constant
        optimum = jnp.maximum(
            jnp.abs(value + jnp.sum(jnp.max(pieces, axis=1))), _NEGLIGIBLE_OPTIMUM
        )
        return cls(jnp.maximum(boxes, balls), gap / optimum, stationarity / _STATIONARITY_SLACK)

    @property
    def largest(self) -> Float[Array, ""]:
        return jnp.max(jnp.stack(self))


class Judge(eqx.Module):
    problem: HarmonicQP
    gram_inverse: Complex[Array, "harmonic unknown unknown"]
    tolerance: float = eqx.field(static=True)

    def __init__(self, problem: HarmonicQP, tolerance: float) -> None:
        self.problem = problem
        self.gram_inverse = invert(problem.gram(problem.bounded.astype(problem.lower.dtype)))
        self.tolerance = tolerance

    def proves_infeasible(self, direction: Float[Array, "signal instant"]) -> Bool[Array, ""]:
        """Whether a direction in which the multipliers drift yields a Farkas certificate.

        The block structure lets us remove exactly the part of the direction that x can
        influence. What remains is a proof, however rough the direction was.
        """
        problem = self.problem
        influence = apply(self.gram_inverse, problem.pull_back(direction))
        reachable = problem.sampled(apply(problem.signal_map, influence))
        ray = jnp.where(problem.bounded[:, None], direction - reachable, 0)
        # A constant turns a ray away from a side without a bound. Only a mean in x reaches one.
        no_lower, no_upper = (
            jnp.all(jnp.isinf(side), axis=1, keepdims=True)
            for side in (problem.lower, problem.upper)
        )
        ray -= jnp.where(no_lower & ~no_upper, jnp.min(ray, axis=1, keepdims=True, initial=0), 0)
        ray -= jnp.where(no_upper & ~no_lower, jnp.max(ray, axis=1, keepdims=True, initial=0), 0)
        out_of_reach = True
        if problem.has_mean:
            ray, out_of_reach = _without_mean_pull(problem, ray, ~(no_lower | no_upper)[:, 0])
        offset = problem.sampled(problem.signal_offset)
        furthest = jnp.clip(_pressed_bound(problem, ray), -_FAR, _FAR)
        support = jnp.sum(ray * (furthest - offset))
        rounding = 100 * jnp.finfo(support.dtype).eps * (1 + jnp.max(jnp.abs(offset), initial=0))
        return out_of_reach & (support < -rounding * jnp.sum(jnp.abs(direction)))

    def verdict(self, errors: Errors, refuted: Bool[Array, ""] | bool = False) -> Int[Array, ""]:
        """The status, where `refuted` says whether infeasibility was proved."""
        solved = errors.largest <= self.tolerance
        crossed = jnp.any(self.problem.lower > self.problem.upper)
        infeasible = refuted | crossed | jnp.any(self.problem.rms_bound < 0)
        undecided = jnp.where(solved, Status.solved, Status.not_converged)
        return jnp.where(infeasible, Status.infeasible, undecided).astype(jnp.int32)

    def status(self, iterate: Iterate, previous: Iterate) -> Int[Array, ""]:
        refuted = self.proves_infeasible(iterate.multipliers - previous.multipliers)
        residuals = Residuals.of(self.problem, iterate)
        return self.verdict(Errors.of(self.problem, iterate, residuals), refuted)
