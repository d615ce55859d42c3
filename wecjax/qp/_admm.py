"""OSQP-style ADMM whose linear system is one small block for each harmonic."""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from . import _interior_point
from ._certificates import Judge
from ._problem import HarmonicQP, adjoint, apply, invert
from ._quarters import Whole, layout_for
from ._scaling import estimate
from ._solution import AbstractSolver, Iterate, Outcome, Status

_RELAXATION = 1.9
_PIECE_GAIN = 3.0  # a group's penalty times its total compliance
_ROUND = 25  # iterations between checks and penalty updates
_STIFFENING = 3000  # iterations over which the penalty grows
_DENSE_LIMIT = 6000  # real unknowns; beyond this a dense factorisation does not pay


class _Split(NamedTuple):
    """A value for the signals, and one for the pieces."""

    signals: Float[Array, "signal instant"]
    pieces: Float[Array, "group piece"]


_State = tuple[_Split, Float[Array, " signal"], Outcome]  # z, the penalties, the latest check


def _onto_simplex(values: Float[Array, "group piece"]) -> Float[Array, "group piece"]:
    # The threshold is the largest of (sum of the k largest values − 1) / k. Comparing all
    # pairs finds those sums faster than XLA sorts.
    values = values - jnp.max(values, axis=1, keepdims=True)
    above = values[:, None, :] >= values[:, :, None]
    total = jnp.sum(jnp.where(above, values[:, None, :], 0), axis=2)
    thresholds = (total - 1) / jnp.sum(above, axis=2, dtype=values.dtype)
    return jnp.maximum(values - jnp.max(thresholds, axis=1, keepdims=True), 0)


def _parts(x: Complex[Array, "..."]) -> Float[Array, "... 2"]:
    return jnp.stack([x.real, x.imag], axis=-1)


class _Iteration(eqx.Module):
    """One ADMM iteration at fixed penalties, on the state v = z + y / ρ."""

    layout: Whole
    problem: HarmonicQP  # in that layout, as is v
    penalty: _Split
    free: Complex[Array, "harmonic unknown"]  # x when the signals' targets are zero
    response: Complex[Array, "harmonic unknown signal"]  # x for each phasor of the targets
    slopes: Float[Array, "group_piece phasor_part"]
    piece_response: Float[Array, "group_piece phasor_part"]

    def __init__(
        self, layout: Whole, problem: HarmonicQP, penalty: Float[Array, " signal"]
    ) -> None:
        pull, half = adjoint(problem.signal_map) * penalty, layout.instants / 2
        inverse = invert(problem.hessian + half * pull @ problem.signal_map)
        self.layout, self.problem, self.response = layout, problem, inverse @ pull
        offset = problem.signal_offset * half
        self.free = -apply(inverse, problem.linear) - apply(self.response, offset)

        # The pieces add a low-rank term to the linear system: Woodbury's identity.
        groups, pieces = problem.intercepts.shape
        shape = (groups * pieces, 2 * problem.linear.size)
        moves = _parts(jnp.einsum("pij,gvpj->gvpi", inverse, problem.slopes)).reshape(shape)
        self.slopes = _parts(problem.slopes).reshape(shape)
        coupling = self.slopes @ moves.T
        own = jnp.diagonal(coupling).reshape(groups, pieces)
        piece_penalty = _PIECE_GAIN / (pieces * jnp.mean(own, axis=1, keepdims=True) + 1e-6)
        softness = jnp.diag(jnp.repeat(1 / piece_penalty[:, 0], pieces))
        self.piece_response = jnp.linalg.inv(coupling + softness) @ moves if groups else moves
        self.penalty = _Split(penalty[:, None], piece_penalty)

    def pieces(self, x: Complex[Array, "harmonic unknown"]) -> Float[Array, "group piece"]:
        intercepts = self.problem.intercepts
        return (self.slopes @ _parts(x).ravel()).reshape(intercepts.shape) + intercepts

    def enter(self, z: _Split, iterate: Iterate) -> _Split:
        y = _Split(iterate.multipliers, iterate.weights)
        v = jax.tree.map(lambda z, y, rho: z + jnp.where(rho > 0, y / rho, 0), z, y, self.penalty)
        return v._replace(signals=self.layout.fold(v.signals))

    def project(self, v: _Split) -> tuple[_Split, Float[Array, "group piece"]]:
        weights = _onto_simplex(v.pieces * self.penalty.pieces)
        signals = self.problem.admitted(v.signals)
        return _Split(signals, v.pieces - weights / self.penalty.pieces), weights

    def minimise(self, v: _Split, z: _Split) -> Complex[Array, "harmonic unknown"]:
        targets = self.layout.analyse(2 * z.signals - v.signals)
        x = self.free + apply(self.response, targets)
        miss = 2 * z.pieces - v.pieces - self.pieces(x)
        shift = (miss.ravel() @ self.piece_response).reshape(*x.shape, 2)
        return x + jax.lax.complex(shift[..., 0], shift[..., 1])

    def __call__(self, v: _Split) -> _Split:
        z, _ = self.project(v)
        x = self.minimise(v, z)
        phasors = apply(self.problem.signal_map, x) + self.problem.signal_offset
        reached = _Split(self.layout.synthesise(phasors), self.pieces(x))
        return jax.tree.map(lambda v, reached, z: v + _RELAXATION * (reached - z), v, reached, z)

    def leave(self, v: _Split) -> tuple[_Split, Iterate]:
        z, weights = self.project(v)
        x, unfold = self.layout.in_order(self.minimise(v, z)), self.layout.unfold
        multipliers = self.penalty.signals * unfold(v.signals - z.signals)
        return z._replace(signals=unfold(z.signals)), Iterate(x, multipliers, weights)


def _penalty_by_size(z: _Split, iterate: Iterate, iterations: Array) -> Float[Array, " signal"]:
    """A penalty for each signal that weighs its multipliers like its samples.

    It grows with the iterations because the last, slow phase shifts multipliers between
    neighbouring instants, which a stiff penalty does sooner.
    """
    samples = jnp.maximum(jnp.linalg.norm(z.signals, axis=1), 0.1 * z.signals.shape[1] ** 0.5)
    growth = jnp.sqrt(1 + jnp.minimum(iterations, _STIFFENING).astype(samples.dtype) / 100)
    return 5 * growth * jnp.linalg.norm(iterate.multipliers, axis=1) / samples


def _adapted_penalty(z: _Split, last_z: _Split, now: Outcome, last: Outcome) -> Array:
    """Blend that with the ratio of their latest changes, which is sharper but unsteady alone."""
    steady = _penalty_by_size(z, now.iterate, now.iterations)
    dual_change = jnp.linalg.norm(now.iterate.multipliers - last.iterate.multipliers, axis=1)
    primal_change = jnp.linalg.norm(z.signals - last_z.signals, axis=1) + 1e-20
    return jnp.sqrt(steady * jnp.clip(0.7 * dual_change / primal_change, steady / 5, steady * 5))


def dense_bytes(harmonics: int, unknowns: int) -> int:
    """The memory that the interior-point method may take, with three signals to an unknown."""
    size = 2 * harmonics * unknowns
    return 70 * size**2 if size <= _DENSE_LIMIT else 0


def _handover(problem: HarmonicQP, tolerance: float) -> float:
    """The iterations that cost as much as the interior-point method, by a model of CPU times.

    At a tolerance that ADMM seldom reaches, it gives up sooner.
    """
    unknowns, samples = 2 * problem.linear.size, problem.lower.size
    if unknowns > _DENSE_LIMIT:
        return math.inf
    iteration = 1000 + samples + problem.signal_map.size / 2
    newton_step = 10_000 + 10 * samples + 1.5 * unknowns**2 + 1.5e-3 * unknowns**3
    return max(8 * _ROUND, (40 if tolerance >= 1e-5 else 5) * newton_step / iteration)


class ADMM(AbstractSolver):
    """The default solver.

    `tolerance` bounds the relative error of the optimum and the relative violation of any
    bound. A problem of up to 6,000 real unknowns goes to an interior-point method once the
    iterations have cost as much as that would, unless `max_iterations` comes first.
    """

    tolerance: float = eqx.field(default=1e-4, static=True)
    max_iterations: int = eqx.field(default=50_000, static=True)

    def run(self, problem: HarmonicQP, start: Iterate) -> Outcome:
        judge = Judge(problem, self.tolerance)
        budget = int(min(_handover(problem, self.tolerance), self.max_iterations))
        length, layout = min(_ROUND, budget), layout_for(problem)
        arranged = layout.problem(problem)
        guess = estimate(problem, jnp.ones_like(problem.lower[:, 0]))[2]

        def usable(penalty: Float[Array, " signal"]) -> Float[Array, " signal"]:
            penalty = jnp.maximum(penalty, 0.02 * jnp.max(penalty, initial=0))
            return jnp.where(problem.bounded, jnp.clip(penalty, 1e-3 * guess, 1e6 * guess), 0)

        def unfinished(state: _State) -> Array:
            outcome = state[2]
            undecided = (outcome.status == Status.not_converged) & (outcome.iterations < budget)
            return undecided & jnp.all(jnp.isfinite(outcome.iterate.x))

        def one_round(state: _State) -> _State:
            last_z, penalty, last = state
            iteration = _Iteration(layout, arranged, penalty)
            v = iteration.enter(last_z, last.iterate)
            z, iterate = iteration.leave(jax.lax.fori_loop(0, length, lambda _, v: iteration(v), v))
            now = Outcome(iterate, judge.status(iterate, last.iterate), last.iterations + length)
            wanted = _adapted_penalty(z, last_z, now, last)
            return z, usable(jnp.clip(wanted, penalty / 10, penalty * 10)), now

        z = _Split(problem.admitted(problem.signals(start.x)), problem.pieces(start.x))
        warm = _penalty_by_size(z, start, jnp.asarray(_ROUND))
        outcome = Outcome(start, judge.status(start, start), jnp.int32(0))
        state = (z, usable(jnp.where(jnp.any(warm > 0), warm, guess)), outcome)
        outcome = jax.lax.while_loop(unfinished, one_round, state)[2]
        return _interior_point.finish(judge, outcome) if budget < self.max_iterations else outcome
