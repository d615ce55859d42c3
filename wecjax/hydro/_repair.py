"""The nearest physical damping matrix."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

_Matrices = Float[Array, "*batch device device"]


def symmetric_part(matrix: _Matrices) -> _Matrices:
    return (matrix + matrix.mT) / 2


@jax.custom_jvp
def repair_damping(matrix: _Matrices) -> _Matrices:
    """The nearest symmetric matrix without negative eigenvalues. Repairing twice adds nothing."""
    matrix = symmetric_part(matrix)
    values, vectors = jnp.linalg.eigh(matrix)
    return matrix - symmetric_part((vectors * jnp.minimum(values, 0)[..., None, :]) @ vectors.mT)


@repair_damping.defjvp
def _repair_damping_jvp(primals: Any, tangents: Any) -> tuple[_Matrices, _Matrices]:
    # Symmetric layouts repeat eigenvalues, where the derivative of eigh fails. The derivative
    # of a matrix function needs only divided differences (Daleckii and Krein).
    values, vectors = jnp.linalg.eigh(symmetric_part(primals[0]))
    row, column = values[..., :, None], values[..., None, :]
    straddles = (row >= 0) != (column >= 0)
    span = jnp.where(straddles, jnp.abs(row - column), 1)
    slope = jnp.where(straddles, jnp.maximum(row, column) / span, row >= 0)
    change = vectors.mT @ symmetric_part(tangents[0]) @ vectors
    return repair_damping(*primals), vectors @ (slope * change) @ vectors.mT
