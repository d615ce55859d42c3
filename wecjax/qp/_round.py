"""A round of ADMM iterations at fixed penalties, as a correction to the last round's answer.

The correction is found in float32, from residuals in the problem's own precision. Its rounding
errors shrink with it, as in iterative refinement, so they set no floor on the tolerance.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from ._blocks import Blocks, Parts, multiply
from ._certificates import Residuals
from ._layout import Samples, Whole
from ._problem import HarmonicQP, adjoint, apply, invert, mean_squares
from ._solution import Iterate

_RELAXATION = 1.9
_PIECE_GAIN = 3.0  # a group's penalty times its total compliance
_WORKING = jnp.float32


class Split(NamedTuple):
    """A value for the signals, and one for the pieces."""

    signals: Samples
    pieces: Float[Array, "group piece"]


def _onto_simplex(values: Float[Array, "group piece"]) -> Float[Array, "group piece"]:
    # The threshold is the largest of (sum of the k largest values − 1) / k. Comparing all
    # pairs finds those sums faster than XLA sorts.
    values = values - jnp.max(values, axis=1, keepdims=True)
    above = values[:, None, :] >= values[:, :, None]
    total = jnp.sum(jnp.where(above, values[:, None, :], 0), axis=2)
    thresholds = (total - 1) / jnp.sum(above, axis=2, dtype=values.dtype)
    return jnp.maximum(values - jnp.max(thresholds, axis=1, keepdims=True), 0)


def _flat(x: Parts) -> Float[Array, "*batch part_unknown_harmonic"]:
    return jax.lax.collapse(jnp.concatenate(x, axis=-2), -2)


class _LeastSquares(eqx.Module):
    """The step in x that brings the signals and pieces nearest to their targets."""

    free: Complex[Array, "harmonic unknown"]  # the step for targets of zero, without pieces
    free_signals: Parts
    free_pieces: Float[Array, "group piece"]
    response: Blocks  # the further step for each phasor of the targets
    signal_map: Blocks
    slopes: Float[Array, "group_piece part_unknown_harmonic"]
    piece_response: Float[Array, "group_piece part_unknown_harmonic"]
    piece_penalty: Float[Array, "group 1"]

    def __init__(
        self,
        problem: HarmonicQP,
        sum_of_squares: Float[Array, "harmonic 1 1"],
        penalty: Float[Array, " signal"],
        gradient: Complex[Array, "harmonic unknown"],
    ) -> None:
        pull = adjoint(problem.signal_map) * penalty
        inverse = invert(problem.hessian + sum_of_squares * multiply(pull, problem.signal_map))
        self.free = -apply(inverse, gradient)
        self.free_signals = Parts.of(apply(problem.signal_map, self.free), _WORKING)
        self.response = Blocks(multiply(inverse, pull), _WORKING)
        self.signal_map = Blocks(problem.signal_map, _WORKING)

        # The pieces add a low-rank term to the linear system: Woodbury's identity.
        (groups, pieces), dtype = problem.intercepts.shape, penalty.dtype
        by_piece = jax.lax.collapse(problem.slopes, 0, 2)
        slopes = _flat(Parts.of(by_piece, dtype))
        moves = _flat(
            Parts.of(multiply(inverse, by_piece.transpose(1, 2, 0)).transpose(2, 0, 1), dtype)
        )
        coupling = slopes @ moves.T
        own = jnp.diagonal(coupling).reshape(groups, pieces)
        self.piece_penalty = _PIECE_GAIN / (pieces * jnp.mean(own, axis=1, keepdims=True) + 1e-6)
        softness = jnp.diag(jnp.repeat(1 / self.piece_penalty[:, 0], pieces))
        response = jnp.linalg.inv(coupling + softness) @ moves if groups else moves
        self.slopes, self.piece_response = slopes.astype(_WORKING), response.astype(_WORKING)
        free_pieces = slopes @ _flat(Parts.of(self.free, dtype))
        self.free_pieces = free_pieces.reshape(groups, pieces).astype(_WORKING)

    def pieces(self, step: Parts) -> Float[Array, "group piece"]:
        moved = jnp.matmul(self.slopes, _flat(step), precision="highest")
        return self.free_pieces + moved.reshape(self.free_pieces.shape)

    def signals(self, step: Parts) -> Parts:
        return self.signal_map(step).plus(self.free_signals)

    def step(self, signals: Parts, pieces: Float[Array, "group piece"]) -> Parts:
        """Beyond `free`."""
        step = self.response(signals)
        miss = (pieces - self.pieces(step)).ravel()
        shift = jnp.matmul(miss, self.piece_response, precision="highest")
        return step.plus(Parts(*shift.reshape(2, *step.real.shape)))


def _clip(samples: Samples, lower: Samples, upper: Samples) -> Samples:
    # Up to twice as fast as jnp.clip on a CPU.
    return jnp.where(samples > upper, upper, jnp.where(samples < lower, lower, samples))


def run_round(
    layout: Whole,
    problem: HarmonicQP,
    penalty: Float[Array, " signal"],
    last: Iterate,
    residuals: Residuals,
    z: Split,
    length: int,
) -> tuple[Split, Iterate]:
    """`problem` is in the layout's order; the other arguments and the results are not.

    ADMM's state is v = z + y / ρ. The iterations hold w, its distance from the `origin` that it
    would have if z were the last x's own signals and pieces.
    """
    squares = layout.instants * mean_squares(layout.harmonics, layout.has_mean)
    squares = jnp.asarray(squares[:, None, None], penalty.dtype)
    system = _LeastSquares(problem, squares, penalty, layout.arranged(residuals.gradient))
    rho = Split(penalty[:, None], system.piece_penalty)
    at = Split(layout.fold(residuals.signals), residuals.pieces)
    y = Split(layout.fold(last.multipliers), last.weights)
    tilt = jax.tree.map(lambda y, rho: jnp.where(rho > 0, y / rho, 0), y, rho)
    origin = jax.tree.map(jnp.add, at, tilt)
    lean, lower, upper = (
        samples.astype(_WORKING)
        for samples in (tilt.signals, problem.lower - at.signals, problem.upper - at.signals)
    )

    def project(w: Split) -> tuple[Split, Float[Array, "group piece"]]:
        v = jax.tree.map(jnp.add, origin, w)
        weights = _onto_simplex(v.pieces * rho.pieces)
        return Split(problem.admitted(v.signals), v.pieces - weights / rho.pieces), weights

    def reflect(w: Split) -> Split:
        """2z − v, as a correction. Balls and pieces cost little, and keep the full precision."""
        exact = jax.tree.map(lambda z, at: (z - at).astype(_WORKING), project(w)[0], at)
        boxed = _clip(w.signals + lean, lower, upper)
        if len(problem.rms_bound):
            boxed = boxed.at[problem.balls].set(exact.signals[problem.balls])
        return Split(2 * boxed - w.signals, 2 * exact.pieces - w.pieces)

    def iterate(_: int, state: tuple[Split, Parts]) -> tuple[Split, Parts]:
        u = reflect(w := state[0])
        step = system.step(layout.analyse(u.signals), u.pieces)
        back = Split(
            layout.reflect(u.signals, system.signals(step)), 2 * system.pieces(step) - u.pieces
        )
        return jax.tree.map(lambda w, back: w + _RELAXATION / 2 * (back - w), w, back), step

    z = z._replace(signals=layout.fold(z.signals))
    w = jax.tree.map(lambda z, at: (z - at).astype(_WORKING), z, at)
    still = Parts.of(jnp.zeros_like(last.x), _WORKING)
    w, step = jax.lax.fori_loop(0, length, iterate, (w, still))

    z, weights = project(w)
    multipliers = layout.unfold(rho.signals * (origin.signals + w.signals - z.signals))
    reached = Iterate(last.x + layout.in_order(system.free + step.phasors()), multipliers, weights)
    return z._replace(signals=layout.unfold(z.signals)), reached
