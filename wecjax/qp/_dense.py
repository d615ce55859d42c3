"""Small dense QPs, as in MPC. They are nearly linear programs, which ADMM finds slow."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._derivatives import optimal_point
from ._form import AbstractForm, Rows, Unknowns
from ._interior_point import MAX_STEPS, Point, advance


class DenseQP(AbstractForm):
    """Minimise ½ uᵀ hessian u + linearᵀ u subject to matrix u ≤ bound.

    Unknowns, rows and objective should be of order one. Bounds may be infinite.
    """

    hessian: Float[Array, "real_unknown real_unknown"]
    linear: Unknowns
    matrix: Float[Array, "row real_unknown"]
    bound: Rows

    def objective(self, u: Unknowns) -> Float[Array, ""]:
        return u @ (self.hessian @ u / 2 + self.linear)

    def present(self) -> Bool[Array, " row"]:
        return ~jnp.isposinf(self.bound)

    def rows(self, u: Unknowns) -> Rows:
        return jnp.where(self.present(), self.matrix @ u - self.bound, 0)

    def newton_matrix(self, weight: Rows) -> Float[Array, "real_unknown real_unknown"]:
        return self.hessian + self.matrix.T @ (weight[:, None] * self.matrix)


class DenseSolution(NamedTuple):
    """Unless `solved`, `u` is zero, so that a caller's fallback keeps finite derivatives."""

    u: Unknowns
    solved: Bool[Array, ""]


def _error(problem: DenseQP, point: Point) -> Float[Array, ""]:
    duals, rows = problem.present() * point.duals, problem.rows(point.u)
    pull = jnp.abs(problem.linear) + jnp.abs(problem.hessian @ point.u)
    pull += duals @ jnp.abs(problem.matrix)
    stationarity = jnp.max(jnp.abs(problem.gradient(point.u, duals)) / (1 + pull))
    gap = jnp.sum(jnp.abs(duals * rows)) / (1 + jnp.abs(problem.objective(point.u)))
    return jnp.max(jnp.stack([jnp.max(rows, initial=0), stationarity, gap]))


@eqx.filter_jit
def solve_dense(problem: DenseQP) -> DenseSolution:
    """Solve by the interior-point method, to about the square root of the precision.

    `u` differentiates in forward and reverse mode. An infeasible problem is not `solved`.
    """
    fixed = jax.lax.stop_gradient(problem)
    tolerance = 2 * jnp.finfo(fixed.linear.dtype).eps ** 0.5
    u = jnp.zeros_like(fixed.linear)
    size = 1 + jnp.max(jnp.abs(fixed.linear)) / max(len(fixed.bound), 1)
    start = Point(u, jnp.maximum(jnp.abs(fixed.rows(u)), 1), jnp.full_like(fixed.bound, size))

    def step(state: tuple[Point, Array, Array]) -> tuple[Point, Array, Array]:
        point = advance(fixed, state[0])
        return point, _error(fixed, point), state[2] + 1

    point, error, _ = jax.lax.while_loop(
        lambda state: (state[1] > tolerance) & (state[2] < MAX_STEPS),
        step,
        (start, jnp.full_like(size, jnp.inf), jnp.int32(0)),
    )
    solved = error <= tolerance
    found = jnp.where(solved, point.u, 0), jnp.where(solved & fixed.present(), point.duals, 0)
    return DenseSolution(jnp.where(solved, optimal_point(problem, *found)[0], 0), solved)
