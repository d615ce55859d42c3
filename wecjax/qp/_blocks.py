"""Products with one complex block for each harmonic, in the real forms that XLA runs fastest."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Complex, Float

_FEW_ENTRIES = 160  # in a block; with more, a matrix product beats a sum along the harmonics


class Parts(NamedTuple):
    """Phasors as real arrays, which XLA vectorises where it does not vectorise complex ones."""

    real: Float[Array, "*batch row harmonic"]
    imag: Float[Array, "*batch row harmonic"]

    @classmethod
    def of(cls, phasors: Complex[Array, "*batch harmonic row"], dtype: DTypeLike) -> "Parts":
        return cls(phasors.real.mT.astype(dtype), phasors.imag.mT.astype(dtype))

    def phasors(self) -> Complex[Array, "*batch harmonic row"]:
        return jax.lax.complex(self.real, self.imag).mT

    def plus(self, other: "Parts") -> "Parts":
        return Parts(self.real + other.real, self.imag + other.imag)


def multiply(
    a: Complex[Array, "harmonic row inner"], b: Complex[Array, "harmonic inner column"]
) -> Complex[Array, "harmonic row column"]:
    left = jnp.concatenate([a.real, a.imag], axis=1)
    right = jnp.concatenate([b.real, b.imag], axis=2)
    return jax.lax.complex(*_combined(jnp.matmul(left, right, precision="highest")))


def _combined(products: Float[Array, "harmonic rows columns"]) -> tuple[Array, Array]:
    """The real and imaginary parts, from the four products of two factors' parts."""
    (rr, ri), (ir, ii) = (jnp.split(half, 2, axis=2) for half in jnp.split(products, 2, axis=1))
    return rr - ii, ri + ir


class Blocks(eqx.Module):
    """Blocks arranged once, to be applied many times."""

    entries: Parts | Float[Array, "harmonic column part_row"]

    def __init__(self, blocks: Complex[Array, "harmonic row column"], dtype: DTypeLike) -> None:
        if blocks[0].size <= _FEW_ENTRIES:
            self.entries = Parts.of(jnp.moveaxis(blocks, 2, 0), dtype)
        else:
            self.entries = jnp.concatenate([blocks.real.mT, blocks.imag.mT], axis=2, dtype=dtype)

    def __call__(self, x: Parts) -> Parts:
        if not isinstance(a := self.entries, Parts):
            rows = jnp.stack([x.real.T, x.imag.T], axis=1)
            real, imag = _combined(jnp.matmul(rows, a, precision="highest"))
            return Parts(real[:, 0].T, imag[:, 0].T)
        real, imag, zero = x.real[:, None], x.imag[:, None], jnp.zeros((), x.real.dtype)
        terms = Parts(a.real * real - a.imag * imag, a.real * imag + a.imag * real)
        return jax.lax.reduce(terms, Parts(zero, zero), Parts.plus, (0,))
