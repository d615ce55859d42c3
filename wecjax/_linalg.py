"""Linear algebra on stacks of matrices, in batches that cannot deadlock a CPU.

jaxlib hands a large batch of LAPACK work to its thread pool, and blocks one of that pool's own
threads until it is done. When every thread does so at once, as with a JAX device on each core,
none is left to work. A batch below its threshold runs where it is.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Inexact

_THRESHOLD = 200_000  # operations in one batch

Matrices = Inexact[Array, "*batch row column"]


def in_batches(function: Callable[..., Any], work: int, *stacks: Array) -> Any:
    """`vmap`, for a function whose largest factorisation takes `work` operations."""
    count, whole = len(stacks[0]), jax.vmap(function)
    if count * work < _THRESHOLD:
        return whole(*stacks)
    sizes = [size for size in range(2, count) if count % size == 0 and size * work < _THRESHOLD]

    def in_turn(*stacks: Array) -> Any:
        return jax.lax.map(lambda row: function(*row), stacks, batch_size=max(sizes, default=None))

    return jax.lax.platform_dependent(*stacks, cpu=in_turn, default=whole)


def _stacked(function: Callable[..., Any], factor: int, *matrices: Matrices) -> Any:
    if matrices[0].ndim != 3:
        return function(*matrices)
    size, widest = matrices[0].shape[-1], max(matrix.shape[-1] for matrix in matrices)
    return in_batches(function, factor * size**2 * widest, *matrices)


def inv(matrices: Matrices) -> Matrices:
    return _stacked(jnp.linalg.inv, 3, matrices)


def solve(matrices: Matrices, columns: Matrices) -> Matrices:
    return _stacked(jnp.linalg.solve, 3, matrices, columns)


def cholesky(matrices: Matrices) -> Matrices:
    return _stacked(jnp.linalg.cholesky, 3, matrices)


def eigh(matrices: Matrices) -> tuple[Inexact[Array, "*batch row"], Matrices]:
    return _stacked(jnp.linalg.eigh, 12, matrices)
