"""From a hull to its partial-wave operators: solve once, then keep what matters."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Complex, Float

from .._arrays import floats
from .._errors import InputError, require_positive
from .._memory import require_memory
from ..waves import GRAVITY, wavenumber
from ._bem import Hull, is_shallow
from ._modes import Modes, haskind_factor, vertical_modes, vertical_profiles
from ._operators import DeviceOperators
from ._shapes import AbstractShape

Progress = Callable[[int, int], None]

RIGID_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")
CLOSEST_SUPPORTED = 1.1  # diameters between centres
_MAX_KA = 40.0
_SPARE_ORDERS = 8  # computed beyond ka, before the truncation is chosen
_NEGLIGIBLE = 1e-3  # a wave's gain on the round trip to the closest neighbour


@dataclasses.dataclass(frozen=True)
class Body:
    """A hull, and how it moves. Rotations are about `pivot`."""

    shape: AbstractShape
    dofs: tuple[str, ...] = ("heave",)
    pivot: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not self.dofs or len(set(self.dofs) & set(RIGID_DOFS)) < len(self.dofs):
            raise InputError(
                f"a shape cannot move in {list(self.dofs)}; name each once, from "
                f"{', '.join(RIGID_DOFS)}."
            )

    def normal_velocities(self, hull: Hull) -> Float[np.ndarray, "panel dof"]:
        rigid = np.hstack([hull.normals, np.cross(hull.centres - self.pivot, hull.normals)])
        return rigid[:, [RIGID_DOFS.index(dof) for dof in self.dofs]] * hull.wetted[:, None]

    def hydrostatics(self, hull: Hull, density: float) -> tuple[np.ndarray, np.ndarray]:
        """The mass and stiffness of the hull floating freely. Those of a rotation depend on
        where its mass lies, so they are NaN."""
        upward_area, dofs = hull.normals[:, 2] * hull.areas, np.array(self.dofs)
        known = np.where(np.isin(dofs, RIGID_DOFS[:3]), 1, np.nan)
        waterplane = max(0, -upward_area.sum()) * (dofs == "heave")
        volume = upward_area @ hull.centres[:, 2]
        return np.diag(density * volume * known), np.diag(density * GRAVITY * waterplane * known)


class _Response(NamedTuple):
    """One frequency, untruncated. The causes are each incoming wave of a neighbour, each
    order of the open sea's wave, and last the hull's own unit velocities."""

    outgoing: Complex[np.ndarray, "mode order cause"]
    force: Complex[np.ndarray, "dof cause"]


def _incoming_waves(
    hull: Hull, modes: Modes, omega: float, depth: float, radius: float, scale: np.ndarray, top: int
) -> tuple[Complex[np.ndarray, "panel mode order"], Complex[np.ndarray, "panel mode order"]]:
    """Each incoming partial wave on the panels, and its normal derivative."""
    x, y, z = hull.centres.T
    r, angle = np.hypot(x, y)[:, None, None], np.arctan2(y, x)[:, None, None]
    m, decay = np.arange(-top - 1, top + 2), modes.decay[:, None]
    distinct, index = np.unique(r.ravel().round(12), return_inverse=True)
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


def _respond(
    hull: Hull,
    modes: Modes,
    waves: tuple[np.ndarray, np.ndarray],
    omega: float,
    depth: float,
    density: float,
    normal: Float[np.ndarray, "panel dof"],
) -> _Response:
    value, derivative = waves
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
    return _Response(
        outgoing * (-modes.weight[:, None, None] / (2 * np.pi)),
        1j * omega * density * normal.T @ potential,
    )


def _reach(
    modes: Modes, scale: np.ndarray, radius: float, spacing: float, top: int
) -> Float[np.ndarray, "mode order"]:
    """A weight w for each wave, such that Graf's term at `spacing` is at most about wₘ wₙ."""
    m, decay = abs(np.arange(-top, top + 1)), modes.decay[:, None]
    radial = np.sqrt(np.abs(scipy.special.kve(2 * m, decay * spacing)))
    return radial * scale[:, None] ** m * np.exp(np.real(decay) * (radius - spacing / 2))


def _truncate(
    responses: list[_Response], reaches: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The emission, reception and ambient operators, without what no neighbour can feel."""
    outgoing, forces = map(np.array, zip(*responses, strict=True))
    dofs = forces.shape[1]
    causes = [reaches[0].size, -dofs]
    diffraction, diffracted_sea, radiated = np.split(outgoing, causes, axis=-1)
    force, sea_force, _ = np.split(forces, causes, axis=-1)
    diffraction = diffraction.reshape(*reaches.shape, *reaches.shape[1:])
    force = force.reshape(len(force), dofs, *reaches.shape[1:])
    balance = np.sqrt(weights)[..., None]  # shares each mode's weight between its two ends
    sent, received = reaches / balance, reaches * balance
    gain = np.einsum("flm,flmkn,fkn->flmkn", sent, diffraction, received)

    own = np.abs(np.einsum("flmd,flm,fdlm,flm->dflm", radiated, sent, force, received))
    own /= own.max(axis=(2, 3), keepdims=True) + 1e-12 * own.max()
    strength = np.maximum(np.abs(gain).max(axis=(3, 4)), own.max(axis=0))
    top = strength.shape[-1] // 2
    felt = np.flatnonzero(strength.max(axis=(0, 1)) > _NEGLIGIBLE)
    order = np.abs(felt - top).max()
    kept = slice(top - order, top + order + 1)

    gain = gain[:, :, kept, :, kept]
    frequencies, *waves = gain.shape[:3]
    left, values, right = np.linalg.svd(gain.reshape(frequencies, np.prod(waves), -1))
    rank = max(1, np.sum(values > _NEGLIGIBLE, axis=1).max())
    root = np.sqrt(np.maximum(values[:, :rank], _NEGLIGIBLE))
    emission = (left[..., :rank] * root[:, None]).reshape(frequencies, *waves, rank)
    reception = (right[:, :rank] * (values[:, :rank] / root)[..., None]).reshape(
        frequencies, rank, *waves
    )
    sea = (sent[..., None] * diffracted_sea)[:, :, kept, kept].reshape(frequencies, -1, waves[1])
    ambient = left[..., :rank].conj().mT @ sea / root[..., None]
    return (
        np.concatenate([emission / sent[..., kept, None], radiated[:, :, kept]], axis=-1),
        np.concatenate([reception / received[:, None, :, kept], force[..., kept]], axis=1),
        np.concatenate([ambient, sea_force[..., kept]], axis=1),
    )


def _check(radius: float, draft: float, omega: np.ndarray, depth: float, spacing: float) -> None:
    if not depth > draft:
        raise InputError(f"depth is {depth:g} m but the draft is {draft:g} m. Use deeper water.")
    if spacing < CLOSEST_SUPPORTED * 2 * radius * (1 - 1e-9):
        raise InputError(
            f"closest is {spacing:g} m; it must be at least {CLOSEST_SUPPORTED} diameters, "
            f"{CLOSEST_SUPPORTED * 2 * radius:g} m."
        )
    if (ka := wavenumber(omega.max(), depth) * radius) > _MAX_KA:
        raise InputError(
            f"at {omega.max():.3g} rad/s the waves are too short for this hull (ka = {ka:.0f}; "
            f"the limit is {_MAX_KA:.0f}). Use fewer harmonics, or a longer period."
        )


def characterise(
    body: Body,
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    density: float,
    extent: tuple[float, float],
    spacing: float,
    progress: Progress | None = None,
) -> DeviceOperators:
    """Solve the isolated hull at each frequency, for neighbours at least `spacing` away.

    `extent` is the largest radius and draft in the array, which settle the partial waves.
    """
    require_positive("omega", omega)
    require_positive("density", density)
    radius, draft = extent
    _check(radius, draft, omega, depth, spacing)

    if progress is not None:
        progress(0, len(omega))
    k = wavenumber(omega, depth)
    panels = body.shape.panels(2 * np.pi / k.max())
    lidded, bare = Hull(panels), Hull(panels._replace(lid=None))
    top = int(np.ceil(k.max() * radius)) + _SPARE_ORDERS
    all_modes = vertical_modes(omega, depth, radius, draft, spacing)
    decay, weights = map(np.array, zip(*all_modes, strict=True))
    partial_waves = decay.shape[1] * (2 * top + 1)
    require_memory(
        16.0 * partial_waves * (6 * len(omega) * partial_waves + 10 * len(lidded.areas)),
        f"Characterising this hull at {len(omega):,} frequencies",
        "Use fewer harmonics",
    )
    scales = np.minimum(1, np.abs(decay) * spacing / top)

    responses, reaches = [], []
    for done, (w, modes, scale) in enumerate(zip(omega, all_modes, scales, strict=True), 1):
        hull = bare if is_shallow(modes.decay[0].imag, depth) else lidded
        waves = _incoming_waves(hull, modes, w, depth, radius, scale, top)
        responses.append(
            _respond(hull, modes, waves, w, depth, density, body.normal_velocities(hull))
        )
        reaches.append(_reach(modes, scale, radius, spacing, top))
        if progress is not None:
            progress(done, len(omega))
    impedance = np.array([-response.force[:, -len(body.dofs) :] for response in responses])
    emission, reception, ambient = _truncate(responses, np.array(reaches), weights)

    mass, stiffness = body.hydrostatics(bare, density)
    return DeviceOperators(
        omega=floats(omega),
        decay=jnp.asarray(decay),
        scale=floats(scales),
        emission=jnp.asarray(emission),
        reception=jnp.asarray(reception),
        ambient=jnp.asarray(ambient),
        added_mass=floats(np.imag(impedance) / omega[:, None, None]),
        radiation_damping=floats(np.real(impedance)),
        capture=floats(haskind_factor(omega, depth, density)),
        mass=floats(mass),
        stiffness=floats(stiffness),
        radius=floats(radius),
        closest=floats(spacing),
    )
