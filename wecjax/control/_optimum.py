"""The optimum of a posed problem, in one form from either solver."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from .. import nlp, qp
from .._arrays import require_shape
from ._convexity import has_convex_limits
from ._machine import Unknowns
from ._nonlinear import NonlinearProblem, default_effort
from ._problem import ControlProblem
from ._terms import AbstractTerm


class Optimum(NamedTuple):
    unknowns: Unknowns
    objective: Float[Array, ""]
    prices: dict[str, Float[Array, " column"]]
    status: Int[Array, ""]
    iterations: Int[Array, ""]
    iterate: qp.Iterate


def _require_like(warm_start: qp.Iterate | None, cold: qp.Iterate, names: Sequence[str]) -> None:
    for name in names if warm_start is not None else ():
        meaning = "that of a plan with the same grid, terms and uncertainty"
        shape = getattr(cold, name).shape
        require_shape(f"warm_start.{name}", getattr(warm_start, name), shape, meaning)


def quadratic_optimum(
    problem: ControlProblem, solver: qp.AbstractSolver, warm_start: qp.Iterate | None, polish: bool
) -> Optimum:
    posed = problem.posed()
    _require_like(warm_start, qp.Iterate.cold(posed), ("x", "multipliers", "weights"))
    found = qp.solve(posed, solver, warm_start, polish=polish)
    prices = problem.prices(found.prices, found.x, found.iterate.weights)
    return Optimum(found.x, -found.value, prices, found.status, found.iterations, found.iterate)


def nonlinear_optimum(
    quadratic: ControlProblem,
    terms: Sequence[AbstractTerm],
    solver: qp.AbstractSolver,
    warm_start: qp.Iterate | None,
    count: int | None,
) -> Optimum:
    problem = NonlinearProblem(quadratic, terms)
    cold = qp.Iterate(quadratic.machine.blocked, jnp.zeros((0, 1)), jnp.zeros((0, 1)))
    _require_like(warm_start, cold, ("x",))
    effort = nlp.Effort(count, count) if count else default_effort(quadratic.machine, terms)
    starts = problem.starts(effort.most, warm_start and warm_start.x)
    found = nlp.solve(problem.posed(), starts, effort, solver)
    status = found.status
    if not has_convex_limits(quadratic.machine, terms):  # then infeasibility has no proof
        status = jnp.where(status == qp.Status.infeasible, qp.Status.not_converged, status)
    ending = status.astype(jnp.int32), found.iterations, dataclasses.replace(cold, x=found.free)
    return Optimum(found.unknowns, -found.value, problem.prices(found), *ending)
