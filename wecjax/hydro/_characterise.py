"""From a hull to its partial-wave operators: solve once, then keep what matters."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Complex, Float
from scipy import special

from .._arrays import floats
from .._errors import InputError, require_positive
from .._memory import require_memory
from ..waves import GRAVITY, wavenumber
from ._bem import Hull, is_shallow
from ._modes import Modes, group_velocity, vertical_modes, vertical_profiles
from ._operators import DeviceOperators
from ._shapes import AbstractShape

Dof = Literal["surge", "sway", "heave"]
Progress = Callable[[int, int], None]

AXES = {"surge": 0, "sway": 1, "heave": 2}
CLOSEST_SUPPORTED = 1.1  # diameters between centres
_MAX_KA = 40.0
_SPARE_ORDERS = 8  # computed beyond ka, before the truncation is chosen
_NEGLIGIBLE = 1e-3  # a wave's gain on the round trip to the closest neighbour


class _Response(NamedTuple):
    """One frequency, untruncated. The causes are each incoming wave of a neighbour, each
    order of the open sea's wave, and last the hull's own unit velocity."""

    outgoing: Complex[np.ndarray, "mode order cause"]
    force: Complex[np.ndarray, " cause"]


def _incoming_waves(
    hull: Hull, modes: Modes, omega: float, depth: float, radius: float, scale: np.ndarray, top: int
) -> tuple[Complex[np.ndarray, "panel mode order"], Complex[np.ndarray, "panel mode order"]]:
    """Each incoming partial wave on the panels, and its normal derivative."""
    x, y, z = hull.centres.T
    r, angle = np.hypot(x, y)[:, None, None], np.arctan2(y, x)[:, None, None]
    m, decay = np.arange(-top - 1, top + 2), modes.decay[:, None]
    distinct, index = np.unique(r.ravel().round(12), return_inverse=True)
    radial = special.ive(np.arange(top + 2), decay * distinct[:, None, None])[index][..., abs(m)]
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
    axis: int,
) -> _Response:
    value, derivative = waves
    normal, wetted = hull.normals[:, axis] * hull.wetted, hull.wetted[:, None]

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
    potential[:, neighbours.shape[1] : -1] += value[:, 0] * areas
    return _Response(
        outgoing * (-modes.weight[:, None, None] / (2 * np.pi)),
        1j * omega * density * normal @ potential,
    )


def _reach(
    modes: Modes, scale: np.ndarray, radius: float, spacing: float, top: int
) -> Float[np.ndarray, "mode order"]:
    """A weight w for each wave, such that Graf's term at `spacing` is at most about wₘ wₙ."""
    m, decay = abs(np.arange(-top, top + 1)), modes.decay[:, None]
    radial = np.sqrt(np.abs(special.kve(2 * m, decay * spacing)))
    return radial * scale[:, None] ** m * np.exp(np.real(decay) * (radius - spacing / 2))


def _truncate(
    responses: list[_Response], reaches: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The emission, reception and ambient operators, without what no neighbour can feel."""
    outgoing, forces = map(np.array, zip(*responses, strict=True))
    causes = [reaches[0].size, -1]
    diffraction, diffracted_sea, radiated = np.split(outgoing, causes, axis=-1)
    force, sea_force, _ = np.split(forces, causes, axis=-1)
    diffraction = diffraction.reshape(*reaches.shape, *reaches.shape[1:])
    radiated, force = radiated[..., 0], force.reshape(reaches.shape)
    balance = np.sqrt(weights)[..., None]  # shares each mode's weight between its two ends
    sent, received = reaches / balance, reaches * balance
    gain = np.einsum("flm,flmkn,fkn->flmkn", sent, diffraction, received)

    own = np.abs(radiated * sent * force * received)
    strength = np.maximum(np.abs(gain).max(axis=(3, 4)), own / own.max(axis=(1, 2), keepdims=True))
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
        np.concatenate([emission / sent[..., kept, None], radiated[..., kept, None]], axis=-1),
        np.concatenate([reception / received[:, None, :, kept], force[:, None, :, kept]], axis=1),
        np.concatenate([ambient, sea_force[:, None, kept]], axis=1),
    )


def _check(shape: AbstractShape, omega: np.ndarray, depth: float, dof: str, spacing: float) -> None:
    radius, draft = shape.extent()
    if dof not in AXES:
        raise InputError(f"a shape cannot move in {dof!r}; choose from {', '.join(AXES)}.")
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
    shape: AbstractShape,
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    density: float,
    dof: Dof,
    spacing: float,
    progress: Progress | None = None,
) -> DeviceOperators:
    """Solve the isolated hull at each frequency, for neighbours at least `spacing` away."""
    require_positive("omega", omega)
    require_positive("density", density)
    radius, draft = shape.extent()
    _check(shape, omega, depth, dof, spacing)

    if progress is not None:
        progress(0, len(omega))
    k = wavenumber(omega, depth)
    panels = shape.panels(2 * np.pi / k.max())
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
        responses.append(_respond(hull, modes, waves, w, depth, density, AXES[dof]))
        reaches.append(_reach(modes, scale, radius, spacing, top))
        if progress is not None:
            progress(done, len(omega))
    impedance = np.array([-response.force[-1] for response in responses])
    emission, reception, ambient = _truncate(responses, np.array(reaches), weights)

    upward_area = bare.normals[:, 2] * bare.areas
    flux = density * GRAVITY * np.array([group_velocity(w, depth) for w in omega])
    return DeviceOperators(
        omega=floats(omega),
        decay=jnp.asarray(decay),
        scale=floats(scales),
        emission=jnp.asarray(emission),
        reception=jnp.asarray(reception),
        ambient=jnp.asarray(ambient),
        added_mass=floats(np.imag(impedance) / omega),
        radiation_damping=floats(np.real(impedance)),
        capture=floats(k / (4 * flux)),
        mass=floats(density * upward_area @ bare.centres[:, 2]),
        stiffness=floats(max(0, -density * GRAVITY * upward_area.sum()) * (dof == "heave")),
        radius=floats(radius),
        closest=floats(spacing),
    )
