"""Direct-matrix interaction theory (Kagemoto and Yue), differentiable in the layout."""

import dataclasses
from typing import Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Complex, Float

from .. import _linalg
from .._arrays import floats
from .._errors import InputError, concrete, under_transformation, warn
from .._no_derivative import refuse_derivative
from ..waves import GRAVITY
from ._bessel import scaled_bessel_k
from ._coefficients import AbstractExcitation, Hydrodynamics
from ._context import Context
from ._operators import DeviceOperators, Fleet
from ._repair import damping_units, repair_damping, symmetric_part

Interaction = Literal["full", "point_absorber", "none"]

# Damping never falls below this share of what the excitation implies by Haskind's relation.
# Otherwise an optimiser finds free power in the rounding error of a nearly singular matrix.
_HASKIND_FLOOR = 0.9
_BATCH_BYTES = 2**27  # above this, frequencies are solved one after another
_FIXED_HULL = (
    "the hull was solved at one size, so nothing has a derivative by its radius. Characterise "
    "two sizes, and compare."
)


class PartialWaveExcitation(AbstractExcitation):
    """Forces at any heading, from the force that each incident partial wave causes."""

    wavenumber: Float[Array, " frequency"]
    positions: Float[Array, "device 2"]
    transfer: Complex[Array, "frequency dof source order"]

    def arrival(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction device"]:
        travel = jnp.stack([jnp.cos(heading), jnp.sin(heading)], axis=-1) @ self.positions.T
        return jnp.exp(-1j * self.wavenumber[:, None, None] * travel)

    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction dof"]:
        highest = self.transfer.shape[-1] // 2
        turn = jnp.exp(-1j * heading[..., None] * jnp.arange(-highest, highest + 1))
        return jnp.einsum("fijm,fdj,fdm->fdi", self.transfer, self.arrival(heading), turn)


def smallest_spacing(positions: Float[np.ndarray, "device 2"]) -> float:
    """The least distance between two devices in m, which is infinite for one device.

    Args:
        positions: Each device's [x, y] in m.
    """
    return float(scipy.spatial.distance.pdist(positions).min(initial=np.inf))


def check_layout(positions: Float[np.ndarray, "device 2"], radius: float, closest: float) -> None:
    """Refuse overlapping devices, and warn of any nearer than `closest`.

    Args:
        positions: Each device's [x, y] in m.
        radius: That of a device's circumscribing circle, in m.
        closest: The distance between centres in m for which the waves were truncated.
    """
    if not np.all(np.isfinite(positions)):
        raise InputError("positions must be finite numbers.")
    spacing = smallest_spacing(positions)
    if spacing <= 2 * radius:
        pair = np.argmin(scipy.spatial.distance.pdist(positions))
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


class _Placed(NamedTuple):
    """Every device at one frequency, padded to one size."""

    positions: Float[Array, "device 2"]
    radius: Float[Array, ""]
    decay: Complex[Array, " mode"]
    scale: Float[Array, " mode"]
    emission: Complex[Array, "device mode order channel"]
    reception: Complex[Array, "device channel mode order"]
    ambient: Complex[Array, "device channel order"]
    damping: Float[Array, "device own_dof"]

    @property
    def orders(self) -> np.ndarray:
        highest = self.ambient.shape[-1] // 2
        return np.arange(-highest, highest + 1)

    @property
    def rank(self) -> int:
        return self.ambient.shape[1] - self.damping.shape[1]


class _Coupling(NamedTuple):
    """What the neighbours add at one frequency."""

    impedance: Complex[Array, "dof dof"]
    transfer: Complex[Array, "dof source order"]  # force from each scaled incoming wave
    coherent_force: Float[Array, "dof dof"]  # Re F Fᴴ for unit potential, over all headings


def _pair_waves(array: _Placed) -> Complex[Array, "device device mode shift"]:
    """Kₙ(μR) e^{inα}, scaled, from each device (column) to each other (row)."""
    count, highest = len(array.positions), len(array.orders) - 1
    rows, columns = np.triu_indices(count, 1)
    offset = jax.lax.complex(*(array.positions[rows] - array.positions[columns]).T)
    distance, shift = jnp.abs(offset)[:, None], jnp.arange(-highest, highest + 1)
    radial = scaled_bessel_k(highest, array.decay * distance, array.scale)[..., jnp.abs(shift)]
    envelope = jnp.exp(2 * array.radius * array.decay.real - array.decay * distance)
    envelope = jnp.where(distance > 2 * array.radius, envelope, jnp.nan)
    forward = radial * envelope[..., None] * jnp.exp(1j * jnp.angle(offset)[:, None, None] * shift)
    backward = forward * (1 - 2 * (shift % 2))
    table = jnp.concatenate([jnp.zeros((1, *forward.shape[1:]), forward.dtype), forward, backward])
    index = np.zeros((count, count), int)
    index[rows, columns] = 1 + np.arange(len(rows))
    index[columns, rows] = 1 + len(rows) + np.arange(len(rows))
    return table[index]


def _graf(array: _Placed) -> Complex[Array, "device device mode order order"]:
    """Graf's addition theorem: outgoing order n arrives as order m with (−1)ᵐ Kₙ₋ₘ e^{i(n−m)α}."""
    n = array.orders
    m = n[:, None]
    rescale = array.scale[:, None, None] ** floats(abs(m) + abs(n) - abs(n - m))
    return _pair_waves(array)[..., n - m + len(n) - 1] * (floats((-1.0) ** m) * rescale)


def _correlation(array: _Placed, graf: Array, transfer: Array) -> tuple[Array, Array]:
    """Two parts of a matrix whose real part is Re F Fᴴ, averaged over headings: each device's
    own, and the mutual one. Two incident partial waves correlate as the J part of Graf's term."""
    n = array.orders
    own = jnp.einsum("ijm,m,kjm->ik", transfer, array.scale[0] ** (2 * abs(n)), transfer.conj())
    hankel = graf[:, :, 0] * (2j / jnp.pi * floats((-1.0) ** n))
    return own, jnp.einsum("ijm,jlmn,kln->ik", transfer, hankel, transfer.conj())


def _alone(array: _Placed) -> _Coupling:
    count, dofs = len(array.positions), array.damping.size
    transfer = jnp.einsum("ij,iam->iajm", jnp.eye(count), array.ambient[:, array.rank :])
    nothing = jnp.zeros((dofs, dofs))
    return _Coupling(0j * nothing, transfer.reshape(dofs, count, -1), nothing)


def _point_absorber(array: _Placed) -> _Coupling:
    """Each device radiates the wave that its own excitation implies, as strongly as its damping
    says. For a body of revolution in heave that is B·H₀(kd)."""
    alone, travelling = _alone(array), array._replace(decay=array.decay[:1], scale=array.scale[:1])
    own, mutual = _correlation(array, _graf(travelling), alone.transfer)
    felt = jnp.diagonal(own).real
    strength = jnp.sqrt(jnp.maximum(array.damping.ravel(), 0) / jnp.where(felt > 0, felt, 1))
    impedance = strength[:, None] * mutual * strength
    return alone._replace(impedance=impedance, coherent_force=(own + mutual).real)


def _full(array: _Placed) -> _Coupling:
    count, rank, dofs, graf = len(array.positions), array.rank, array.damping.size, _graf(array)
    arriving = jnp.einsum("ijlmn,jlnb->ijlmb", graf, array.emission)
    gain = jnp.einsum("ialm,ijlmb->iajb", array.reception, arriving)

    # Solving from the force's side takes one right-hand side for each dof, for all headings.
    size = count * rank
    loop = jnp.eye(size) - gain[:, :rank, :, :rank].reshape(size, size)
    echo = jnp.linalg.solve(loop.T, gain[:, rank:, :, :rank].reshape(dofs, size).T).T
    direct = gain[:, rank:, :, rank:].reshape(dofs, dofs)
    impedance = -direct - echo @ gain[:, :rank, :, rank:].reshape(size, dofs)
    scattered = jnp.einsum("ijb,jbm->ijm", echo.reshape(dofs, count, rank), array.ambient[:, :rank])
    transfer = scattered + _alone(array).transfer
    own, mutual = _correlation(array, graf, transfer)
    return _Coupling(impedance, transfer, (own + mutual).real)


_MODELS = {"full": _full, "point_absorber": _point_absorber, "none": _alone}


def working_bytes(count: int, modes: int, order: int, rank: int, dofs: int) -> int:
    """The working arrays of the full model at one frequency.

    Args:
        count: The number of devices.
        modes: The number of vertical modes.
        order: The highest angular order.
        rank: The number of channels that scatter, in each device.
        dofs: The number of degrees of freedom, in each device.
    """
    orders, channels = 2 * order + 1, rank + dofs
    return 16 * count**2 * (modes * orders * (orders + channels) + 3 * channels**2)


@eqx.filter_jit
def _assemble(
    fleet: Fleet, positions: Float[Array, "device 2"], interaction: Interaction
) -> Hydrodynamics:
    first, members, (order, _, widest) = fleet.types[0], np.array(fleet.members), fleet.truncation
    padded = [device.padded(*fleet.truncation) for device in fleet.types]
    types = jax.tree.map(lambda *leaves: jnp.stack(leaves), *padded)
    real = np.flatnonzero([np.arange(widest) < fleet.types[member].dofs for member in members])

    def at_frequency(index: Array) -> _Coupling:
        damping = jnp.diagonal(types.radiation_damping, axis1=2, axis2=3)
        each = (
            a[:, index][members] for a in (types.emission, types.reception, types.ambient, damping)
        )
        array = _Placed(positions, first.radius, first.decay[index], first.scale[index], *each)
        impedance, transfer, coherent = _MODELS[interaction](array)
        return _Coupling(impedance[real][:, real], transfer[real], coherent[real][:, real])

    frequencies = jnp.arange(len(first.omega))
    needed = working_bytes(len(positions), first.decay.shape[1], *fleet.truncation)
    if needed * len(frequencies) <= _BATCH_BYTES:
        unknowns = len(positions) * fleet.truncation[1] * (interaction == "full")
        coupling = _linalg.in_batches(at_frequency, 3 * unknowns**3, frequencies)
    else:
        coupling = jax.lax.map(jax.checkpoint(at_frequency), frequencies)

    def own(values: Float[Array, "type ... own_dof own_dof"]) -> Float[Array, "... dof dof"]:
        device, dof = np.divmod(real, widest)
        blocks = jnp.moveaxis(values, 0, -3)[..., members[device][:, None], dof[:, None], dof]
        return jnp.where(device[:, None] == device, blocks, 0)

    potential = 1j * GRAVITY / first.omega  # of a wave of unit amplitude
    potential *= refuse_derivative(first.radius, first.emission, _FIXED_HULL)
    haskind = first.capture * jnp.abs(potential) ** 2
    floor = _HASKIND_FLOOR * haskind[:, None, None] * symmetric_part(coupling.coherent_force)
    isolated = own(types.radiation_damping)
    reactance = coupling.impedance.imag / first.omega[:, None, None]
    n = np.arange(-order, order + 1)
    plane_wave = potential[:, None] * floats((-1.0) ** n) * first.scale[:, :1] ** abs(n)
    excess, unit = isolated + coupling.impedance.real - floor, damping_units(isolated)
    return Hydrodynamics(
        omega=first.omega,
        added_mass=symmetric_part(own(types.added_mass) + reactance),
        radiation_damping=floor + unit * repair_damping(excess / unit),
        excitation=PartialWaveExcitation(
            first.decay[:, 0].imag, positions, coupling.transfer * plane_wave[:, None, None]
        ),
        mass=own(types.mass),
        stiffness=own(types.stiffness),
    )


def array_hydrodynamics(
    device: DeviceOperators | Fleet,
    positions: Float[ArrayLike, "device 2"],
    interaction: Interaction = "full",
) -> Hydrodynamics:
    """The hydrodynamics of copies of `device`, or of a fleet's members, at `positions`.

    Args:
        device: One type of device, from `characterise`, or a `Fleet` of several.
        positions: Each device's [x, y] in m.
        interaction: `"full"`, the default, includes multiple scattering and evanescent waves.
            `"point_absorber"` is an approximation that leaves out both. `"none"` leaves each
            device isolated.
    """
    positions = floats(positions)
    if positions.ndim != 2 or positions.shape[1] != 2 or not len(positions):
        raise InputError(f"positions has shape {positions.shape}; give one [x, y] for each device.")
    if interaction not in _MODELS:
        raise InputError(f"interaction is {interaction!r}; choose from {', '.join(_MODELS)}.")
    fleet = Fleet.of(device, len(positions))
    if len(fleet.members) != len(positions):
        raise InputError(f"the fleet has {len(fleet.members)} members; give a position for each.")
    if interaction == "full" and not all(kind.rank for kind in fleet.types):
        raise InputError(
            "one body's coefficients do not say how it scatters waves. Accept an approximation "
            'with layout.interaction = "point_absorber", or describe the device by its shape.'
        )
    known, sizes = concrete(positions), concrete([device.radius, device.closest])
    if known is not None and sizes is not None:
        check_layout(known, sizes[0], sizes[1] if interaction == "full" else 0)
    # Compiled code serves other hulls too, so it must not remember this one's numbers.
    context = Context(motions=fleet.context.motions) if under_transformation() else fleet.context
    return dataclasses.replace(_assemble(fleet, positions, interaction), context=context)
