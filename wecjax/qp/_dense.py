"""Small dense QPs, as in MPC. They are nearly linear programs, which ADMM finds slow."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._derivatives import optimal_point
from ._form import AbstractForm, Rows, Square, Unknowns
from ._interior_point import MAX_STEPS, Point, advance


class DenseQP(AbstractForm):
    """Minimise ½ uᵀ hessian u + linearᵀ u subject to matrix u ≤ bound.

    Unknowns, rows and objective should be of order one. Bounds may be infinite.

    Args:
        hessian: A positive semidefinite matrix over the unknowns.
        linear: The objective's slope where the unknowns are zero.
        matrix: A row for each constraint.
        bound: Each row's upper bound.
    """

    hessian: Square
    linear: Unknowns
    matrix: Float[Array, "row real_unknown"]
    bound: Rows

    def objective(self, u: Unknowns) -> Float[Array, ""]:
        return u @ (self.hessian @ u / 2 + self.linear)

    def present(self) -> Bool[Array, " row"]:
        return ~jnp.isposinf(self.bound)

    def rows(self, u: Unknowns) -> Rows:
        return jnp.where(self.present(), self.matrix @ u - self.bound, 0)

    def newton_matrix(self, u: Unknowns, duals: Rows, weight: Rows) -> Square:
        return self.hessian + self.matrix.T @ (weight[:, None] * self.matrix)


class DenseSolution(NamedTuple):
    """Unless `solved`, `u` is zero, so that a caller's fallback keeps finite derivatives."""

    u: Unknowns
    solved: Bool[Array, ""]


class _Search(NamedTuple):
    point: Point
    best: Point
    error: Float[Array, ""]
    steps: Array
    done: Array


def _error(problem: DenseQP, point: Point) -> Float[Array, ""]:
    duals, rows = problem.present() * point.duals, problem.rows(point.u)
    pull = jnp.abs(problem.linear) + jnp.abs(problem.hessian @ point.u)
    pull += duals @ jnp.abs(problem.matrix)
    stationarity = jnp.max(jnp.abs(problem.gradient(point.u, duals)) / (1 + pull))
    gap = jnp.sum(jnp.abs(duals * rows)) / (1 + jnp.abs(problem.objective(point.u)))
    return jnp.max(jnp.stack([jnp.max(rows, initial=0), stationarity, gap]))


@eqx.filter_jit
def solve_dense(problem: DenseQP) -> DenseSolution:
    """Solve by the interior-point method, to 2e-6 or better in float64.

    `u` differentiates in forward and reverse mode. An infeasible problem is not `solved`.
    """
    fixed = jax.lax.stop_gradient(problem)
    # Derivatives match differences only once the barrier is tiny, but rounding can stop a
    # degenerate problem short of that.
    wanted, enough = (jnp.finfo(fixed.linear.dtype).eps ** power for power in (0.7, 0.37))
    u = jnp.zeros_like(fixed.linear)
    size = 1 + jnp.max(jnp.abs(fixed.linear)) / 100
    start = Point(u, jnp.maximum(jnp.abs(fixed.rows(u)), 1), jnp.full_like(fixed.bound, size))

    def step(search: _Search) -> _Search:
        point = advance(fixed, search.point)
        error = _error(fixed, point)
        stalled = jnp.isnan(error) | ((error >= search.error) & (search.error <= enough))
        done = stalled | (error <= wanted)
        best = jax.tree.map(
            lambda *pair: jnp.where(error < search.error, *pair), point, search.best
        )
        return _Search(point, best, jnp.fmin(error, search.error), search.steps + 1, done)

    first = _Search(start, start, jnp.full_like(size, jnp.inf), jnp.int32(0), jnp.asarray(False))
    last = jax.lax.while_loop(lambda search: ~search.done & (search.steps < MAX_STEPS), step, first)
    point, solved = last.best, last.error <= enough
    found = jnp.where(solved, point.u, 0), jnp.where(solved & fixed.present(), point.duals, 0)
    return DenseSolution(jnp.where(solved, optimal_point(problem, *found)[0], 0), solved)
