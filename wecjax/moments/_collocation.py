"""Limits at a finite set of instants, and what can happen between them."""

import math

import jax.numpy as jnp
import scipy
from jaxtyping import Array, ArrayLike, Float

from .._errors import InputError
from ._generator import generator_state

_INSTANTS_PER_HARMONIC = 24  # makes `peak_bound` 1.0086
_FEWEST_INSTANTS = 256


def collocation_matrix(
    omega: Float[ArrayLike, " harmonic"], time: Float[ArrayLike, " instant"], devices: int
) -> Float[Array, "instant_device moment_device"]:
    """Λ of equation (36): from vec(moments) to every device's signal, instant by instant.

    Args:
        omega: The harmonic grid, in rad/s.
        time: The instants, in s.
        devices: The number of devices.
    """
    return jnp.kron(generator_state(omega, time).T, jnp.eye(devices))


def default_instants(harmonics: int) -> int:
    """Enough evenly spaced instants that no peak exceeds a limit by 1%.

    Args:
        harmonics: The number of harmonics in the signals.
    """
    fewest = max(_INSTANTS_PER_HARMONIC * harmonics, _FEWEST_INSTANTS)
    return scipy.fft.next_fast_len(fewest, real=True) or fewest


def peak_bound(harmonics: int, instants: int) -> float:
    """The most by which a signal's peak can exceed its largest sample, as a factor.

    Near its peak a trigonometric polynomial falls no faster than its highest harmonic
    (M. Riesz's lemma), and some instant is within half a step of the peak.

    Args:
        harmonics: The number of harmonics in the signal.
        instants: The number of evenly spaced samples in one period.
    """
    if instants <= 2 * harmonics:
        raise InputError(
            f"collocation_points is {instants}, too few for {harmonics} harmonics. Use more than "
            f"{2 * harmonics}, or leave it out to hold the peaks within 1% of the limits."
        )
    return 1 / math.cos(math.pi * harmonics / instants)
