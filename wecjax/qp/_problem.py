"""The problem that every solver in this package takes, and its linear maps."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from .. import _linalg

_SMALL_BLOCK = 24  # up to here LAPACK's cost for each call outweighs its speed


def synthesise(
    phasors: Complex[Array, "*batch harmonic signal"], instants: int, has_mean: bool = False
) -> Float[Array, "*batch signal instant"]:
    """Sample Re Σₚ Xₚ exp(2πi p k / instants) at k = 0 … instants − 1.

    p starts at 1, or with `has_mean` at 0.
    """
    harmonics = phasors.shape[-2] - has_mean
    if instants <= 2 * harmonics:
        raise ValueError(f"{harmonics} harmonics need over {2 * harmonics} instants.")
    padding = [(0, 0)] * (phasors.ndim - 1) + [(1 - has_mean, instants // 2 - harmonics)]
    gain = instants * mean_squares(harmonics, has_mean) if has_mean else instants / 2
    spectrum = jnp.swapaxes(phasors, -1, -2) * jnp.asarray(gain, phasors.real.dtype)
    return jnp.fft.irfft(jnp.pad(spectrum, padding), instants)


def analyse(
    samples: Float[Array, "signal instant"], harmonics: int, has_mean: bool = False
) -> Complex[Array, "harmonic signal"]:
    """The adjoint of `synthesise`."""
    return jnp.fft.rfft(samples)[:, 1 - has_mean : harmonics + 1].T


def mean_squares(harmonics: int, has_mean: bool) -> Float[np.ndarray, " harmonic"]:
    """The mean square of a unit phasor at each harmonic: a half, but one for a constant."""
    return np.array([1.0] * has_mean + [0.5] * harmonics)


def apply(
    blocks: Complex[Array, "harmonic row column"], x: Complex[Array, "harmonic column"]
) -> Complex[Array, "harmonic row"]:
    if blocks.shape[2] > _SMALL_BLOCK:
        return jnp.matvec(blocks, x)
    # XLA vectorises this form along the harmonics; its batched dot product is several times slower.
    return jnp.sum(blocks.T * x.T[:, None, :], axis=0).T


def adjoint(
    blocks: Complex[Array, "harmonic row column"],
) -> Complex[Array, "harmonic column row"]:
    return jnp.swapaxes(blocks, -1, -2).conj()


def inner(a: Complex[Array, "..."], b: Complex[Array, "..."]) -> Float[Array, ""]:
    return jnp.sum(a.real * b.real + a.imag * b.imag)


def row_sums(*terms: Float[Array, "signal instant"]) -> tuple[Float[Array, " signal"], ...]:
    """In one pass. On a CPU each sum of its own would cost a library call, which takes longer."""
    zeros = tuple(jnp.zeros((), term.dtype) for term in terms)
    return jax.lax.reduce(terms, zeros, lambda a, b: tuple(map(jnp.add, a, b)), (1,))


def rms(samples: Float[Array, "signal instant"]) -> Float[Array, " signal"]:
    """Never quite zero, so that it can divide."""
    return jnp.sqrt(jnp.mean(samples**2, axis=1) + jnp.finfo(samples.dtype).tiny)


class HarmonicQP(eqx.Module):
    """A convex QP in the phasors x of the harmonics of one period.

        minimise    Σₚ ½ xₚᴴ hessianₚ xₚ + Re(linearₚᴴ xₚ) + constant + Σ_g max_v piece_gv(x)
        subject to  lower ≤ synthesise(signal_mapₚ xₚ + signal_offsetₚ) ≤ upper

    where piece_gv(x) = Re(slopes_gvᴴ x) + intercepts_gv. The last few signals may be held within
    `rms_bound` instead, and then their `lower` and `upper` are infinite. Any bound may be
    infinite. There may be no signals and no groups of pieces.

    Args:
        hessian: A Hermitian, positive semidefinite block for each harmonic.
        linear: The objective's slope where x is zero.
        signal_map: For each harmonic, the map from x to the signals' phasors.
        signal_offset: The signals' phasors where x is zero.
        lower: Each signal's lower bound at each evenly spaced instant.
        upper: Its upper bound, likewise.
        slopes: Of each group's affine pieces, of which the largest counts.
        intercepts: The pieces' values where x is zero.
        rms_bound: The bound on the rms of each of the last signals.
        constant: Added to the objective.
        has_mean: Whether the first of the blocks is real, and holds the means in place of a
            harmonic. The default is False.
    """

    hessian: Complex[Array, "harmonic unknown unknown"]
    linear: Complex[Array, "harmonic unknown"]
    signal_map: Complex[Array, "harmonic signal unknown"]
    signal_offset: Complex[Array, "harmonic signal"]
    lower: Float[Array, "signal instant"]
    upper: Float[Array, "signal instant"]
    slopes: Complex[Array, "group piece harmonic unknown"]
    intercepts: Float[Array, "group piece"]
    rms_bound: Float[Array, " ball"]
    constant: Float[Array, ""]
    has_mean: bool = eqx.field(static=True, default=False)

    @property
    def harmonics(self) -> int:
        """The number of harmonics."""
        return self.linear.shape[0] - self.has_mean

    @property
    def sum_of_squares(self) -> Float[Array, "harmonic 1 1"]:
        """Of the samples of a unit phasor, for each block."""
        sums = self.instants * mean_squares(self.harmonics, self.has_mean)
        return jnp.asarray(sums[:, None, None], self.lower.dtype)

    @property
    def instants(self) -> int:
        """The number of instants at which the bounds hold."""
        return self.lower.shape[1]

    @property
    def bounded(self) -> Bool[Array, " signal"]:
        """Which signals have any finite bound."""
        boxed = jnp.any(jnp.isfinite(self.lower) | jnp.isfinite(self.upper), axis=1)
        return boxed.at[self.balls].set(jnp.isfinite(self.rms_bound))

    @property
    def balls(self) -> slice:
        """The signals that `rms_bound` holds."""
        return slice(len(self.lower) - len(self.rms_bound), None)

    def admitted(self, signals: Float[Array, "signal instant"]) -> Float[Array, "signal instant"]:
        """The nearest signals within the bounds.

        Args:
            signals: Samples, [signal, instant].
        """
        signals = jnp.clip(signals, self.lower, self.upper)
        if not len(self.rms_bound):
            return signals
        shrink = jnp.minimum(self.rms_bound / rms(signals[self.balls]), 1)
        return signals.at[self.balls].multiply(shrink[:, None])

    def signals(self, x: Complex[Array, "harmonic unknown"]) -> Float[Array, "signal instant"]:
        """Each signal at each instant.

        Args:
            x: The unknown phasors.
        """
        return self.sampled(apply(self.signal_map, x) + self.signal_offset)

    def sampled(self, phasors: Complex[Array, "harmonic signal"]) -> Float[Array, "signal instant"]:
        """Any signals at the problem's instants.

        Args:
            phasors: A row for each block.
        """
        return synthesise(phasors, self.instants, self.has_mean)

    def pull_back(
        self, multipliers: Float[Array, "signal instant"]
    ) -> Complex[Array, "harmonic unknown"]:
        """The gradient in x of Σ multipliers · signals.

        Args:
            multipliers: One for each signal and instant.
        """
        phasors = analyse(multipliers, self.harmonics, self.has_mean)
        if self.signal_map.shape[2] > _SMALL_BLOCK:  # this copies no blocks
            return jnp.vecmat(phasors, self.signal_map).conj()
        return apply(adjoint(self.signal_map), phasors)

    def pieces(self, x: Complex[Array, "harmonic unknown"]) -> Float[Array, "group piece"]:
        """The value of each affine piece.

        Args:
            x: The unknown phasors.
        """
        products = self.slopes.real * x.real + self.slopes.imag * x.imag
        return jnp.sum(products, axis=(2, 3)) + self.intercepts

    def mixed_slope(
        self, weights: Float[Array, "group piece"]
    ) -> Complex[Array, "harmonic unknown"]:
        """The gradient in x of Σ weights · pieces.

        Args:
            weights: One for each piece of each group.
        """
        return jnp.sum(weights[:, :, None, None] * self.slopes, axis=(0, 1))

    def quadratic(self, x: Complex[Array, "harmonic unknown"]) -> Float[Array, ""]:
        """The objective without its pieces.

        Args:
            x: The unknown phasors.
        """
        return inner(x, apply(self.hessian, x) / 2 + self.linear) + self.constant

    def objective(self, x: Complex[Array, "harmonic unknown"]) -> Float[Array, ""]:
        """What is minimised.

        Args:
            x: The unknown phasors.
        """
        return self.quadratic(x) + jnp.sum(jnp.max(self.pieces(x), axis=1))

    def gram(self, weight: Float[Array, " signal"]) -> Complex[Array, "harmonic unknown unknown"]:
        """The Hessian of ½ Σ weight · signals². Weights constant in time couple no harmonics.

        Args:
            weight: One for each signal.
        """
        weighted = self.signal_map * (weight[:, None] * self.sum_of_squares)
        return adjoint(self.signal_map) @ weighted


def invert(
    blocks: Complex[Array, "harmonic unknown unknown"],
) -> Complex[Array, "harmonic unknown unknown"]:
    """Invert positive semidefinite blocks, shifted by rounding error so that none is singular."""
    diagonal = jnp.diagonal(blocks, axis1=1, axis2=2).real
    eps = jnp.finfo(diagonal.dtype).eps
    shift = 4 * eps * diagonal + eps**2 * (1 + jnp.max(diagonal, axis=1, keepdims=True))
    blocks += shift[:, :, None] * jnp.eye(size := blocks.shape[1], dtype=shift.dtype)
    if size > _SMALL_BLOCK:
        return _linalg.inv(blocks)

    # Gauss-Jordan on all blocks at once. Definite blocks need no pivoting.
    def eliminate(k: Array, a: Complex[Array, "row column harmonic"]) -> Array:
        pivot = (jnp.arange(size) == k)[:, None]
        row = jnp.where(pivot, 1, a[k]) * (1 / a[k, k].real)
        return jnp.where(pivot[:, None], row, jnp.where(pivot, 0, a) - a[:, k, None] * row)

    return jnp.moveaxis(jax.lax.fori_loop(0, size, eliminate, jnp.moveaxis(blocks, 0, 2)), 2, 0)
