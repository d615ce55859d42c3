"""Sharpening a solver's answer before it is differentiated.

An answer within the default tolerance gives the power well. But it leaves in doubt which of
several neighbouring instants bind, and it is loose in the directions that barely change the
power. The derivative of the motion depends on both. A few interior-point steps settle them.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ._derivatives import optimal_point
from ._form import AbstractForm, Rows, Unknowns
from ._interior_point import Point, advance

_MOST_STEPS = 20  # five to eight are usual

_Pair = tuple[Unknowns, Rows]


class _Search(NamedTuple):
    latest: Point
    best: _Pair
    least_error: Float[Array, ""]
    steps: Int[Array, ""]


def _error(form: AbstractForm, u: Unknowns, duals: Rows) -> Float[Array, ""]:
    """How far a point of a scaled problem is from meeting the optimality conditions."""
    rows = form.rows(u)
    violation = jnp.max(rows, initial=0)
    gap = jnp.sum(jnp.abs(duals * rows))
    stationarity = jnp.max(jnp.abs(form.gradient(u, duals)))
    return jnp.max(jnp.stack([violation, gap, stationarity / 100]))


def _polish(form: AbstractForm, u: Unknowns, duals: Rows, solved: Bool[Array, ""]) -> _Pair:
    wanted = jnp.finfo(u.dtype).eps ** 0.63  # 1e-10 in float64
    first_error = _error(form, u, duals)

    # The method needs an interior, so start inside by about as much as the answer is off.
    margin = jnp.clip(first_error, 1e-6, 1e-2)
    slacks = jnp.maximum(-form.rows(u), margin)
    start = Point(u, slacks, jnp.maximum(duals, margin**2 / (10 * slacks)))

    def unfinished(search: _Search) -> Array:
        hopeful = (search.steps < _MOST_STEPS) & jnp.isfinite(search.latest.u[0])
        return solved & hopeful & (search.least_error > wanted)

    def step(search: _Search) -> _Search:
        latest = advance(form, search.latest)
        found = latest.u, form.present() * latest.duals
        error = _error(form, *found)
        better = error < search.least_error
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), found, search.best)
        return _Search(latest, best, jnp.fmin(error, search.least_error), search.steps + 1)

    first = _Search(start, (u, duals), first_error, jnp.int32(0))
    return jax.lax.while_loop(unfinished, step, first).best


class Optimum(NamedTuple):
    """Two copies of the unknowns and duals, which share the exact optimum's derivative."""

    found: _Pair  # always the solver's own answer, so that the objective needs no polish
    polished: _Pair


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def differentiable(
    polish_values: bool, form: AbstractForm, u: Unknowns, duals: Rows, solved: Bool[Array, ""]
) -> Optimum:
    """A solver's answer, which is polished only while it is being differentiated.

    Compiled code drops the polish unless it uses the `polished` values, or a derivative of either
    copy. Without `polish_values` both copies keep the solver's values.
    """
    return Optimum((u, duals), (u, duals))


@differentiable.defjvp
def _differentiable_jvp(
    polish_values: bool, primals: Any, tangents: Any
) -> tuple[Optimum, Optimum]:
    def exact_and_change(primals: Any, drift: AbstractForm) -> tuple[_Pair, _Pair]:
        exact = _polish(*jax.lax.stop_gradient(primals))
        return jax.jvp(lambda form: optimal_point(form, *exact), primals[:1], (drift,))

    answer = differentiable(polish_values, *primals)
    if polish_values:
        exact, change = exact_and_change(primals, tangents[0])
        return answer._replace(polished=exact), Optimum(change, change)
    # The checkpoint moves the polish into the backward pass, which the power's gradient skips.
    change = jax.checkpoint(lambda *given: exact_and_change(*given)[1])(primals, tangents[0])
    return answer, Optimum(change, change)
