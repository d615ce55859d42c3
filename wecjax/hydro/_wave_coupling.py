"""The MPC paper's array: floats that ride the local surface and radiate by its equation (3).

A float obeys m ẍ = K (η − x) + D (η̇ − ẋ) − u, where η is the far wave plus its neighbours'
waves. With a stable rational fit of (3) that is Cummins' equation, so the simulator and every
controller take it like any other plant. Nothing makes it passive.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import floats
from .._errors import concrete, fails, warn
from ..waves import GRAVITY
from ._coefficients import Hydrodynamics
from ._interaction import PartialWaveExcitation
from ._plant import Plant
from ._radiation import RadiationModel, pole_responses

_OUTSIDE_WEIGHT = 0.03  # pulls the fit to zero outside its band, where (3) grows without bound
_POOR_ERROR = 0.1


def wave_coupling(
    omega: Float[ArrayLike, "..."],
    distance: Float[ArrayLike, "..."],
    diameter: Float[ArrayLike, ""],
) -> Complex[Array, "..."]:
    """The MPC paper's equation (3): the surface's velocity for a float's unit velocity.

    Args:
        omega: The frequencies, in rad/s.
        distance: From the float, in m.
        diameter: The float's, in m.
    """
    omega = floats(omega)
    size = omega**3 * diameter**2 * jnp.sqrt(jnp.pi / (8 * GRAVITY**3 * distance))
    return size * jnp.exp(-1j * (omega**2 * distance / GRAVITY + jnp.pi / 4))


def _fit(
    poles: Complex[Array, " pole"], distance: Array, diameter: Any, band: tuple[float, float]
) -> tuple[Float[Array, "2 pole pair"], Float[Array, ""]]:
    """The residues of (3) for each distance, and the relative rms error over the band."""
    low, high = band
    inside = floats(np.linspace(low, high, 8 * len(poles)))
    outside = floats(np.r_[np.linspace(0, 0.8 * low, 16), np.geomspace(1.15 * high, 5 * high, 32)])
    fitted, silenced = (pole_responses(poles, w).reshape(len(w), -1) for w in (inside, outside))
    rows = jnp.vstack([fitted, _OUTSIDE_WEIGHT * silenced, 1e3 * silenced[:1]])  # and none at rest
    exact = wave_coupling(inside[:, None], distance, diameter)
    inverse = jnp.linalg.pinv(jnp.vstack([rows.real, rows.imag]))
    residues = (
        inverse[:, : len(inside)] @ exact.real
        + inverse[:, len(rows) :][:, : len(inside)] @ exact.imag
    )
    error = jnp.linalg.norm(fitted @ residues - exact) / jnp.maximum(jnp.linalg.norm(exact), 1e-30)
    return residues.reshape(2, len(poles), -1), error


def _enough_poles(positions: np.ndarray | None, band: tuple[float, float]) -> int:
    across = 0 if positions is None else scipy.spatial.distance.pdist(positions).max(initial=0)
    travel = 2 * band[1] * across / GRAVITY
    return max(6, 3 + math.ceil(0.4 * (band[1] - band[0]) * travel))


def coupled_floats(
    omega: Float[ArrayLike, " frequency"],
    positions: Float[ArrayLike, "device 2"],
    diameter: Float[ArrayLike, ""],
    mass: Float[ArrayLike, ""],
    stiffness: Float[ArrayLike, ""],
    damping: Float[ArrayLike, ""],
    *,
    band: tuple[float, float] = (0.6, 1.0),
    poles: int | None = None,
) -> tuple[Plant, RadiationModel]:
    """The MPC paper's array in deep water: its plant and its radiation model.

    Args:
        omega: The frequencies, in rad/s.
        positions: Each float's x and y, in m.
        diameter: Of each float, in m.
        mass: Of each float with its added mass, in kg.
        stiffness: Of each float against the local surface, in N/m.
        damping: Of each float against the local surface, in N/(m/s).
        band: The frequencies in rad/s between which the coupling follows `wave_coupling`. It fades
            outside them. The default is (0.6, 1.0).
        poles: The number of complex pairs in the fit. By default there are enough for the travel
            time across the array, or six if the positions are traced.
    """
    omega, positions, mass, stiffness, damping = map(
        floats, (omega, positions, mass, stiffness, damping)
    )
    poles = poles or _enough_poles(concrete(positions), band)
    identity, spacing = jnp.eye(len(positions)), 1.5 * (band[1] - band[0]) / poles
    shared = jnp.asarray(
        1j * (np.mean(band) + spacing * (np.arange(poles) - (poles - 1) / 2)) - 1.5 * spacing
    )
    apart = jnp.linalg.norm(positions[:, None] - positions + identity[..., None], axis=-1)
    pairs = np.nonzero(1 - np.eye(len(positions)))
    residues, error = _fit(shared, apart[pairs], diameter, band)
    velocity = (
        jnp.zeros((2, poles, *identity.shape)).at[:, :, *pairs].set(residues).transpose(2, 0, 3, 1)
    )
    # Integrating once divides each residue by its pole, since the fit vanishes at rest.
    integrated = (velocity[:, 0] - 1j * velocity[:, 1]) / shared
    surface = jnp.stack([integrated.real, -integrated.imag], axis=1)
    coupling = -(stiffness * surface + damping * velocity)

    radiation = RadiationModel.checked(
        shared, coupling, 0 * identity, damping * identity, error, surface
    )
    kernel, wavenumber = radiation.kernel(omega), omega**2 / GRAVITY
    transfer = (stiffness + 1j * omega * damping)[:, None, None, None] * identity[..., None]
    hydrodynamics = Hydrodynamics(
        omega=omega,
        added_mass=kernel.imag / omega[:, None, None],
        radiation_damping=kernel.real,
        excitation=PartialWaveExcitation(wavenumber, positions, transfer),
        mass=mass * identity,
        stiffness=stiffness * identity,
    )
    if fails(error <= _POOR_ERROR):
        warn(
            f"the fit of the wave coupling errs by {error:.0%}. Use more poles, or a narrower band."
        )
    return Plant(hydrodynamics, damping), radiation
