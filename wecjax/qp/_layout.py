"""Two ways for ADMM to pass between samples and phasors, each with its own order of both."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ._blocks import Parts
from ._problem import HarmonicQP, mean_squares

_MOST_HARMONICS, _MOST_ENTRIES = 128, 200_000  # of harmonics × instants

Samples = Float[Array, "*image signal instant"]


def _spectrum(samples: Samples) -> Complex[Array, "padded_signal frequency"]:
    # The CPU's FFT takes four rows at once, and any left over singly.
    return jnp.fft.rfft(jnp.pad(samples, ((0, -len(samples) % 4), (0, 0))))


class Whole(eqx.Module):
    """The plain order, and the FFT."""

    harmonics: int = eqx.field(static=True)
    instants: int = eqx.field(static=True)
    has_mean: bool = eqx.field(static=True, default=False)

    @property
    def _band(self) -> slice:
        return slice(1 - self.has_mean, self.harmonics + 1)

    @property
    def sum_of_squares(self) -> Float[np.ndarray, " harmonic"]:
        """Of the samples of a unit phasor."""
        return self.instants * mean_squares(self.harmonics, self.has_mean)

    def problem(self, problem: HarmonicQP) -> HarmonicQP:
        return problem

    def fold(self, samples: Samples) -> Samples:
        return samples

    def unfold(self, samples: Samples) -> Samples:
        return samples

    def arranged(self, x: Complex[Array, "harmonic unknown"]) -> Array:
        return x

    def in_order(self, x: Complex[Array, "harmonic unknown"]) -> Array:
        return x

    def analyse(self, samples: Samples) -> Parts:
        band = _spectrum(samples)[: len(samples), self._band]
        return Parts(band.real, band.imag)

    def synthesise(self, phasors: Parts) -> Samples:
        count, real = len(phasors.real), phasors.real.dtype
        band = jax.lax.complex(*phasors) * self.sum_of_squares.astype(real)
        above = self.instants // 2 - self.harmonics
        spectrum = jnp.pad(band, ((0, -count % 4), (self._band.start, above)))
        return jnp.fft.irfft(spectrum, self.instants)[:count]


def _sums_and_differences(parts: Array) -> Array:
    a, b, c, d = parts
    return jnp.stack([a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d])


class Quarters(Whole):
    """Matrix products on a quarter of the period, which beat the FFT for few harmonics.

    Half a period on, the odd harmonics change sign; backwards in time, the sines do. So four small
    products give the signals at k, T/2 + k, T − k and T/2 − k, for k up to T/4. Samples are
    [image, signal, k], and the odd harmonics come before the even ones.
    """

    @property
    def _order(self) -> np.ndarray:
        return np.argsort(np.arange(self.harmonics) % 2, kind="stable")

    @property
    def _images(self) -> np.ndarray:
        k, half = np.arange(self.instants // 4 + 1), self.instants // 2
        return np.stack([k, half + k, -k, half - k]) % self.instants

    @property
    def _basis(self) -> Float[np.ndarray, "4 pair k"]:
        even_and_odd = 2 * np.arange((self.harmonics + 1) // 2) + np.array([[2], [1]])
        angle = 2 * np.pi / self.instants * even_and_odd[..., None] * self._images[0]
        return np.concatenate([np.cos(angle), -np.sin(angle)])

    def problem(self, problem: HarmonicQP) -> HarmonicQP:
        by_harmonic = ("hessian", "linear", "signal_map", "signal_offset")
        return dataclasses.replace(
            problem,
            **{name: getattr(problem, name)[self._order] for name in by_harmonic},
            slopes=problem.slopes[:, :, self._order],
            lower=self.fold(problem.lower),
            upper=self.fold(problem.upper),
        )

    def fold(self, samples: Samples) -> Samples:
        return samples[:, self._images].swapaxes(0, 1)

    def unfold(self, samples: Samples) -> Samples:
        first, third, fourth, second = samples
        pieces = first[:, :-1], second[:, :0:-1], third[:, :-1], fourth[:, :0:-1]
        return jnp.concatenate(pieces, axis=1)

    def arranged(self, x: Complex[Array, "harmonic unknown"]) -> Array:
        return x[self._order]

    def in_order(self, x: Complex[Array, "harmonic unknown"]) -> Array:
        return x[np.argsort(self._order)]

    def analyse(self, samples: Samples) -> Parts:
        basis = self._basis.mT.astype(samples.dtype)
        basis[:, [0, -1]] /= 2  # the images share their end points
        parts = jnp.matmul(_sums_and_differences(samples), basis, precision="highest")
        return Parts(*(jnp.hstack([parts[i + 1], parts[i]])[:, : self.harmonics] for i in (0, 2)))

    def synthesise(self, phasors: Parts) -> Samples:
        padded = (jnp.pad(part, ((0, 0), (0, self.harmonics % 2))) for part in phasors)
        parts = jnp.stack([half for part in padded for half in jnp.split(part, 2, axis=1)[::-1]])
        basis = self._basis.astype(parts.dtype)
        return _sums_and_differences(jnp.matmul(parts, basis, precision="highest"))


def layout_for(problem: HarmonicQP) -> Whole:
    harmonics, instants = problem.harmonics, problem.instants
    small = harmonics <= _MOST_HARMONICS and harmonics * instants <= _MOST_ENTRIES
    foldable = instants % 4 == 0 and not len(problem.rms_bound) and not problem.has_mean
    return (Quarters if small and foldable else Whole)(harmonics, instants, problem.has_mean)
