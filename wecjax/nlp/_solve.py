"""The one entry point: choose a method, try each start, attach derivatives."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex, Float, Int

from .._memory import require_memory
from ..qp import AbstractSolver, Status
from . import _interior_point, _splitting
from ._balance import completed, forces_at, joined
from ._barrier import barriers
from ._derivatives import differentiable, optimal_value
from ._interior_point import Outcome, Point
from ._problem import HarmonicNLP, Rows, as_parts, as_phasors
from ._rounding import at_level

# In real free unknowns.
_SMALL = 250  # up to here Newton steps cost so little that ADMM does not pay
_DENSE_LIMIT = 2500  # beyond it they cost too much to stand by
_HANDOVER = 4000  # iterations of ADMM, after which they take over
_SPLITTING_TOLERANCE = 1e-4  # they also take over here, if a tighter one is asked for
_NEAR = 1e-2
_AGREEMENT = 2e-3  # of the optima from several starts


class Start(NamedTuple):
    """Where a search begins. The lower its `level`, the nearer it stays."""

    free: Complex[Array, "*start harmonic free"]
    level: Float[Array, "*start"]


class Effort(NamedTuple):
    """How many of the starts to try: the `least`, and up to the `most` while their optima differ.

    Any starts beyond the `most` are spares, in case none of the first is solved.
    """

    least: int
    most: int


class Solution(eqx.Module):
    """Unless it is solved, `unknowns`, `value` and `multipliers` are NaN, as are their
    derivatives. `free` is always finite, so that it can start another solve."""

    unknowns: Complex[Array, "harmonic unknown"]
    value: Float[Array, ""]
    multipliers: Rows
    status: Int[Array, ""]
    iterations: Int[Array, ""]
    free: Complex[Array, "harmonic free"]


def _first_point(problem: HarmonicNLP, start: Start) -> Point:
    free = as_parts(start.free)
    forces = jnp.zeros((len(free), 2, len(problem.force_size)), free.dtype)
    problem = at_level(problem, start.level)
    forces = forces_at(problem, free, forces)
    walls = barriers(problem, problem.rows(joined(free, forces)), start.level)
    return Point(free, forces, tuple(wall.slope for wall in walls), start.level)


def _size(problem: HarmonicNLP) -> int:
    return 2 * len(problem.linear) * problem.free


def dense_bytes(problem: HarmonicNLP) -> float:
    """The memory that the interior-point method takes."""
    parts = [*problem.laws, *problem.costs, *(each.sampled for each in problem.inequalities)]
    rows, unknowns = 2 * len(problem.linear), problem.linear.shape[1]
    signals = sum(part.offset[0].size for part in parts)
    pairs = sum(part.offset[0].size * part.offset.shape[1] for part in parts)
    return 8.0 * rows**2 * (6 * unknowns**2 + 3 * signals * unknowns + 3 * pairs)


def _handed_over(
    problem: HarmonicNLP, first: Point, tolerance: float, iterations: Int[Array, ""]
) -> Outcome:
    """ADMM, and then the interior-point method for whatever that leaves undone."""
    quick = _splitting.run(problem, first, max(tolerance, _SPLITTING_TOLERANCE), iterations)
    done = (quick.status == Status.solved) & (tolerance >= _SPLITTING_TOLERANCE)
    # Going on from a point that is near keeps to its optimum. Its level is its error.
    near = quick.point.level < _NEAR
    start = jax.tree.map(lambda *pair: jnp.where(near, *pair), quick.point, first)
    # Under vmap a condition would run both branches, but a level of zero ends the run at once.
    sure = _interior_point.run(problem, start._replace(level=start.level * ~done), tolerance)
    chosen = jax.tree.map(lambda *pair: jnp.where(done, *pair), quick, sure)
    return chosen._replace(iterations=quick.iterations + sure.iterations)


def _from_start(
    problem: HarmonicNLP, start: Start, spare: Bool[Array, ""], tolerance: float, most: int
) -> Outcome:
    """A `spare` start follows a failure, and so goes straight to the surer method if it can."""
    first, size = _first_point(problem, start), _size(problem)
    if size <= _SMALL or not _splitting.takes(problem):
        require_memory(
            dense_bytes(problem),
            f"a nonlinear problem of {size:,} unknowns",
            "Use fewer devices or harmonics, or leave out limits on power and nonlinear springs",
        )
        return _interior_point.run(problem, first, tolerance, min(most, _interior_point.MAX_STEPS))
    if size > _DENSE_LIMIT or most <= _HANDOVER:
        return _splitting.run(problem, first, tolerance, most * ~spare)
    return _handed_over(problem, first, tolerance, _HANDOVER * ~spare)


class _Tries(NamedTuple):
    tried: Int[Array, ""]
    best: Outcome
    least: Float[Array, ""]  # of the optima so far; infinite while there is none
    greatest: Float[Array, ""]


def _best(problem: HarmonicNLP, starts: Start, effort: Effort, solver: AbstractSolver) -> Outcome:
    tolerance = solver.tolerance

    def unfinished(tries: _Tries) -> Array:
        disagree = tries.greatest - tries.least > _AGREEMENT * jnp.abs(tries.least)
        wanted = (tries.tried < effort.least) | (disagree & (tries.tried < effort.most))
        return wanted | (jnp.isinf(tries.least) & (tries.tried < len(starts.level)))

    def one_more(tries: _Tries) -> _Tries:
        spare = tries.tried >= effort.most
        start = jax.tree.map(lambda stack: stack[tries.tried], starts)
        found = _from_start(problem, start, spare, tolerance, solver.max_iterations)
        solved = found.status == Status.solved
        value = at_level(problem, found.point.level).objective(found.point.unknowns)
        # Optima that tie within the tolerance are one, and the earlier start keeps it.
        better = solved & (value + tolerance * jnp.abs(value) < tries.least)
        kept = better | (tries.tried == 0)
        best = jax.tree.map(lambda *pair: jnp.where(kept, *pair), found, tries.best)
        least, tried = jnp.where(better, value, tries.least), tries.tried + 1
        to_spares = jnp.isinf(least) & (tried == effort.least)
        return _Tries(
            tried=jnp.where(to_spares, effort.most, tried),
            best=best._replace(iterations=tries.best.iterations + found.iterations),
            least=least,
            greatest=jnp.where(solved, jnp.maximum(value, tries.greatest), tries.greatest),
        )

    shapes = jax.eval_shape(_first_point, problem, jax.tree.map(lambda x: x[0], starts))
    point, zero = jax.tree.map(lambda s: jnp.zeros(s.shape, s.dtype), shapes), jnp.int32(0)
    unknown = jnp.full_like(problem.constant, jnp.inf)
    first = _Tries(zero, Outcome(point, zero, zero), unknown, -unknown)
    return jax.lax.while_loop(unfinished, one_more, first).best


def solve(
    problem: HarmonicNLP,
    starts: Start,
    effort: Effort,
    solver: AbstractSolver,
    nan_on_failure: bool = True,
) -> Solution:
    """The best local optimum from a stack of starts.

    It differentiates in forward and reverse mode. Of `solver` it takes only the settings.
    """
    fixed, starts = jax.lax.stop_gradient((problem, starts))
    outcome = _best(fixed, starts, effort, solver)
    solved = outcome.status == Status.solved
    found = jax.tree.map(lambda x: jnp.where(solved, x, 0), outcome.point)
    found = found._replace(level=outcome.point.level)
    problem = at_level(problem, found.level)
    point = differentiable(problem, found, solved)
    # A factor, unlike a selection, carries the failure into derivatives too.
    validity = jnp.where(solved | (not nan_on_failure), 1, jnp.nan).astype(found.free.dtype)
    worth = problem.row_worth(point.duals)
    return Solution(
        unknowns=as_phasors(completed(problem, point.free, found.forces)) * validity,
        value=optimal_value(problem, point) * validity,
        multipliers=jax.tree.map(lambda *pair: validity * jnp.multiply(*pair), worth, point.duals),
        status=outcome.status,
        iterations=outcome.iterations,
        free=as_phasors(found.free),
    )
