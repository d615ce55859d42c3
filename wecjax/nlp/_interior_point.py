"""A primal-dual interior-point method, which takes any of the problems.

It minimises the objective plus the barriers, and lowers their level in stages. At first they are
soft penalties, so the limits tighten by steps; that continuation finds the better local optima.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ..qp import Status
from ._balance import by_chords, forces_at, joined
from ._barrier import barriers
from ._newton import Definite, Tangent, newton_matrix
from ._problem import HarmonicNLP, Parts, Rows
from ._rounding import at_level, has_kinks

MAX_STEPS = 300
NEGLIGIBLE_OPTIMUM = 1e-2  # of the problem's worth; below it no error is relative
SLIGHT_SHIFT = 1e-3  # a Newton matrix that needs more is that of a saddle

_FALL = 0.2  # of the level, from one stage to the next
_CENTRED = 0.1  # the Newton decrement that ends a stage, over the level
_BACKTRACK, _SHORTEST, _ARMIJO = 0.6, 1e-7, 0.01
_HOPELESS = 1e4  # the penalty of the violations, over the optimum


class Point(NamedTuple):
    free: Parts
    forces: Parts
    duals: Rows
    level: Float[Array, ""]

    @property
    def unknowns(self) -> Parts:
        return joined(self.free, self.forces)


class Outcome(NamedTuple):
    point: Point
    status: Int[Array, ""]
    iterations: Int[Array, ""]


class _Trial(NamedTuple):
    length: Float[Array, ""]
    merit: Float[Array, ""]
    unknowns: Parts


def _merit(problem: HarmonicNLP, unknowns: Parts, level: Float[Array, ""]) -> Float[Array, ""]:
    rows = problem.rows(unknowns)
    paired = zip(problem.row_worth(rows), barriers(problem, rows, level), strict=True)
    return sum((jnp.sum(worth * each.value) for worth, each in paired), problem.smooth(unknowns))


def _weighted(worth: Rows, *factors: Rows) -> Rows:
    return jax.tree.map(
        lambda first, *rest: first * jnp.prod(jnp.stack(rest), axis=0), worth, *factors
    )


def _step(
    problem: HarmonicNLP, point: Point, shift: Float[Array, ""]
) -> tuple[Point, Float[Array, ""], Float[Array, ""], Float[Array, ""]]:
    """The next point, the shift that the matrix needed, the Newton decrement and the length."""
    unknowns, level, free = point.unknowns, point.level, problem.free
    rows, row_change = jax.linearize(lambda y: problem.rows(y), unknowns)
    pull_back = jax.linear_transpose(row_change, unknowns)
    walls, worth = barriers(problem, rows, level), problem.row_worth(rows)
    duals = tuple(wall.admitted(dual) for wall, dual in zip(walls, point.duals, strict=True))
    stiffness = tuple(wall.stiffness(dual) for wall, dual in zip(walls, duals, strict=True))

    tangent = Tangent.at(problem, unknowns)
    newton = Definite.of(
        problem, newton_matrix(problem, unknowns, tangent, duals, stiffness), shift
    )
    pressure = pull_back(_weighted(worth, tuple(wall.slope for wall in walls)))[0]
    gradient = tangent.reduced(jax.grad(lambda y: problem.smooth(y))(unknowns) + pressure)
    direction = tangent.extended(-newton.solve(gradient))
    decrement = -jnp.sum(gradient * direction[..., :free])

    def in_balance(guess: Parts) -> Parts:
        forces, found = by_chords(problem, guess[..., :free], guess[..., free:], tangent.factors)
        return joined(guess[..., :free], jnp.where(found, forces, jnp.nan))

    # Rows that curve would stop a straight step short, so the step bends with them.
    change, reached = row_change(direction), problem.rows(in_balance(unknowns + direction))
    curved = jax.tree.map(lambda new, old, linear: new - old - linear, reached, rows, change)
    bend = -newton.solve(tangent.reduced(pull_back(_weighted(worth, stiffness, curved))[0]))
    bend = tangent.extended(jnp.nan_to_num(bend, posinf=0, neginf=0))

    merit = _merit(problem, unknowns, level)
    rounding = 10 * jnp.finfo(merit.dtype).eps * (jnp.abs(merit) + problem.worth)

    def descends(trial: _Trial) -> Array:
        return trial.merit <= merit - _ARMIJO * trial.length * decrement + rounding

    def shorter(trial: _Trial) -> _Trial:
        length = _BACKTRACK * trial.length
        moved = in_balance(unknowns + length * direction + length**2 * bend)
        return _Trial(length, _merit(problem, moved, level), moved)

    first = _Trial(jnp.full_like(merit, 1 / _BACKTRACK), jnp.full_like(merit, jnp.inf), unknowns)
    trial = jax.lax.while_loop(lambda t: ~descends(t) & (t.length > _SHORTEST), shorter, first)
    moved = jnp.where(descends(trial), trial.unknowns, unknowns)
    duals = tuple(wall.stepped(*pair) for wall, *pair in zip(walls, duals, change, strict=True))
    reached = Point(moved[..., :free], moved[..., free:], duals, level)
    return reached, newton.shift, decrement, trial.length


def _judged(
    problem: HarmonicNLP, point: Point, decrement: Float[Array, ""], tolerance: float
) -> tuple[Int[Array, ""], Float[Array, ""]]:
    """The status after a step, and the level for the next."""
    rows, level = problem.rows(point.unknowns), point.level
    objective = problem.smooth(point.unknowns) + problem.priced(rows)
    optimum = jnp.maximum(jnp.abs(objective), NEGLIGIBLE_OPTIMUM * problem.worth)
    # Well inside the tolerance, so that differences of the optimum are smooth, if rounding allows.
    gap = max(tolerance / 30, min(tolerance / 3, float(jnp.finfo(level.dtype).eps) ** 0.6))
    last_level = gap * jnp.minimum(optimum / problem.worth, 1)
    at_last = level <= 1.5 * last_level

    violation = problem.violation(rows)
    feasible = violation <= tolerance
    penalty = jnp.where(feasible, 0, violation * problem.worth / level)
    centred = decrement <= _CENTRED * (level * problem.worth + 1e-3 * penalty)
    solved = centred & at_last & feasible
    hopeless = centred & (penalty > _HOPELESS * optimum) & (level < _HOPELESS**-1)
    failed = jnp.where(hopeless, Status.infeasible, Status.not_converged)
    lower = jnp.where(at_last, _FALL * level, jnp.maximum(_FALL * level, last_level))
    status = jnp.where(solved, Status.solved, failed).astype(jnp.int32)
    return status, jnp.where(centred & ~solved, lower, level)


def run(
    problem: HarmonicNLP,
    start: Point,
    tolerance: float,
    most_steps: int = MAX_STEPS,
    definite: bool = False,
) -> Outcome:
    """From a point whose forces are in balance.

    It reports `infeasible` where the violation has a local minimum above the tolerance. With
    `definite` it goes on from a saddle, where it would otherwise stop.
    """
    eps = float(jnp.finfo(start.level.dtype).eps)

    def unfinished(state: tuple[Outcome, Array]) -> Array:
        outcome, shift = state
        undecided = (outcome.status == Status.not_converged) & (outcome.iterations < most_steps)
        return undecided & jnp.isfinite(shift) & (outcome.point.level > eps)

    def advance(state: tuple[Outcome, Array]) -> tuple[Outcome, Array]:
        point, rounded = state[0].point, at_level(problem, state[0].point.level)
        if has_kinks(problem.laws):  # a new level changes their forces
            point = point._replace(forces=forces_at(rounded, point.free, point.forces))
        point, shift, decrement, length = _step(rounded, point, state[1])
        # A shift shortens the step, which must not pass for convergence.
        status, level = _judged(rounded, point, decrement * (1 + shift), tolerance)
        if definite:
            status = jnp.where(shift <= SLIGHT_SHIFT, status, jnp.int32(Status.not_converged))
        # A step that had to be cut to nothing was too bold, which a larger shift cures.
        shift = jnp.where(length < 1e-2, jnp.maximum(4 * shift, 1e-3), shift / 3)
        outcome = Outcome(point._replace(level=level), status, state[0].iterations + 1)
        return outcome, jnp.where(jnp.isnan(decrement), jnp.nan, shift)

    first = Outcome(start, jnp.int32(Status.not_converged), jnp.int32(0))
    return jax.lax.while_loop(unfinished, advance, (first, jnp.zeros_like(start.level)))[0]
