"""A periodic signal that starts smoothly."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from .._arrays import floats
from .._errors import InputError, require_positive


class Sinusoids(eqx.Module):
    """The signals Re Σ phasors · exp(iωt), which may rise smoothly from zero.

    Args:
        omega: The frequencies, in rad/s.
        phasors: A row for each frequency and a column for each signal, in the signals' own unit.
        ramp: The time in s over which they rise. The default is 0.
    """

    omega: Float[Array, " harmonic"] = eqx.field(converter=floats)
    phasors: Complex[Array, "harmonic device"]
    ramp: float = eqx.field(static=True, default=0.0)

    def __check_init__(self) -> None:
        if jnp.ndim(self.phasors) != 2 or self.omega.shape != jnp.shape(self.phasors)[:1]:
            raise InputError(
                f"phasors has the shape {jnp.shape(self.phasors)}. Give it a row for each of the "
                f"{self.omega.size} frequencies, and a column for each signal."
            )
        require_positive("ramp", self.ramp, or_zero=True)

    def envelope(self, time: Float[Array, "*time"]) -> Float[Array, "*time"]:
        """The factor that rises from 0 to 1 over the ramp.

        Args:
            time: Any instants, in s.
        """
        if not self.ramp:
            return jnp.ones_like(time)
        return jnp.sin(jnp.pi / 2 * jnp.clip(time / self.ramp, 0, 1)) ** 2

    def __call__(self, time: Float[ArrayLike, "*time"]) -> Float[Array, "*time device"]:
        """Each signal's value.

        Args:
            time: Any instants, in s.
        """
        time = floats(time)[..., None]
        rotation = jnp.exp(1j * self.omega * time)[..., None]
        waves = rotation.real * self.phasors.real - rotation.imag * self.phasors.imag
        return self.envelope(time) * jnp.sum(waves, axis=-2)

    @property
    def _variances(self) -> Float[Array, " harmonic"]:
        variances = jnp.mean(self.phasors.real**2 + self.phasors.imag**2, axis=1) / 2
        return variances + 1e-30  # so that still water has statistics too

    @property
    def rms(self) -> Float[Array, ""]:
        """The root mean square over time and over the signals, after the ramp."""
        return jnp.sqrt(jnp.sum(self._variances))

    @property
    def mean_frequency(self) -> Float[Array, ""]:
        """The mean of the frequencies in rad/s, weighted by their variance."""
        return jnp.average(self.omega, weights=self._variances)

    def misjudged(
        self,
        gain: Float[ArrayLike, ""] = 1.0,
        delay: Float[ArrayLike, ""] = 0.0,
        noise: Float[ArrayLike, ""] = 0.0,
        seed: Int[ArrayLike, ""] = 0,
    ) -> "Sinusoids":
        """A forecast of this signal, such that the truth is `gain` times it, `delay` later.

        Args:
            gain: The truth's size over the forecast's. The default is 1.
            delay: The truth's lag behind the forecast, in s. The default is 0.
            noise: Independent errors with the signal's own spectrum, as a share of its rms. The
                default is 0.
            seed: Equal seeds give equal noise. The default is 0.
        """
        key = jax.random.fold_in(jax.random.key(seed), 1)  # apart from the sea's own draws
        errors = noise * jax.random.normal(key, self.phasors.shape, jnp.complex64)
        lead = jnp.exp(1j * self.omega[:, None] * delay)
        return Sinusoids(self.omega, self.phasors * (1 + errors) * lead / gain, self.ramp)
