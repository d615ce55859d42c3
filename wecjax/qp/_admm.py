"""OSQP-style ADMM whose linear system is one small block for each harmonic."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._keys import documents_keys
from . import _interior_point
from ._certificates import Judge, Residuals
from ._layout import layout_for
from ._problem import HarmonicQP
from ._round import Split, run_round
from ._scaling import estimate
from ._solution import MAX_ITERATIONS, TOLERANCE, AbstractSolver, Iterate, Outcome, Status

_ROUND = 40  # iterations between checks and penalty updates
_FARKAS_ROUNDS = 3  # between tests of infeasibility
_STIFFENING = 3000  # iterations over which the penalty grows
_DENSE_LIMIT = 6000  # real unknowns; beyond this a dense factorisation does not pay


_State = tuple[Split, Float[Array, " signal"], Outcome, Residuals]  # z, penalties, the last check


def _penalty_by_size(z: Split, iterate: Iterate, iterations: Array) -> Float[Array, " signal"]:
    """A penalty for each signal that weighs its multipliers like its samples.

    It grows with the iterations because the last, slow phase shifts multipliers between
    neighbouring instants, which a stiff penalty does sooner.
    """
    samples = jnp.maximum(jnp.linalg.norm(z.signals, axis=1), 0.1 * z.signals.shape[1] ** 0.5)
    growth = jnp.sqrt(1 + jnp.minimum(iterations, _STIFFENING).astype(samples.dtype) / 100)
    return 5 * growth * jnp.linalg.norm(iterate.multipliers, axis=1) / samples


def _adapted_penalty(z: Split, last_z: Split, now: Outcome, last: Outcome) -> Array:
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
    iteration = 500 + samples / 2 + problem.signal_map.size / 4
    newton_step = 10_000 + 10 * samples + 1.5 * unknowns**2 + 1.5e-3 * unknowns**3
    iterations = (40 if tolerance >= 1e-5 else 5) * newton_step / iteration
    return _ROUND * max(5, round(iterations / _ROUND))


@documents_keys
class ADMM(AbstractSolver):
    """The default solver.

    A problem of up to 6,000 real unknowns goes to an interior-point method once the iterations
    have cost as much as that would, unless `max_iterations` comes first.
    """

    tolerance: float = TOLERANCE.field(static=True)
    max_iterations: int = MAX_ITERATIONS.field(static=True)

    def _handover(self, problem: HarmonicQP) -> float:
        return _handover(problem, self.tolerance)

    def run(self, problem: HarmonicQP, start: Iterate) -> Outcome:
        judge = Judge(problem, self.tolerance)
        allowed = int(min(self._handover(problem), self.max_iterations))
        rounds, layout = math.ceil(allowed / _ROUND), layout_for(problem)
        length = allowed // rounds
        budget = rounds * length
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
            last_z, penalty, last, residuals = state
            z, iterate = run_round(
                layout, arranged, penalty, last.iterate, residuals, last_z, length
            )
            residuals, count = Residuals.of(problem, iterate), last.iterations + length
            due = (count % (_FARKAS_ROUNDS * length) == 0) | (count >= budget)
            refuted = jax.lax.cond(
                due,
                lambda: judge.proves_infeasible(iterate.multipliers - last.iterate.multipliers),
                lambda: False,
            )
            now = Outcome(iterate, judge.verdict(iterate, residuals, refuted), count)
            wanted = _adapted_penalty(z, last_z, now, last)
            return z, usable(jnp.clip(wanted, penalty / 10, penalty * 10)), now, residuals

        residuals = Residuals.of(problem, start)
        z = Split(problem.admitted(residuals.signals), residuals.pieces)
        warm = _penalty_by_size(z, start, jnp.asarray(_ROUND))
        outcome = Outcome(start, judge.verdict(start, residuals), jnp.int32(0))
        state = (z, usable(jnp.where(jnp.any(warm > 0), warm, guess)), outcome, residuals)
        outcome = jax.lax.while_loop(unfinished, one_round, state)[2]
        return _interior_point.finish(judge, outcome) if allowed < self.max_iterations else outcome


class PlainADMM(ADMM):
    """It never hands over, and so compiles in half the time."""

    def _handover(self, problem: HarmonicQP) -> float:
        return math.inf
