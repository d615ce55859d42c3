"""Modified Bessel functions Kₙ on the closed right half plane.

One function serves every partial wave: evanescent modes take a real argument, and the
propagating mode an imaginary one, since Kₙ(ix) = (π/2) (−i)ⁿ⁺¹ (Jₙ(x) − i Yₙ(x)).
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

_CROSSOVER = 3.0
_TERMS = 14
_FRACTION_DEPTH = 40

_Pair = tuple[Complex[Array, "..."], Complex[Array, "..."]]


def _series(z: Complex[Array, "..."]) -> _Pair:
    k = np.arange(_TERMS)
    factorial = np.cumprod(np.maximum(k, 1), dtype=np.float64)
    digamma = np.cumsum(np.where(k > 0, 1 / np.maximum(k, 1), 0)) - np.euler_gamma

    def total(coefficients: np.ndarray) -> Complex[Array, "..."]:
        return jnp.polyval(jnp.asarray(coefficients[::-1], z.real.dtype), z**2 / 4)

    even, odd, log = 1 / factorial**2, 1 / (factorial**2 * (k + 1)), jnp.log(z / 2)
    k0 = total(even * digamma) - log * total(even)
    k1 = 1 / z + z / 2 * (log * total(odd) - total(odd * (digamma + 0.5 / (k + 1))))
    return k0 * jnp.exp(z), k1 * jnp.exp(z)


def _continued_fraction(z: Complex[Array, "..."]) -> _Pair:
    """Temme's method: backward recurrence on the ratios of confluent functions U."""

    def step(i: Array, state: _Pair) -> _Pair:
        ratio, total = state
        n = (_FRACTION_DEPTH - i).astype(z.real.dtype)
        ratio = 1 / (2 * (n + z) - (n + 0.5) ** 2 * ratio)
        return ratio, 1 + (n - 0.5) ** 2 / n * ratio * total

    ratio, total = jax.lax.fori_loop(0, _FRACTION_DEPTH, step, (0 * z, 1 + 0 * z))
    k0 = jnp.sqrt(jnp.pi / (2 * z)) / total
    return k0, k0 * (z + 0.5 - ratio / 4) / z


@jax.custom_jvp
def _first_two(z: Complex[Array, "..."]) -> _Pair:
    """exp(z) K₀(z) and exp(z) K₁(z)."""
    small = jnp.abs(z) < _CROSSOVER
    near, far = _series(jnp.where(small, z, 1)), _continued_fraction(jnp.where(small, 10, z))
    return jnp.where(small, near[0], far[0]), jnp.where(small, near[1], far[1])


@_first_two.defjvp
def _first_two_jvp(primals: Any, tangents: Any) -> tuple[_Pair, _Pair]:
    (z,), (dz,) = primals, tangents
    k0, k1 = _first_two(z)
    return (k0, k1), ((k0 - k1) * dz, (k1 - k0 - k1 / z) * dz)


def scaled_bessel_k(
    highest: int, z: Complex[Array, "*shape"], scale: Float[Array, "#*shape"] | float = 1.0
) -> Complex[Array, "*shape order"]:
    """scaleⁿ exp(z) Kₙ(z) for n = 0 … highest. A small scale keeps high orders in range."""

    def step(pair: _Pair, n: Array) -> tuple[_Pair, Array]:
        return (pair[1], 2 * n * scale / z * pair[1] + scale**2 * pair[0]), pair[0]

    k0, k1 = _first_two(z)
    orders = jnp.arange(1, highest + 2, dtype=z.real.dtype)
    return jnp.moveaxis(jax.lax.scan(step, (k0, k1 * scale), orders)[1], 0, -1)
