"""Marking what has no derivative, so that asking for one never gives a silent zero."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from ._errors import InputError


def _is_varied(tangents: Any) -> bool:
    return any(not isinstance(leaf, SymbolicZero) for leaf in jax.tree.leaves(tangents))


def _unknown(change: Float[Array, "..."]) -> Float[Array, "..."]:
    """NaN wherever `change` is not zero, in forward and in reverse mode."""

    def spoil(_: Any, values: Array) -> Array:
        return jnp.where(values == 0, values, jnp.nan)

    # JAX can transpose only what is declared linear, and this is the public way to declare it.
    return jax.lax.custom_linear_solve(lambda x: x, change, spoil, symmetric=True)


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def refuse_derivative(value: Float[Array, "..."], beside: Any, why: str) -> Float[Array, ""]:
    """The factor 1, for a result that depends on `value` but has no derivative by it.

    Asking for that derivative raises an error that says `why`. A gradient by a whole sea or case
    varies the arrays `beside` it too; that one goes ahead, with NaN in the entry for `value`.
    """
    return jnp.ones((), value.dtype)


@functools.partial(refuse_derivative.defjvp, symbolic_zeros=True)
def _refuse_derivative_jvp(why: str, primals: Any, tangents: Any) -> tuple[Array, Any]:
    one = refuse_derivative(*primals, why)
    change, other_changes = tangents
    if not _is_varied(change):
        return one, SymbolicZero(jax.typeof(one))
    if not _is_varied(other_changes):
        raise InputError(why)
    return one, jnp.sum(_unknown(change))


def diagnostic(figures: Any, source: Float[Array, "..."]) -> Any:
    """Figures that describe `source` and have no derivative: any that is asked for is NaN."""
    factor = refuse_derivative(source, source, "")
    return jax.tree.map(lambda figure: factor * figure, jax.lax.stop_gradient(figures))


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def refuse_unused(unused: Any, beside: Any, why: str) -> Float[Array, ""]:
    """The factor 1, for a result that a user may wrongly expect to depend on `unused`.

    Asking for that derivative raises an error that says `why`, unless `beside` is varied too.
    """
    return jnp.ones(())


@functools.partial(refuse_unused.defjvp, symbolic_zeros=True)
def _refuse_unused_jvp(why: str, primals: Any, tangents: Any) -> tuple[Array, Any]:
    if _is_varied(tangents[0]) and not _is_varied(tangents[1]):
        raise InputError(why)
    one = refuse_unused(*primals, why)
    return one, SymbolicZero(jax.typeof(one))
