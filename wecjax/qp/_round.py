"""A round of ADMM iterations at fixed penalties, as a correction to the last round's answer.

The correction is found in float32, from residuals in the problem's own precision. Its rounding
errors shrink with it, as in iterative refinement, so they set no floor on the tolerance.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from ._blocks import Blocks, Parts, multiply
from ._certificates import Residuals
from ._layout import Samples, Whole
from ._problem import HarmonicQP, adjoint, apply, invert
from ._solution import Iterate

_RELAXATION = 1.9
_PIECE_GAIN = 3.0  # a group's penalty times its total compliance
_WORKING = jnp.float32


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


class _State(NamedTuple):
    """All of these are corrections to the last round's answer."""

    step: Parts  # in x
    signals: Parts
    pieces: Float[Array, "group piece"]
    tilt: Samples  # the multipliers over the penalty
    tilt_phasors: Parts
    piece_tilt: Float[Array, "group piece"]


def _relaxed(old: Any, new: Any) -> Any:
    return jax.tree.map(lambda old, new: old + _RELAXATION * (new - old), old, new)


def run_round(
    layout: Whole,
    problem: HarmonicQP,
    penalty: Float[Array, " signal"],
    emphasis: Float[Array, "signal instant"],
    last: Iterate,
    residuals: Residuals,
    length: int,
) -> Iterate:
    """`problem` is in the layout's order; the other arguments and the result are not.

    An iteration moves the multipliers by how far the signals pass their bounds. It then finds the x
    that is best under those multipliers, moved as far again, without straying from its signals.
    """
    squares = jnp.asarray(layout.sum_of_squares, penalty.dtype)
    gradient = layout.arranged(residuals.gradient)
    system = _LeastSquares(problem, squares[:, None, None], penalty, gradient)
    rho, share, at = penalty[:, None], layout.fold(emphasis), layout.fold(residuals.signals)
    tilt = jnp.where(rho > 0, layout.fold(last.multipliers) / rho, 0)
    exact = share, tilt, share * (problem.lower - at), share * (problem.upper - at)
    rounded = tuple(samples.astype(_WORKING) for samples in exact)

    def moved_tilt(state: _State, given: tuple[Samples, ...]) -> Samples:
        share, first, below, above = given
        signals, balls = layout.synthesise(state.signals), problem.balls
        push = state.tilt + share * signals
        boxed = _clip(-first, push - above, push - below)
        if not len(problem.rms_bound):
            return boxed
        # Balls and pieces cost little, and keep the full precision.
        wanted = at + tilt + push
        outside = wanted - problem.admitted(wanted) - tilt
        return boxed.at[balls].set(outside[balls].astype(boxed.dtype))

    def weights(state: _State) -> Float[Array, "group piece"]:
        heights = residuals.pieces + (state.pieces + state.piece_tilt)
        return _onto_simplex(last.weights + system.piece_penalty * heights)

    def iterate(_: int, old: _State) -> _State:
        new_tilt = _relaxed(old.tilt, moved_tilt(old, rounded))
        phasors = layout.analyse(new_tilt)
        piece_tilt = ((weights(old) - last.weights) / system.piece_penalty).astype(_WORKING)

        def target(signals: Array, before: Array, after: Array) -> Array:
            extrapolated = before + 2 / _RELAXATION * (after - before)
            return squares.astype(_WORKING) * signals - extrapolated

        targets = jax.tree.map(target, old.signals, old.tilt_phasors, phasors)
        step = system.step(targets, old.pieces + old.piece_tilt - 2 * piece_tilt)
        signals = _relaxed(old.signals, system.signals(step))
        pieces = _relaxed(old.pieces, system.pieces(step))
        return _State(
            step, signals, pieces, new_tilt, phasors, _relaxed(old.piece_tilt, piece_tilt)
        )

    still, calm = (Parts.of(jnp.zeros_like(x), _WORKING) for x in (last.x, problem.signal_offset))
    level = jnp.zeros_like(last.weights, _WORKING)
    first = _State(still, calm, level, jnp.zeros_like(tilt, _WORKING), calm, level)
    final = jax.lax.fori_loop(0, length, iterate, first)

    multipliers = layout.unfold(rho * (tilt + moved_tilt(final, exact)))
    x = last.x + layout.in_order(system.free + final.step.phasors())
    return Iterate(x, multipliers, weights(final))
