"""A term's signal in one motion, beside the term's own numbers."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ..qp import synthesise

PEAK_INSTANTS_PER_HARMONIC = 256  # misses a peak by less than 1e-4 of it

_Levels = Float[Array, "column #instant"]


def sampled_about(
    phasors: Complex[Array, "*batch harmonic column"],
    mean: Float[Array, "*batch column"] | None,
    instants: int,
) -> Float[Array, "*batch column instant"]:
    series = synthesise(phasors, instants)
    return series if mean is None else series + mean[..., None]


def resampled(
    samples: Float[Array, "*batch instant"], instants: int
) -> Float[Array, "*batch new_instant"]:
    """One period's samples at other evenly spaced instants, by straight lines between them."""
    count = samples.shape[-1]
    before, part = np.divmod(np.arange(instants) * count, instants)
    share = jnp.asarray(part / instants, samples.dtype)
    return (1 - share) * samples[..., before] + share * samples[..., (before + 1) % count]


def _share(values: Float[Array, "column instant"], upper: _Levels) -> Array:
    """One at the bound, and zero a whole bound below it. Zero wherever the bound is lifted.

    A bound at zero has no size of its own, and takes that of the values.
    """
    present = jnp.isfinite(upper)
    level = jnp.where(present, upper, 0)
    size = jnp.max(jnp.abs(level), axis=-1, keepdims=True)
    size = jnp.where(size > 0, size, jnp.max(jnp.abs(values), axis=-1, keepdims=True) + 1e-30)
    return jnp.where(present, 1 + (values - level) / size, 0)


class Reading(eqx.Module):
    """What became of one term in a plan. Values are in the signal's own unit.

    Args:
        phasors: The signal, with a row for each harmonic.
        signal: The signal's name.
        unit: The unit of a user's own signal, or None for one that the machine offers.
        lower: Of a `Bound`: a row for each column of the signal, with one entry if it is constant
            and otherwise one for each collocation instant. The default is None.
        upper: Likewise. The default is None.
        rms_limit: Of an `RmsBound`. The default is None.
        weight: Of a `Cost`, in W for each unit squared. The default is None.
        mean: The signal's mean. The default, None, stands for zero.
        samples: The signal at evenly spaced instants, if it holds more than the grid's harmonics,
            as a `Quantity` does. The default is None.
    """

    phasors: Complex[Array, "harmonic column"]
    signal: str = eqx.field(static=True)
    unit: str | None = eqx.field(static=True)
    lower: _Levels | None = None
    upper: _Levels | None = None
    rms_limit: Float[Array, " column"] | None = None
    weight: Float[Array, " column"] | None = None
    mean: Float[Array, " column"] | None = None
    samples: Float[Array, "column instant"] | None = None

    @property
    def mean_square(self) -> Float[Array, " column"]:
        """Of each column, in the signal's unit squared."""
        if self.samples is not None:
            return jnp.mean(self.samples**2, axis=-1)
        variance = jnp.sum(self.phasors.real**2 + self.phasors.imag**2, axis=-2) / 2
        return variance if self.mean is None else variance + self.mean**2

    @property
    def cost(self) -> Float[Array, ""]:
        """In W; zero unless the term is a `Cost`."""
        return jnp.sum(self.mean_square * (0 if self.weight is None else self.weight), axis=-1)

    @property
    @eqx.filter_jit
    def peak(self) -> Float[Array, " column"]:
        """The largest magnitude of each column."""
        return jnp.abs(self.sampled(self._peak_instants)).max(axis=-1)

    @property
    @eqx.filter_jit
    def usage(self) -> Float[Array, " column"]:
        """How much of its bound each column reaches: 1 at the bound, and 0 for a `Cost`."""
        return self.shares(self._peak_instants).max(axis=-1)

    @property
    def _peak_instants(self) -> int:
        if self.samples is not None:
            return self.samples.shape[-1]
        return PEAK_INSTANTS_PER_HARMONIC * self.phasors.shape[-2]

    def sampled(self, instants: int) -> Float[Array, "column instant"]:
        """The signal over one period.

        Args:
            instants: How many evenly spaced samples to take.
        """
        if self.samples is not None:
            return resampled(self.samples, instants)
        return sampled_about(self.phasors, self.mean, instants)

    def shares(self, instants: int) -> Float[Array, "column instant"]:
        """`usage` at each instant.

        Args:
            instants: How many evenly spaced samples to take. A bound that varies in time keeps
                its own.
        """
        varying = self.upper is not None and self.upper.shape[-1] > 1
        count = self.upper.shape[-1] if varying and self.upper is not None else instants
        return self.shares_of(self.sampled(count))

    def shares_of(self, series: Float[Array, "column instant"]) -> Float[Array, "column instant"]:
        """`shares` for other values of the signal, such as a simulation's.

        Args:
            series: The values, in the signal's unit, with a row for each column.
        """
        if self.lower is not None and self.upper is not None:
            return jnp.maximum(_share(series, self.upper), _share(-series, -self.lower))
        if self.rms_limit is None:
            return jnp.zeros_like(series[..., :1])
        rms = jnp.sqrt(jnp.mean(series**2, axis=-1, keepdims=True) + 1e-30)
        return rms * (1 / self.rms_limit[..., None])
