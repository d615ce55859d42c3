"""A sea state, and one periodic realisation of it."""

import abc

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from .._errors import require_positive


def harmonic_grid(period: float, harmonics: int) -> Float[np.ndarray, " harmonic"]:
    """The angular frequencies 2πp / period, for p = 1 … harmonics."""
    require_positive("period", period)
    require_positive("harmonics", harmonics)
    return 2 * np.pi / period * np.arange(1, harmonics + 1)


class Waves(eqx.Module):
    """Plane waves whose elevation at the origin is Re Σ amplitude · exp(iωt).

    A heading is in radians, and 0 travels towards +x.
    """

    omega: Float[Array, " harmonic"]
    amplitude: Complex[Array, "harmonic direction"]
    heading: Float[Array, "harmonic direction"]

    @property
    def variance(self) -> Float[Array, ""]:
        return jnp.sum(self.amplitude.real**2 + self.amplitude.imag**2) / 2

    def elevation(self, time: Float[ArrayLike, " time"]) -> Float[Array, " time"]:
        rotation = jnp.exp(1j * jnp.outer(jnp.asarray(time), self.omega))
        return (rotation @ jnp.sum(self.amplitude, axis=1)).real


class AbstractSea(eqx.Module):
    heading: eqx.AbstractVar[Float[Array, ""]]

    @abc.abstractmethod
    def realise(self, omega: Float[ArrayLike, " harmonic"], seed: Int[ArrayLike, ""] = 0) -> Waves:
        """Waves on the harmonic grid `omega`. Equal seeds give equal waves."""

    @abc.abstractmethod
    def energy_outside(self, low: float, high: float) -> Float[Array, ""]:
        """The share of the wave energy below `low` or above `high`, in rad/s."""
