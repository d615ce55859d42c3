"""The signal generator, and the bridge between its moments and phasors."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import floats


def rotation_blocks(
    gain: Complex[Array, "*batch harmonic"],
) -> Float[Array, "*batch moment moment"]:
    """⊕ [[Re g, Im g], [−Im g, Re g]]: multiplying moments by it multiplies phasors by g."""
    size = 2 * gain.shape[-1]
    blocks = jnp.stack([jnp.stack([gain.real, gain.imag]), jnp.stack([-gain.imag, gain.real])])
    diagonal = jnp.einsum("ab...p,pq->...paqb", blocks, jnp.eye(gain.shape[-1]))
    return diagonal.reshape(*gain.shape[:-1], size, size)


def signal_generator(omega: Float[ArrayLike, " harmonic"]) -> Float[Array, "moment moment"]:
    """The matrix S of dξ/dt = Sξ, equation (22).

    Args:
        omega: The harmonic grid, in rad/s.
    """
    return rotation_blocks(1j * floats(omega))


def generator_state(
    omega: Float[ArrayLike, " harmonic"], time: Float[ArrayLike, " time"]
) -> Float[Array, "moment time"]:
    """ξ(t) = exp(St) ε, which is cos ωt and −sin ωt for each harmonic.

    Args:
        omega: The harmonic grid, in rad/s.
        time: The instants, in s.
    """
    return to_moments(jnp.exp(-1j * jnp.outer(floats(omega), floats(time)))).T


def to_moments(phasors: Complex[Array, "harmonic signal"]) -> Float[Array, "signal moment"]:
    """The rows L with L ξ(t) = Re Σ phasor · exp(iωt).

    Args:
        phasors: By harmonic and signal, in any unit, which the moments keep.
    """
    return jnp.stack([phasors.real.T, phasors.imag.T], axis=-1).reshape(phasors.shape[1], -1)


def from_moments(moments: Float[Array, "signal moment"]) -> Complex[Array, "harmonic signal"]:
    """The inverse of `to_moments`.

    Args:
        moments: A row for each signal, with two columns for each harmonic.
    """
    return jax.lax.complex(moments[:, 0::2], moments[:, 1::2]).T
