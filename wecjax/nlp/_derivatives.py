"""Derivatives of a local optimum, from its optimality conditions and never from the iterations."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ..qp import Status
from . import _interior_point
from ._balance import completed
from ._barrier import barriers
from ._interior_point import Point
from ._newton import Definite, Tangent, newton_matrix
from ._problem import HarmonicNLP, Parts, Rows
from ._rounding import at_level

_POLISH_STEPS = 100


def _conditions(problem: HarmonicNLP, point: Point) -> tuple[Parts, Rows]:
    """The Lagrangian's gradient by the free unknowns, and the rows."""

    def lagrangian(free: Parts) -> tuple[Array, Rows]:
        unknowns = completed(problem, free, point.forces)
        return problem.lagrangian(unknowns, point.duals), problem.rows(unknowns)

    return jax.grad(lagrangian, has_aux=True)(point.free)


@jax.custom_jvp
def _optimal_point(problem: HarmonicNLP, point: Point) -> Point:
    return point


@_optimal_point.defjvp
def _optimal_point_jvp(primals: Any, tangents: Any) -> tuple[Point, Point]:
    problem, point = primals[0], _optimal_point(*primals)
    fixed, at = jax.lax.stop_gradient((problem, point))
    walls = barriers(fixed, fixed.rows(at.unknowns), at.level)
    duals = tuple(wall.admitted(dual) for wall, dual in zip(walls, at.duals, strict=True))
    stiffness = tuple(wall.stiffness(dual) for wall, dual in zip(walls, duals, strict=True))
    matrix = newton_matrix(fixed, at.unknowns, Tangent.at(fixed, at.unknowns), duals, stiffness)
    newton = Definite.of(fixed, matrix, jnp.zeros_like(at.level))
    validity = jnp.where(newton.shift <= _interior_point.SLIGHT_SHIFT, 1, jnp.nan)

    def springs(rows: Rows) -> Rows:
        return jax.tree.map(jnp.multiply, stiffness, rows)

    _, by_free = jax.linearize(lambda x: _conditions(problem, point._replace(free=x)), point.free)
    _, by_duals = jax.linearize(
        lambda duals: _conditions(problem, point._replace(duals=duals))[0], point.duals
    )

    def push(gradient: Parts, rows: Rows) -> Parts:
        return gradient + by_duals(springs(rows))

    _, drift = jax.jvp(lambda problem: _conditions(problem, point), (problem,), tangents[:1])
    step = jax.lax.custom_linear_solve(
        lambda step: push(*by_free(step)),
        -push(*drift),
        lambda _, gradient: validity * newton.solve(gradient),
        symmetric=True,
    )
    dual_step = springs(jax.tree.map(jnp.add, drift[1], by_free(step)[1]))
    return point, Point(step, jnp.zeros_like(point.forces), dual_step, jnp.zeros_like(point.level))


def _polished(problem: HarmonicNLP, point: Point, solved: Bool[Array, ""]) -> Point:
    """The tolerance leaves in doubt which instants bind, and derivatives depend on that."""
    tolerance = float(jnp.finfo(point.level.dtype).eps) ** 0.48  # 3e-8 in float64
    start = point._replace(level=jnp.where(solved, point.level, 0))  # which ends the run at once
    outcome = _interior_point.run(problem, start, tolerance, _POLISH_STEPS, definite=True)
    better = solved & (outcome.status == Status.solved)
    return jax.tree.map(lambda new, old: jnp.where(better, new, old), outcome.point, point)


@jax.custom_jvp
def differentiable(problem: HarmonicNLP, point: Point, solved: Bool[Array, ""]) -> Point:
    """A solver's answer, whose free unknowns and duals take the exact optimum's derivative."""
    return point


@differentiable.defjvp
def _differentiable_jvp(primals: Any, tangents: Any) -> tuple[Point, Point]:
    def change(primals: Any, drift: HarmonicNLP) -> Point:
        exact = _polished(*jax.lax.stop_gradient(primals))
        return jax.jvp(
            lambda problem: _optimal_point(at_level(problem, exact.level), exact),
            primals[:1],
            (drift,),
        )[1]

    # The checkpoint moves the work into the backward pass, which the optimum's gradient skips.
    return differentiable(*primals), jax.checkpoint(change)(primals, tangents[0])


@jax.custom_jvp
def optimal_value(problem: HarmonicNLP, point: Point) -> Float[Array, ""]:
    """The objective at the optimum. Its derivative needs no solve (the envelope theorem)."""
    return problem.objective(point.unknowns)


@optimal_value.defjvp
def _optimal_value_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    problem, point = primals

    def lagrangian(problem: HarmonicNLP) -> Array:
        return problem.lagrangian(completed(problem, point.free, point.forces), point.duals)

    return optimal_value(*primals), jax.jvp(lagrangian, (problem,), tangents[:1])[1]
