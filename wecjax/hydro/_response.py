"""A hull's response to cylindrical partial waves, at one frequency."""

from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Complex, Float

from ..waves import GRAVITY
from ._accuracy import Balance
from ._bem import Hull
from ._body import Body, negligible_force, normal_velocities
from ._modes import Modes, haskind_factor, vertical_profiles


class Setting(NamedTuple):
    """The water and the partial waves, at one frequency."""

    omega: float
    depth: float
    density: float
    modes: Modes
    scale: Float[np.ndarray, " mode"]  # as in `DeviceOperators`
    radius: float
    top: int  # the highest angular order

    def propagating(self) -> "Setting":
        """Without the evanescent waves, which the checks of accuracy do not need."""
        modes = Modes(self.modes.decay[:1], self.modes.weight[:1])
        return self._replace(modes=modes, scale=self.scale[:1])


class Response(NamedTuple):
    """One frequency, untruncated. The causes are each incoming wave of a neighbour, each
    order of the open sea's wave, and last the hull's own unit velocities."""

    outgoing: Complex[np.ndarray, "mode order cause"]
    force: Complex[np.ndarray, "dof cause"]


def _incoming_waves(
    hull: Hull, setting: Setting
) -> tuple[Complex[np.ndarray, "panel mode order"], Complex[np.ndarray, "panel mode order"]]:
    """Each incoming partial wave on the panels, and its normal derivative."""
    omega, depth, _, modes, scale, radius, top = setting
    x, y, z = hull.centres.T
    r, angle = np.hypot(x, y)[:, None, None], np.arctan2(y, x)[:, None, None]
    m, decay = np.arange(-top - 1, top + 2), modes.decay[:, None]
    distinct, index = np.unique((r.ravel() / radius).round(12), return_inverse=True)
    distinct = distinct * radius
    radial = scipy.special.ive(np.arange(top + 2), decay * distinct[:, None, None])[index][
        ..., abs(m)
    ]
    flat = radial * np.exp(np.real(decay) * (r - radius) + 1j * m * angle)
    across = (hull.normals[:, 0] + 1j * hull.normals[:, 1])[:, None, None]
    outwards = decay / 2 * (across * flat[..., :-2] + across.conj() * flat[..., 2:])

    profile, slope = (part[..., None] for part in vertical_profiles(modes, omega, depth, z))
    unit, flat = scale[:, None] ** -abs(m[1:-1]).astype(float), flat[..., 1:-1]
    derivative = profile * outwards + slope * flat * hull.normals[:, 2, None, None]
    return profile * flat * unit, derivative * unit


def respond(body: Body, hull: Hull, setting: Setting) -> Response:
    """Solve the hull for every incoming wave and every motion."""
    omega, depth, density, modes, *_ = setting
    value, derivative = _incoming_waves(hull, setting)
    normal = normal_velocities(body, hull)
    wetted = hull.wetted[:, None]

    # The two kinds of wave are equal in theory. Discretising each as Capytaine does for a whole
    # array, by its potential or by its normal velocity, matches that even on a coarse mesh.
    neighbours = value.reshape(len(normal), -1)
    moving = np.column_stack([-derivative[:, 0] * wetted, normal])
    velocity = np.column_stack([0 * neighbours, moving])
    incoming = np.column_stack([neighbours, 0 * moving])
    areas = hull.areas[:, None]
    potential = hull.potential(modes.decay[0].imag, depth, incoming, velocity) * areas

    # Green's identity, with the Green function in partial waves, gives the outgoing ones.
    outgoing = -np.tensordot(derivative[..., ::-1], potential, (0, 0))
    outgoing[..., -moving.shape[1] :] += np.tensordot(value[..., ::-1], moving * areas, (0, 0))
    potential[:, neighbours.shape[1] : -normal.shape[1]] += value[:, 0] * areas
    return Response(
        outgoing * (-modes.weight[:, None, None] / (2 * np.pi)),
        1j * omega * density * normal.T @ potential,
    )


def balance(body: Body, hull: Hull, setting: Setting, response: Response) -> Balance:
    """Both sides of Haskind's relation and of the conservation of energy."""
    omega, depth, density, modes, scale, _, top = setting
    orders, dofs = np.arange(-top, top + 1), len(body.dofs)
    unscale = scale[0] ** np.abs(orders)
    from_neighbour, from_sea = slice(len(orders)), slice(-dofs - len(orders), -dofs)
    outgoing = response.outgoing[0] * unscale[:, None]

    # Each order's force in a wave of unit amplitude. Their squares sum to the mean over headings.
    force = response.force[:, from_sea] * unscale * GRAVITY / omega
    radiated = outgoing[:, -dofs:].T
    capture = haskind_factor(np.asarray(omega), depth, density)
    flux = np.pi**2 * density * omega / modes.weight[0]

    def loss(causes: slice) -> float:
        # An incoming Iₘ(ikr) is half a converging and half a diverging Hankel function.
        scattered = -1j * np.pi * (-1.0) ** orders[:, None] * outgoing[:, causes] * unscale
        gains = np.linalg.svd(np.eye(len(orders)) + scattered, compute_uv=False)
        return np.abs(gains**2 - 1).max()

    return Balance(
        damping=-np.real(response.force[:, -dofs:]),
        from_force=capture * (force @ force.conj().T),
        from_waves=flux * (radiated @ radiated.conj().T).real,
        negligible=capture * negligible_force(body, hull, modes.decay[0].imag, density) ** 2,
        scattering_loss=np.asarray(max(loss(from_neighbour), loss(from_sea))),
    )
