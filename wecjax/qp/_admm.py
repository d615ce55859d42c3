"""OSQP-style ADMM whose linear system is one small block for each harmonic."""

import dataclasses
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._keys import documents_keys
from . import _interior_point
from ._certificates import Errors, Judge, Residuals
from ._emphasis import LEAST_SHARE, emphasis
from ._layout import layout_for
from ._problem import HarmonicQP, row_sums
from ._repair import is_worth_repair, repaired
from ._round import run_round
from ._scaling import estimate
from ._solution import MAX_ITERATIONS, TOLERANCE, AbstractSolver, Iterate, Outcome, Status

_ROUND = 40  # iterations between checks and penalty updates
_FARKAS_ROUNDS = 3  # between tests of infeasibility
_DOUBTFUL, _USUAL = 0.01, 600  # those wait for such a violation, or for so many iterations
_STIFFENING = 3000  # iterations over which the penalty grows
_EMPHASISED = 1200  # iterations, after which every instant has the same penalty, as in plain ADMM
_UPSET = 10  # times the last round's violation
_LOOSE = 1e-5  # a tolerance that ADMM mostly reaches by itself
_DENSE_LIMIT = 6000  # real unknowns; beyond this a dense factorisation does not pay


class _State(NamedTuple):
    outcome: Outcome
    residuals: Residuals
    violation: Float[Array, ""]
    penalty: Float[Array, " signal"]
    idle_share: Float[Array, ""]  # for `emphasis`


def _penalty_by_size(
    signals: Float[Array, " signal"], multipliers: Array, instants: int, iterations: Array
) -> Float[Array, " signal"]:
    """A penalty for each signal that weighs its multipliers like its samples, given their norms.

    It grows with the iterations because the last, slow phase shifts multipliers between
    neighbouring instants, which a stiff penalty does sooner.
    """
    growth = jnp.sqrt(1 + jnp.minimum(iterations, _STIFFENING).astype(signals.dtype) / 100)
    return 5 * growth * multipliers / jnp.maximum(signals, 0.1 * instants**0.5)


def _adapted_penalty(problem: HarmonicQP, now: _State, last: _State, shares: Array) -> Array:
    """Blend that with the ratio of their latest changes, which is sharper but unsteady alone."""
    z, last_z = (problem.admitted(state.residuals.signals) for state in (now, last))
    y, last_y = (state.outcome.iterate.multipliers for state in (now, last))
    squares = z**2, y**2 / shares, (z - last_z) ** 2, (y - last_y) ** 2 / shares
    primal, dual, primal_change, dual_change = map(jnp.sqrt, row_sums(*squares))
    steady = _penalty_by_size(primal, dual, problem.instants, now.outcome.iterations)
    by_change = 0.7 * dual_change / (primal_change + 1e-20)
    blend = jnp.sqrt(steady * jnp.clip(by_change, steady / 5, steady * 5))
    return jnp.clip(blend, last.penalty / 10, last.penalty * 10)


def _either(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), chosen, otherwise)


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
    iterations = (40 if tolerance >= _LOOSE else 5) * newton_step / iteration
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
            outcome = state.outcome
            undecided = (outcome.status == Status.not_converged) & (outcome.iterations < budget)
            return undecided & jnp.all(jnp.isfinite(outcome.iterate.x))

        def one_round(last: _State) -> _State:
            before, signals = last.outcome.iterate, last.residuals.signals
            count = last.outcome.iterations + length
            even = (count == length) | (count > _EMPHASISED) | (last.idle_share >= 1)
            pressed = (before.multipliers != 0) | (problem.admitted(signals) != signals)
            shares = emphasis(problem, pressed, jnp.where(even, 1, last.idle_share))
            iterate = run_round(
                layout, arranged, last.penalty, shares, before, last.residuals, length
            )
            residuals = Residuals.of(problem, iterate)
            errors = Errors.of(problem, iterate, residuals)
            doubtful = (errors.violation > _DOUBTFUL) | (count > _USUAL)
            due = ((count % (_FARKAS_ROUNDS * length) == 0) & doubtful) | (count >= budget)
            refuted = jax.lax.cond(
                due,
                lambda: judge.proves_infeasible(iterate.multipliers - before.multipliers),
                lambda: False,
            )
            outcome = Outcome(iterate, judge.verdict(errors, refuted), count)
            now = last._replace(outcome=outcome, residuals=residuals, violation=errors.violation)
            now = now._replace(penalty=usable(_adapted_penalty(problem, now, last, shares)))

            # A round that the emphasis has upset is taken again with less of it.
            upset = ~even & ~(
                errors.violation < _UPSET * jnp.maximum(last.violation, self.tolerance)
            )
            again = last._replace(
                outcome=dataclasses.replace(last.outcome, iterations=count),
                idle_share=last.idle_share * 10,
            )
            now = _either(upset & (outcome.status == Status.not_converged), again, now)

            def with_repair() -> Outcome:
                moved, solves = repaired(judge, iterate)
                return _either(solves, Outcome(moved, jnp.int32(Status.solved), count), now.outcome)

            promising = is_worth_repair(errors, self.tolerance)
            return now._replace(outcome=jax.lax.cond(promising, with_repair, lambda: now.outcome))

        residuals = Residuals.of(problem, start)
        errors = Errors.of(problem, start, residuals)
        sizes = row_sums(problem.admitted(residuals.signals) ** 2, start.multipliers**2)
        primal, dual = map(jnp.sqrt, sizes)
        warm = _penalty_by_size(primal, dual, problem.instants, jnp.asarray(_ROUND))
        first = _State(
            Outcome(start, judge.verdict(errors), jnp.int32(0)),
            residuals,
            errors.violation,
            usable(jnp.where(jnp.any(warm > 0), warm, guess)),
            jnp.asarray(LEAST_SHARE, guess.dtype),
        )
        outcome = jax.lax.while_loop(unfinished, one_round, first).outcome
        return self._finish(judge, outcome) if allowed < self.max_iterations else outcome

    def _finish(self, judge: Judge, outcome: Outcome) -> Outcome:
        return _interior_point.finish(judge, outcome)


class _FirstTry(ADMM):
    """It stops where `ADMM` would hand over."""

    def _finish(self, judge: Judge, outcome: Outcome) -> Outcome:
        return outcome


def first_try(solver: AbstractSolver) -> AbstractSolver | None:
    """A solver that compiles sooner, and mostly ends as `solver` does; None if there is none."""
    if type(solver) is not ADMM or solver.tolerance < _LOOSE:
        return None
    return _FirstTry(solver.tolerance, solver.max_iterations)


class PlainADMM(ADMM):
    """It never hands over, and so compiles in half the time."""

    def _handover(self, problem: HarmonicQP) -> float:
        return math.inf
