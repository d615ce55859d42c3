"""The moment operators, one block for each frequency. The controller is built from these.

The signal generator's harmonics do not mix, so each Kronecker operator of the paper is block
diagonal, and a pair of moments is one phasor. The unknowns are the velocities' moments.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import floats


class MomentMap(NamedTuple):
    """A signal's steady-state phasors, as an affine function of the velocities' phasors.

    Args:
        blocks: At each harmonic, the signal's units for each m/s of each velocity.
        offset: The signal while the devices are held still, in its own units.
    """

    blocks: Complex[Array, "harmonic column device"]
    offset: Complex[Array, "harmonic column"]

    def __call__(
        self, velocity: Complex[Array, "harmonic device"]
    ) -> Complex[Array, "harmonic column"]:
        """The signal's phasors.

        Args:
            velocity: Phasors of each device's velocity, in m/s.
        """
        return jnp.einsum("pij,pj->pi", self.blocks, velocity) + self.offset


class QuadraticForm(NamedTuple):
    """Σ ½ Vᴴ · hessian · V + Re(linearᴴ V) + constant, over the harmonics of the velocities V.

    Args:
        hessian: Hermitian blocks, in the form's units for each (m/s)².
        linear: In the form's units for each m/s.
        constant: In the form's units, which are W for a power.
    """

    hessian: Complex[Array, "harmonic device device"]
    linear: Complex[Array, "harmonic device"]
    constant: Float[Array, ""]


def steady_state(
    omega: Float[Array, " harmonic"],
    impedance: Complex[Array, "harmonic device device"],
    excitation: Complex[Array, "harmonic device"],
) -> dict[str, MomentMap]:
    """The maps of position, velocity, acceleration and PTO force: equation (32), turned round.

    Args:
        omega: The harmonics, in rad/s.
        impedance: The inverse of `moment_operator` at each harmonic, in N/(m/s).
        excitation: The phasors of the wave's force, in N.
    """
    identity = jnp.broadcast_to(
        jnp.eye(impedance.shape[-1], dtype=impedance.dtype), impedance.shape
    )
    rate, still = 1j * omega[:, None, None], jnp.zeros_like(excitation)
    return {
        "position": MomentMap(identity / rate, still),
        "velocity": MomentMap(identity, still),
        "acceleration": MomentMap(identity * rate, still),
        "force": MomentMap(-impedance, excitation),
    }


def mean_power(force: MomentMap) -> QuadraticForm:
    """The mean of force times velocity over a period, in W: the objective of equation (37).

    Args:
        force: The map of the PTO force, in N.
    """
    hessian = (force.blocks + force.blocks.mT.conj()) / 2
    return QuadraticForm(hessian, force.offset / 2, jnp.zeros((), force.offset.real.dtype))


def mean_product(
    first: MomentMap, second: MomentMap, weight: Float[ArrayLike, "#column"] = 1.0
) -> QuadraticForm:
    """The weighted sum of the means of two signals' products, column by column.

    Args:
        first: One signal's map, in its own units.
        second: The other's.
        weight: For each column, or one for all. The default is 1.
    """
    of_first, of_second = (signal.blocks.mT.conj() * floats(weight) for signal in (first, second))
    cross = of_first @ second.blocks
    linear = jnp.einsum("pij,pj->pi", of_first, second.offset)
    linear += jnp.einsum("pij,pj->pi", of_second, first.offset)
    constant = jnp.sum(weight * (first.offset.conj() * second.offset).real)
    return QuadraticForm((cross + cross.mT.conj()) / 2, linear / 2, constant / 2)


def mean_square(signal: MomentMap, weight: Float[ArrayLike, "#column"] = 1.0) -> QuadraticForm:
    """The weighted sum of the mean squares of a signal's columns.

    Args:
        signal: The signal's map, in its own units.
        weight: For each column, or one for all; in W for each unit squared to give a power. The
            default is 1.
    """
    weighted = signal.blocks.mT.conj() * floats(weight)
    squares = signal.offset.real**2 + signal.offset.imag**2
    return QuadraticForm(
        hessian=weighted @ signal.blocks,
        linear=jnp.einsum("pij,pj->pi", weighted, signal.offset),
        constant=jnp.sum(weight * squares) / 2,
    )
