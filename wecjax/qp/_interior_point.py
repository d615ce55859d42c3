"""Mehrotra's predictor-corrector method, for what ADMM finds slow."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._certificates import Judge
from ._form import AbstractForm, Rows, Unknowns
from ._harmonic_form import HarmonicForm
from ._solution import Iterate, Outcome, Status

MAX_STEPS = 80
_TO_BOUNDARY = 0.99


class Point(NamedTuple):
    u: Unknowns
    slacks: Rows
    duals: Rows


def _longest_step(point: Point, step: Point) -> Float[Array, ""]:
    """The multiple of `step` that first brings a slack or dual to zero; at most 2."""
    shrinkage = jnp.maximum(-step.slacks / point.slacks, -step.duals / point.duals)
    return 1 / jnp.max(shrinkage, initial=0.5)


def _moved(point: Point, step: Point, length: Float[Array, ""]) -> Point:
    return jax.tree.map(lambda value, change: value + length * change, point, step)


def advance(form: AbstractForm, point: Point) -> Point:
    present = form.present()
    u, slacks, duals = point
    values, jacobian = jax.linearize(lambda u: form.rows(u), u)
    transposed = jax.linear_transpose(jacobian, u)
    gradient, hessian = jax.linearize(lambda u: form.gradient(u, duals), u)
    # Each row yields a little to its dual's step, which keeps the matrix's condition in range.
    give = jnp.finfo(u.dtype).eps ** 0.55 / (1 + duals)
    weight = present / (slacks / duals + give)
    solve = form.newton_solver(u, duals, weight)
    infeasibility = present * (values + slacks)

    def direction(complementarity: Rows) -> Point:
        def refine(_: int, step: Point) -> Point:
            du = step.u - solve(gradient + hessian(step.u) + transposed(step.duals)[0])
            change = weight * jacobian(du - step.u)
            return Point(du, step.slacks - slacks / duals * change, step.duals + change)

        pressure = weight * (infeasibility - complementarity / duals)
        first = Point(jnp.zeros_like(u), give * pressure - infeasibility, pressure)
        return jax.lax.fori_loop(0, 2, refine, first)

    def mean_gap(point: Point) -> Float[Array, ""]:
        return jnp.sum(present * point.slacks * point.duals) / jnp.maximum(jnp.sum(present), 1)

    predictor = direction(slacks * duals)
    predicted = _moved(point, predictor, jnp.minimum(1, _longest_step(point, predictor)))
    gap = jnp.maximum(mean_gap(point), jnp.finfo(u.dtype).tiny)
    target = gap * (mean_gap(predicted) / gap) ** 3
    step = direction(slacks * duals + predictor.slacks * predictor.duals - target)
    return _moved(point, step, jnp.minimum(1, _TO_BOUNDARY * _longest_step(point, step)))


# One after another under vmap: each dense matrix is large, and few problems need one.
@jax.custom_batching.sequential_vmap
def finish(judge: Judge, outcome: Outcome) -> Outcome:
    """Solve from scratch if `outcome` is undecided; otherwise return it."""
    problem, form = judge.problem, HarmonicForm(judge.problem)

    def unfinished(state: tuple[Point, Outcome]) -> Array:
        point, latest = state
        within_budget = latest.iterations < outcome.iterations + MAX_STEPS
        return (latest.status == Status.not_converged) & within_budget & jnp.isfinite(point.u[0])

    def step(state: tuple[Point, Outcome]) -> tuple[Point, Outcome]:
        point = advance(form, state[0])
        iterate = form.unflatten(point.u, point.duals)
        status = judge.status(iterate, state[1].iterate)
        return point, Outcome(iterate, status, state[1].iterations + 1)

    def run() -> Outcome:
        u, weights = form.flatten(Iterate.cold(problem))
        slacks = jnp.maximum(jnp.abs(form.rows(u)), 1)
        duals = jnp.maximum(weights, 10 / max(problem.lower.size, 1))
        return jax.lax.while_loop(unfinished, step, (Point(u, slacks, duals), outcome))[1]

    return jax.lax.cond(outcome.status == Status.not_converged, run, lambda: outcome)
