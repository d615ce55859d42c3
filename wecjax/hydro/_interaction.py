"""Direct-matrix interaction theory (Kagemoto and Yue), differentiable in the layout."""

from typing import Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float
from scipy.spatial.distance import pdist

from .._arrays import floats
from .._errors import InputError, concrete, warn
from ..waves import GRAVITY
from ._bessel import scaled_bessel_k
from ._coefficients import AbstractExcitation, Hydrodynamics
from ._operators import DeviceOperators
from ._repair import repair_damping, symmetric_part

Interaction = Literal["full", "point_absorber", "none"]

# Damping never falls below this share of what the excitation implies by Haskind's relation.
# Otherwise an optimiser finds free power in the rounding error of a nearly singular matrix.
_HASKIND_FLOOR = 0.9
_BATCH_BYTES = 2**27  # above this, frequencies are solved one after another


class PartialWaveExcitation(AbstractExcitation):
    """Forces at any heading, from the force that each incident partial wave causes."""

    wavenumber: Float[Array, " frequency"]
    positions: Float[Array, "device 2"]
    transfer: Complex[Array, "frequency device source order"]

    def arrival(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction device"]:
        travel = jnp.stack([jnp.cos(heading), jnp.sin(heading)], axis=-1) @ self.positions.T
        return jnp.exp(-1j * self.wavenumber[:, None, None] * travel)

    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction device"]:
        highest = self.transfer.shape[-1] // 2
        turn = jnp.exp(-1j * heading[..., None] * jnp.arange(-highest, highest + 1))
        return jnp.einsum("fijm,fdj,fdm->fdi", self.transfer, self.arrival(heading), turn)


def smallest_spacing(positions: Float[np.ndarray, "device 2"]) -> float:
    return float(pdist(positions).min(initial=np.inf))


def check_layout(positions: Float[np.ndarray, "device 2"], radius: float, closest: float) -> None:
    """Refuse overlapping devices, and warn of any nearer than `closest`."""
    if not np.all(np.isfinite(positions)):
        raise InputError("positions must be finite numbers.")
    spacing = smallest_spacing(positions)
    if spacing <= 2 * radius:
        pair = np.argmin(pdist(positions))
        first, second = (index[pair] + 1 for index in np.triu_indices(len(positions), 1))
        raise InputError(
            f"devices {first} and {second} overlap: their centres are {spacing:.4g} m apart and "
            f"each reaches {radius:.4g} m from its axis. Place them more than "
            f"{2 * radius:.4g} m apart."
        )
    if spacing < 0.99 * closest:
        warn(
            f"devices are {spacing:.4g} m apart, but the partial waves were truncated for "
            f"{closest:.4g} m or more, so their coupling is less accurate. Move them apart."
        )


def _pair_waves(
    device: DeviceOperators, positions: Float[Array, "device 2"]
) -> Complex[Array, "device device mode shift"]:
    """Kₙ(μR) e^{inα}, scaled, from each device (column) to each other (row), at one frequency."""
    count, highest = len(positions), 2 * device.order
    rows, columns = np.triu_indices(count, 1)
    offset = jax.lax.complex(*(positions[rows] - positions[columns]).T)
    distance, shift = jnp.abs(offset)[:, None], jnp.arange(-highest, highest + 1)
    radial = scaled_bessel_k(highest, device.decay * distance, device.scale)[..., jnp.abs(shift)]
    envelope = jnp.exp(2 * device.radius * device.decay.real - device.decay * distance)
    envelope = jnp.where(distance > 2 * device.radius, envelope, jnp.nan)
    forward = radial * envelope[..., None] * jnp.exp(1j * jnp.angle(offset)[:, None, None] * shift)
    backward = forward * (1 - 2 * (shift % 2))
    table = jnp.concatenate([jnp.zeros((1, *forward.shape[1:]), forward.dtype), forward, backward])
    index = np.zeros((count, count), int)
    index[rows, columns] = 1 + np.arange(len(rows))
    index[columns, rows] = 1 + len(rows) + np.arange(len(rows))
    return table[index]


class _Coupling(NamedTuple):
    """What the neighbours add at one frequency."""

    impedance: Complex[Array, "device device"]
    transfer: Complex[Array, "device source order"]  # force from each scaled incoming wave
    coherent_force: Float[Array, "device device"]  # Re F Fᴴ for unit potential, over all headings


def _full(device: DeviceOperators, positions: Float[Array, "device 2"]) -> _Coupling:
    count, rank = len(positions), device.channels - 1

    # Graf's addition theorem: outgoing order n arrives as order m with (−1)ᵐ Kₙ₋ₘ e^{i(n−m)α}.
    n = np.arange(-device.order, device.order + 1)
    m, sign = n[:, None], floats((-1.0) ** n)
    rescale = device.scale[:, None, None] ** floats(abs(m) + abs(n) - abs(n - m))
    graf = _pair_waves(device, positions)[..., n - m + 2 * device.order] * (sign[:, None] * rescale)
    arriving = jnp.einsum("ijlmn,lnb->ijlmb", graf, device.emission)
    gain = jnp.einsum("alm,ijlmb->iajb", device.reception, arriving)

    # Solving from the force's side takes one right-hand side for each device, for all headings.
    size = count * rank
    loop = jnp.eye(size) - gain[:, :rank, :, :rank].reshape(size, size)
    echo = jnp.linalg.solve(loop.T, gain[:, rank, :, :rank].reshape(count, size).T).T
    impedance = -gain[:, rank, :, rank] - echo @ gain[:, :rank, :, rank].reshape(size, count)
    scattered = echo.reshape(count, count, rank) @ device.ambient[:rank]
    transfer = scattered + _alone(device, positions).transfer

    # Averaged over headings, two incident partial waves correlate as the J part of Graf's term.
    own = jnp.einsum("ijm,m,kjm->ik", transfer, device.scale[0] ** (2 * abs(n)), transfer.conj())
    mutual = jnp.einsum("ijm,jlmn,kln->ik", transfer, graf[:, :, 0] * sign, transfer.conj())
    return _Coupling(impedance, transfer, (own + 2j / jnp.pi * mutual).real)


def _alone(device: DeviceOperators, positions: Float[Array, "device 2"]) -> _Coupling:
    identity = jnp.eye(len(positions))
    return _Coupling(0j * identity, identity[..., None] * device.ambient[-1], 0 * identity)


def _point_absorber(device: DeviceOperators, positions: Float[Array, "device 2"]) -> _Coupling:
    hankel = 2j / jnp.pi * _pair_waves(device, positions)[:, :, 0, 2 * device.order]
    alone = _alone(device, positions)
    return alone._replace(impedance=device.radiation_damping * hankel)


_MODELS = {"full": _full, "point_absorber": _point_absorber, "none": _alone}


def working_bytes(count: int, order: int, evanescent_modes: int, channels: int) -> int:
    """The working arrays of the full model at one frequency."""
    orders = 2 * order + 1
    return 16 * count**2 * ((evanescent_modes + 1) * orders * (orders + channels) + 3 * channels**2)


@eqx.filter_jit
def _assemble(
    device: DeviceOperators, positions: Float[Array, "device 2"], interaction: Interaction
) -> Hydrodynamics:
    def at_frequency(index: Array) -> _Coupling:
        return _MODELS[interaction](
            jax.tree.map(lambda a: a[index] if a.ndim else a, device), positions
        )

    count, frequencies = len(positions), jnp.arange(len(device.omega))
    truncation = device.order, device.evanescent_modes, device.channels
    if working_bytes(count, *truncation) * len(frequencies) <= _BATCH_BYTES:
        coupling = jax.vmap(at_frequency)(frequencies)
    else:
        coupling = jax.lax.map(jax.checkpoint(at_frequency), frequencies)

    def own(values: Float[Array, "..."]) -> Float[Array, "... device device"]:
        return values[..., None, None] * jnp.eye(count)

    potential = 1j * GRAVITY / device.omega  # of a wave of unit amplitude
    haskind = device.capture * jnp.abs(potential) ** 2
    floor = _HASKIND_FLOOR * haskind[:, None, None] * symmetric_part(coupling.coherent_force)
    damping = own(device.radiation_damping) + coupling.impedance.real
    reactance = symmetric_part(coupling.impedance.imag)
    n = np.arange(-device.order, device.order + 1)
    plane_wave = potential[:, None] * floats((-1.0) ** n) * device.scale[:, :1] ** abs(n)
    return Hydrodynamics(
        omega=device.omega,
        added_mass=own(device.added_mass) + reactance / device.omega[:, None, None],
        radiation_damping=floor + repair_damping(damping - floor),
        excitation=PartialWaveExcitation(
            device.decay[:, 0].imag, positions, coupling.transfer * plane_wave[:, None, None]
        ),
        mass=own(device.mass),
        stiffness=own(device.stiffness),
    )


def array_hydrodynamics(
    device: DeviceOperators,
    positions: Float[ArrayLike, "device 2"],
    interaction: Interaction = "full",
) -> Hydrodynamics:
    """The hydrodynamics of copies of `device` at `positions`.

    `"full"` includes multiple scattering and evanescent waves. `"point_absorber"` scatters
    nothing and couples heaving devices by H₀(kd) alone. `"none"` leaves each device isolated.
    """
    positions = floats(positions)
    if positions.ndim != 2 or positions.shape[1] != 2 or not len(positions):
        raise InputError(f"positions has shape {positions.shape}; give one [x, y] for each device.")
    if interaction not in _MODELS:
        raise InputError(f"interaction is {interaction!r}; choose from {', '.join(_MODELS)}.")
    known, sizes = concrete(positions), concrete([device.radius, device.closest])
    if known is not None and sizes is not None:
        check_layout(known, sizes[0], sizes[1] if interaction == "full" else 0)
    return _assemble(device, positions, interaction)
