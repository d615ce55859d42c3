"""The linear dispersion relation."""

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

GRAVITY = 9.81


def wavenumber(omega: ArrayLike, depth: float) -> Float[np.ndarray, "..."]:
    """The k with ω² = g k tanh(k depth), in float64. `depth` may be infinite."""
    deep = np.asarray(omega, dtype=np.float64) ** 2 / GRAVITY
    if np.isinf(depth):
        return deep
    target = deep * depth
    kh = target / np.sqrt(np.tanh(target))  # within 5%, so Newton needs few steps
    for _ in range(6):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return kh / depth


def group_velocity(omega: ArrayLike, depth: float) -> Float[np.ndarray, "..."]:
    k = wavenumber(omega, depth)
    kh = np.minimum(k * depth, 300.0)
    return np.asarray(omega) / (2 * k) * (1 + 2 * kh / np.sinh(2 * kh))
