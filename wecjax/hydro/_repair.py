"""The nearest physical damping matrix."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .. import _linalg

_Matrices = Float[Array, "*batch dof dof"]


def symmetric_part(matrix: _Matrices) -> _Matrices:
    """(M + Mᵀ) / 2.

    Args:
        matrix: Any square matrices.
    """
    return (matrix + matrix.mT) / 2


def damping_units(damping: Float[Array, "frequency dof dof"]) -> Float[Array, "dof dof"]:
    """A size for each entry, so that a repair treats translations and rotations alike.

    Args:
        damping: In N/(m/s), or N·m/(rad/s).
    """
    largest = jnp.abs(jnp.diagonal(jax.lax.stop_gradient(damping), axis1=1, axis2=2)).max(axis=0)
    root = jnp.sqrt(jnp.maximum(largest, 1e-8 * largest.max() + 1e-30))
    return root[:, None] * root


@jax.custom_jvp
def repair_damping(matrix: _Matrices) -> _Matrices:
    """The nearest symmetric matrix without negative eigenvalues. Repairing twice adds nothing.

    Args:
        matrix: Damping matrices, divided by their `damping_units`.
    """
    matrix = symmetric_part(matrix)
    values, vectors = _linalg.eigh(matrix)
    return matrix - symmetric_part((vectors * jnp.minimum(values, 0)[..., None, :]) @ vectors.mT)


@repair_damping.defjvp
def _repair_damping_jvp(primals: Any, tangents: Any) -> tuple[_Matrices, _Matrices]:
    # Symmetric layouts repeat eigenvalues, where the derivative of eigh fails. The derivative
    # of a matrix function needs only divided differences (Daleckii and Krein).
    values, vectors = _linalg.eigh(symmetric_part(primals[0]))
    row, column = values[..., :, None], values[..., None, :]
    straddles = (row >= 0) != (column >= 0)
    span = jnp.where(straddles, jnp.abs(row - column), 1)
    slope = jnp.where(straddles, jnp.maximum(row, column) / span, row >= 0)
    change = vectors.mT @ symmetric_part(tangents[0]) @ vectors
    return repair_damping(*primals), vectors @ (slope * change) @ vectors.mT
