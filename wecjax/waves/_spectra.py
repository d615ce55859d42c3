"""Irregular seas from the JONSWAP family."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .._arrays import floats, optional_floats
from .._errors import require_positive
from ._sea import AbstractSea, Waves

_GOLDEN = (5**0.5 - 1) / 2
# With u = exp(−1.25 (ωp/ω)⁴) the Pierson-Moskowitz energy is uniform in u.
_QUANTILES = (np.arange(4096) + 0.5) / 4096
_QUANTILE_FREQUENCIES = (-1.25 / np.log(_QUANTILES)) ** 0.25


def _log_enhancement(relative: Array | np.ndarray, gamma: Array) -> Float[Array, "..."]:
    width = jnp.where(relative <= 1, 0.07, 0.09)
    return jnp.log(gamma) * jnp.exp(-((relative - 1) ** 2) / (2 * width**2))


def _spread(quantile: Float[Array, " n"], spreading: Float[Array, ""]) -> Float[Array, " n"]:
    """Invert the cumulative distribution of cos²ˢ(θ/2)."""
    edges = jnp.linspace(-jnp.pi, jnp.pi, 1441)
    density = jnp.cos((edges[1:] + edges[:-1]) / 4) ** (2 * spreading)
    cumulative = jnp.concatenate([jnp.zeros(1), jnp.cumsum(density)])
    return jnp.interp(quantile, cumulative / cumulative[-1], edges)


class Jonswap(AbstractSea):
    """A JONSWAP sea, scaled so that its variance is exactly hs² / 16.

    `heading` is in radians. `spreading` is s in cos²ˢ(θ/2); None means long crests. Phases are
    random, and with `random_amplitude` the amplitudes are Rayleigh distributed too.
    """

    hs: Float[Array, ""] = eqx.field(converter=floats)
    tp: Float[Array, ""] = eqx.field(converter=floats)
    gamma: Float[Array, ""] = eqx.field(converter=floats, default=3.3)
    heading: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    spreading: Float[Array, ""] | None = eqx.field(converter=optional_floats, default=None)
    random_amplitude: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        require_positive("hs", self.hs, or_zero=True)
        require_positive("tp", self.tp)
        require_positive("gamma", self.gamma)
        if self.spreading is not None:
            require_positive("spreading", self.spreading, or_zero=True)

    def _energy_by_quantile(self) -> Float[Array, " quantile"]:
        return jnp.exp(_log_enhancement(_QUANTILE_FREQUENCIES, self.gamma)) / len(_QUANTILES)

    def _log_unit_density(self, omega: Float[Array, "..."]) -> Float[Array, "..."]:
        # In logarithms, so that an amplitude that underflows to zero still has a derivative.
        peak = 2 * jnp.pi / self.tp
        relative = jnp.maximum(omega / peak, 0.1)
        shape = -5 * jnp.log(relative) - 1.25 / relative**4 + _log_enhancement(relative, self.gamma)
        return shape + jnp.log(5 / (16 * peak * jnp.sum(self._energy_by_quantile())))

    def density(self, omega: Float[ArrayLike, "..."]) -> Float[Array, "..."]:
        """The one-sided spectrum S(ω), in m²·s/rad."""
        return self.hs**2 * jnp.exp(self._log_unit_density(floats(omega)))

    def realise(self, omega: Float[ArrayLike, " harmonic"], seed: Int[ArrayLike, ""] = 0) -> Waves:
        omega = floats(omega)
        # Drawn in float32, so that a seed means the same sea in either precision.
        draws = jax.random.uniform(jax.random.key(seed), (len(omega), 3), jnp.float32, minval=1e-7)
        phase, energy, direction = floats(draws).T
        amplitude = self.hs * jnp.sqrt(2 * omega[0]) * jnp.exp(self._log_unit_density(omega) / 2)
        if self.random_amplitude:
            amplitude *= jnp.sqrt(-jnp.log(energy))
        heading = jnp.full_like(omega, self.heading)
        if self.spreading is not None:
            # One direction for each harmonic keeps the variance the same at every position.
            # Golden-ratio steps cover the directions evenly within every band of frequencies.
            quantile = (direction[0] + floats(_GOLDEN * np.arange(len(omega)) % 1)) % 1
            heading += _spread(quantile, self.spreading)
        return Waves(omega, (amplitude * jnp.exp(2j * jnp.pi * phase))[:, None], heading[:, None])

    def energy_outside(self, low: float, high: float) -> Float[Array, ""]:
        omega = _QUANTILE_FREQUENCIES * 2 * jnp.pi / self.tp
        energy = self._energy_by_quantile()
        return jnp.sum(energy * ((omega < low) | (omega > high))) / jnp.sum(energy)


def pierson_moskowitz(
    hs: Float[ArrayLike, ""],
    tp: Float[ArrayLike, ""],
    heading: Float[ArrayLike, ""] = 0.0,
    spreading: Float[ArrayLike, ""] | None = None,
    random_amplitude: bool = False,
) -> Jonswap:
    """The two-parameter Pierson-Moskowitz, or Bretschneider, sea: JONSWAP with gamma 1."""
    return Jonswap(hs, tp, 1.0, heading, spreading, random_amplitude)
