"""Mehrotra's predictor-corrector method, which finishes what ADMM finds slow."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from . import _inequalities as flat
from ._certificates import Judge
from ._inequalities import Rows, Unknowns
from ._solution import Iterate, Outcome, Status

_MAX_STEPS = 80
_TO_BOUNDARY = 0.99


class _Point(NamedTuple):
    u: Unknowns
    slacks: Rows
    duals: Rows


def _longest_step(point: _Point, step: _Point) -> Float[Array, ""]:
    """The multiple of `step` that first brings a slack or dual to zero; at most 2."""
    shrinkage = jnp.maximum(-step.slacks / point.slacks, -step.duals / point.duals)
    return 1 / jnp.max(shrinkage, initial=0.5)


def _moved(point: _Point, step: _Point, length: Float[Array, ""]) -> _Point:
    return jax.tree.map(lambda value, change: value + length * change, point, step)


def _advance(judge: Judge, point: _Point) -> _Point:
    problem, present = judge.problem, flat.present(judge.problem)
    u, slacks, duals = point
    values, jacobian = jax.linearize(lambda u: flat.rows(problem, u), u)
    transposed = jax.linear_transpose(jacobian, u)
    gradient, hessian = jax.linearize(lambda u: jax.grad(flat.lagrangian, 1)(problem, u, duals), u)
    weight = present * duals / slacks
    solve = flat.newton_solver(problem, weight)
    infeasibility = present * (values + slacks)

    def direction(complementarity: Rows) -> _Point:
        def refine(_: int, step: _Point) -> _Point:
            du = step.u - solve(gradient + hessian(step.u) + transposed(step.duals)[0])
            change = jacobian(du - step.u)
            return _Point(du, step.slacks - change, step.duals + weight * change)

        pressure = present * (duals * infeasibility - complementarity) / slacks
        return jax.lax.fori_loop(0, 2, refine, _Point(jnp.zeros_like(u), -infeasibility, pressure))

    def mean_gap(point: _Point) -> Float[Array, ""]:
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
    problem = judge.problem

    def unfinished(state: tuple[_Point, Outcome]) -> Array:
        point, latest = state
        within_budget = latest.iterations < outcome.iterations + _MAX_STEPS
        return (latest.status == Status.not_converged) & within_budget & jnp.isfinite(point.u[0])

    def step(state: tuple[_Point, Outcome]) -> tuple[_Point, Outcome]:
        point = _advance(judge, state[0])
        iterate = flat.unflatten(problem, point.u, flat.present(problem) * point.duals)
        status = judge.status(iterate, state[1].iterate)
        return point, Outcome(iterate, status, state[1].iterations + 1)

    def run() -> Outcome:
        u, weights = flat.flatten(problem, Iterate.cold(problem))
        slacks = jnp.maximum(jnp.abs(flat.rows(problem, u)), 1)
        duals = jnp.maximum(weights, 10 / max(problem.lower.size, 1))
        return jax.lax.while_loop(unfinished, step, (_Point(u, slacks, duals), outcome))[1]

    return jax.lax.cond(outcome.status == Status.not_converged, run, lambda: outcome)
