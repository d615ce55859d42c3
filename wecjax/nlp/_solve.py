"""The one entry point: choose a method, try each start, attach derivatives."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Int

from ..qp import Status
from . import _interior_point
from ._balance import by_newton, completed, demanded, joined
from ._barrier import barriers
from ._derivatives import differentiable, optimal_value
from ._interior_point import Outcome, Point
from ._problem import HarmonicNLP, Rows, as_parts, as_phasors


class Start(NamedTuple):
    """Where a search begins. The lower its `level`, the nearer it stays."""

    free: Complex[Array, "*start harmonic free"]
    level: Float[Array, "*start"]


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
    if problem.implicit:
        forces, found = by_newton(problem.laws, free, forces, problem.force_size)
        forces = jnp.where(found, forces, jnp.nan)
    else:
        forces = demanded(problem.laws, joined(free, forces))
    walls = barriers(problem, problem.rows(joined(free, forces)), start.level)
    return Point(free, forces, tuple(wall.slope for wall in walls), start.level)


def _best(problem: HarmonicNLP, outcomes: Outcome) -> Outcome:
    values = jax.lax.map(lambda point: problem.objective(point.unknowns), outcomes.point)
    solved = outcomes.status == Status.solved
    # Without a solution, one start that did not converge leaves infeasibility in doubt.
    chosen = jnp.where(
        jnp.any(solved), jnp.argmin(jnp.where(solved, values, jnp.inf)), jnp.argmax(outcomes.status)
    )
    best = jax.tree.map(lambda stack: stack[chosen], outcomes)
    return best._replace(iterations=jnp.sum(outcomes.iterations, dtype=jnp.int32))


def solve(
    problem: HarmonicNLP,
    starts: Start,
    tolerance: float,
    max_iterations: int,
    nan_on_failure: bool = True,
) -> Solution:
    """The best local optimum from a stack of starts. It differentiates in both modes."""
    fixed, starts = jax.lax.stop_gradient((problem, starts))
    steps = min(max_iterations, _interior_point.MAX_STEPS)

    def from_start(start: Start) -> Outcome:
        return _interior_point.run(fixed, _first_point(fixed, start), tolerance, steps)

    outcome = _best(fixed, jax.lax.map(from_start, starts))
    solved = outcome.status == Status.solved
    found = jax.tree.map(lambda x: jnp.where(solved, x, 0), outcome.point)
    found = found._replace(level=outcome.point.level)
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
