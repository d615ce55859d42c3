"""A device from its own coefficients alone, for the point-absorber approximation."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Complex, Float

from .._arrays import floats
from .._errors import InputError
from ..waves import GRAVITY, wavenumber
from ._coefficients import Hydrodynamics, TabulatedExcitation
from ._context import Context
from ._damping_floor import safe_damping
from ._interaction import _HASKIND_FLOOR
from ._modes import haskind_factor
from ._operators import DeviceOperators

_HIGHEST_ORDER = 4
# How a body of revolution feels a wave from heading θ, as weights of e^{iθ}, 1 and e^{−iθ}.
_PATTERNS = {
    "heave": (0, 1, 0),
    "surge": (0.5, 0, 0.5),
    "pitch": (0.5, 0, 0.5),
    "sway": (-0.5j, 0, 0.5j),
    "roll": (-0.5j, 0, 0.5j),
}


def resolved_order(heading: Float[np.ndarray, " heading"]) -> int:
    """The highest angular order that these headings determine; 0 if too few surround the body.

    Args:
        heading: In rad.
    """
    around = np.sort(heading % (2 * np.pi))
    widest_gap = np.diff(around, append=around[0] + 2 * np.pi).max()
    return int(np.clip(np.ceil(np.pi / widest_gap - 1e-6) - 1, 0, _HIGHEST_ORDER))


def _by_order(
    table: TabulatedExcitation, motions: Sequence[str]
) -> Complex[np.ndarray, "frequency dof order"]:
    """The force as a series in exp(−imθ)."""
    heading, force = np.asarray(table.heading, np.float64), np.asarray(table.force)
    order = resolved_order(heading)
    turn = np.exp(-1j * np.outer(heading, np.arange(-max(order, 1), max(order, 1) + 1)))
    if order:
        return (np.linalg.pinv(turn) @ force).mT
    pattern = np.array([_PATTERNS.get(motion, (0, 0, 0)) for motion in motions])
    felt = np.real(turn @ pattern.T)
    if (unseen := np.abs(felt).max(axis=0) < 0.1).any():
        raise InputError(
            f"the file's headings do not show how {motions[int(np.argmax(unseen))]} depends on "
            "direction. Compute headings all round the body, or leave it out of device.dofs."
        )
    return (np.sum(felt * force, axis=1) / np.sum(felt**2, axis=0))[..., None] * pattern


def from_coefficients(
    body: Hydrodynamics, motions: Sequence[str], radius: float, depth: float, density: float
) -> DeviceOperators:
    """Operators that scatter nothing, for a body at the origin whose dofs are `motions`.

    Unless its headings surround it, the body is taken to be one of revolution. Its damping is
    raised to the floor that arrays have, under what the force from all round then implies.

    Args:
        body: The coefficients of one device, with a `TabulatedExcitation`.
        motions: What each degree of freedom is, such as "heave".
        radius: That of the circle around the device, in m.
        depth: The water's, in m.
        density: The water's, in kg/m³.
    """
    assert isinstance(body.excitation, TabulatedExcitation)
    omega, force = np.asarray(body.omega, np.float64), _by_order(body.excitation, motions)
    highest = force.shape[-1] // 2
    plane_wave = 1j * GRAVITY / omega[:, None, None] * (-1.0) ** np.arange(-highest, highest + 1)
    ambient = jnp.asarray(force / plane_wave)
    capture = haskind_factor(omega, depth, density)
    implied = capture[:, None, None] * (force @ force.conj().mT)  # the mean over all headings
    safe = safe_damping(
        np.asarray(body.radiation_damping, np.float64), _HASKIND_FLOOR * implied, motions
    )
    return DeviceOperators(
        omega=body.omega,
        decay=jnp.asarray(1j * wavenumber(omega, depth)[:, None]),
        scale=jnp.ones((len(omega), 1)),
        emission=jnp.zeros_like(ambient.mT[:, None]),
        reception=ambient[:, :, None],
        ambient=ambient,
        added_mass=body.added_mass,
        radiation_damping=floats(safe.damping),
        capture=floats(capture),
        mass=body.mass,
        stiffness=body.stiffness,
        radius=floats(radius),
        closest=floats(4 * radius),
        context=Context(depth, density, tuple(motions)),
    )
