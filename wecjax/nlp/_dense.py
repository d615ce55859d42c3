"""Dense first and second derivatives of sampled rules, in the phasors' parts.

A weight that varies in time couples harmonics p and q through its own harmonics p − q and p + q,
so one FFT stands in for a product of matrices with a row for each instant.
"""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ._problem import Parts, Sampled, Samples, Values

Weights = Float[Array, "output signal group instant"]
Matrix = Float[Array, "harmonic_part row harmonic_part unknown"]

_FEW_SIGNALS = 3  # in a group; with more, a matrix product beats a sum of products


def _real(blocks: Complex[Array, "*batch unknown"]) -> Float[Array, "*batch 2 part_unknown"]:
    """The map from the unknowns' parts to those of the products."""
    to_real = jnp.concatenate([blocks.real, -blocks.imag], axis=-1)
    return jnp.stack([to_real, jnp.concatenate([blocks.imag, blocks.real], axis=-1)], axis=-2)


def slopes(function: Callable[[Samples], Values], signals: Samples) -> Weights:
    """Each output's derivative by each signal. One pass serves all groups and instants."""

    def along(unit: Array) -> Values:
        change = jnp.broadcast_to(unit[:, None, None], signals.shape)
        return jax.jvp(lambda signals: function(signals), (signals,), (change,))[1]

    return jax.vmap(along, out_axes=1)(jnp.eye(len(signals), dtype=signals.dtype))


def _analysed(sampled: Sampled, weights: Weights) -> Float[Array, "p output_group_part q_unknown"]:
    """The map from the unknowns to the sums of weights × signals × each cosine and sine."""
    order = np.arange(1 - sampled.has_mean, sampled.harmonics + 1)
    spectrum = jnp.fft.rfft(weights) / 2

    def at(shift: np.ndarray) -> tuple[Array, Array]:
        shift = shift % sampled.instants
        mirrored = shift > sampled.instants // 2
        index = np.where(mirrored, sampled.instants - shift, shift)
        sign = np.where(mirrored, -1, 1).astype(weights.dtype)
        return spectrum.real[..., index], spectrum.imag[..., index] * sign

    (near_real, near_imag), (far_real, far_imag) = (
        at(order[:, None] - order),
        at(order[:, None] + order),
    )
    from_real = jnp.stack([near_real + far_real, near_imag + far_imag])
    from_imag = jnp.stack([far_imag - near_imag, near_real - far_real])
    coupling = jnp.stack([from_real, from_imag]).transpose(3, 0, 5, 2, 4, 1, 6)  # s b p r g a q
    maps = _real(sampled.blocks).transpose(1, 3, 2, 0, 4)  # s b g q unknown
    if len(maps) > _FEW_SIGNALS:
        product = jnp.einsum("sbprgaq,sbgqj->prgaqj", coupling, maps)
    else:
        pairs = zip(jax.lax.collapse(coupling, 0, 2), jax.lax.collapse(maps, 0, 2), strict=True)
        product = sum(left[..., None] * right[:, None] for left, right in pairs)
    return jnp.reshape(product, (len(order), -1, len(order) * maps.shape[-1]))


def law_jacobian(laws: Sequence[Sampled], unknowns: Parts) -> Matrix:
    """Of the laws' projected values."""
    rows, _, columns = unknowns.shape
    parts = []
    for law in laws:
        sums = _analysed(law, slopes(law.rule, law.signals(unknowns)))
        phasors = sums.reshape(rows, -1, 2, 2 * rows, columns).swapaxes(1, 2)
        parts.append(phasors / law.sum_of_squares[:, None, None, None, None])
    return jax.lax.collapse(jnp.concatenate(parts, axis=2), 0, 2)


def block_diagonal(blocks: Complex[Array, "harmonic unknown unknown"]) -> Matrix:
    rows, columns, _ = blocks.shape
    real = _real(blocks).swapaxes(1, 2).reshape(rows, 2 * columns, 1, 2 * columns)
    spread = real * jnp.eye(rows, dtype=real.dtype)[:, None, :, None]
    return spread.reshape(2 * rows, columns, 2 * rows, columns)


def hessian(
    blocks: Complex[Array, "harmonic unknown unknown"],
    totals: Sequence[tuple[Sampled, Callable[[Samples], Float[Array, ""]]]],
    unknowns: Parts,
) -> Matrix:
    """Of a quadratic with these blocks, plus each total of a function of sampled signals."""
    matrix = block_diagonal(blocks)
    if not totals:
        return matrix
    left, right = [], []
    for sampled, total in totals:
        right.append(_analysed(sampled, slopes(jax.grad(total), sampled.signals(unknowns))))
        left.append(jax.lax.collapse(_real(sampled.blocks), 1, 4))
    product = jnp.concatenate(left, axis=1).mT @ jnp.concatenate(right, axis=1)
    return matrix + product.reshape(matrix.shape)
