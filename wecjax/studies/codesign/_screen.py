"""The quick model that a search explores with: the mean power of any layout, in closed form.

It joins a `Sketch` of the hydrodynamics to a linear `Law`. The power is then a sum over *cells*,
each one frequency of one band of the climate. It needs no realisations and no iterations.
"""

import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from ..._arrays import floats, in_single_precision
from ..._linalg import solve_in_turn
from ...hydro import Fleet, Sketch
from ...waves import GRAVITY
from .._case import Case, unchecked
from ._cells import Band, bands_of, mean_heading
from ._landscape import Seas
from ._law import Law, efficiency_of, fit_law, has_constant_gains, shaft_impedance

_CELLS_AT_ONCE = 6
_MOST_CELLS = 60
_COVERED = 0.985  # of the power, by the cells that are kept
_LEAST_PRICE = (
    0.01  # of the largest resistance; less would let a layout exploit the sketch's errors
)


class _Cell(eqx.Module):
    sketch: Sketch
    own: Complex[Array, "dof dof"]  # the impedance of the devices, each alone
    added: Complex[Array, " pto"]  # that of the drivetrain, and of drag
    velocity_price: Float[Array, " pto"]
    force_price: Float[Array, " pto"]
    gain: Complex[Array, " pto"] | None  # None for optimal control
    amplitude: Float[Array, " direction"]
    heading: Float[Array, " direction"]

    def power(self, impedance: Complex[Array, "pto pto"], blocked: Array) -> Float[Array, ""]:
        """Net of the prices. `blocked` has a column for each heading."""
        impedance += jnp.diag(self.added)
        if self.gain is not None:
            velocity = solve_in_turn(impedance + jnp.diag(self.gain), blocked)
            return jnp.sum(self.gain.real[:, None] * _squared(velocity)) / 2
        # The power is greatest at this motion, so its derivative may hold the motion still.
        fixed, pull = jax.lax.stop_gradient((impedance, blocked))
        priced = fixed.conj().T * self.force_price
        curvature = (fixed + fixed.conj().T) / 2 + priced @ fixed + jnp.diag(self.velocity_price)
        velocity = solve_in_turn(curvature, pull / 2 + priced @ pull)
        force = blocked - impedance @ velocity
        prices = self.velocity_price @ _squared(velocity) + self.force_price @ _squared(force)
        return (jnp.sum(force * velocity.conj()).real - jnp.sum(prices)) / 2


def _squared(phasors: Array) -> Array:
    return phasors.real**2 + phasors.imag**2


class Subset(NamedTuple):
    """Some cells, with the weights that make their sum an estimate of all."""

    cells: Int[Any, "*batch cell"]
    weights: Float[Any, "*batch cell"]


class Screen(eqx.Module):
    cells: _Cell  # stacked
    kinematics: Float[Array, "pto dof"] | None
    chance: Float[Array, " cell"]  # about each one's share of the power
    efficiency: Float[Array, ""]
    shortfall: Float[Array, ""]  # what brings the priced power to the true one, in W
    heading: Float[Array, ""]  # the climate's mean
    wavelength: Float[Array, ""]  # that carries the power

    def priced_power(self, positions: Float[Array, "device 2"], subset: Subset) -> Float[Array, ""]:
        """In W. With `shortfall` it is the estimate of the mean power."""
        # Single precision halves the time. About their middle, even UTM coordinates fit in it.
        positions = (positions - positions.mean(axis=0)).astype(jnp.float32)
        pairs = self.cells.sketch.pairs(positions)

        def one(cell: _Cell) -> Float[Array, ""]:
            mutual, force = cell.sketch.coupled(pairs, positions, cell.heading)
            impedance, blocked = cell.own + mutual, force * cell.amplitude
            if (rows := self.kinematics) is not None:
                mobility = solve_in_turn(impedance.T, rows.T + 0j).T
                impedance = solve_in_turn(
                    mobility @ rows.T, jnp.eye(len(rows), dtype=mobility.dtype)
                )
                blocked = impedance @ (mobility @ blocked)
            return cell.power(impedance, blocked)

        taken = jax.tree.map(lambda leaf: leaf[subset.cells], self.cells)
        return self.efficiency * subset.weights @ jax.vmap(one)(taken)

    def sampled(self, shifts: Float[np.ndarray, "*batch"]) -> Subset:
        """Cells at even steps through the power, from each shift between 0 and 1."""
        chance = np.asarray(self.chance, np.float64)
        if len(chance) <= _CELLS_AT_ONCE:
            cells = np.broadcast_to(np.arange(len(chance)), (*shifts.shape, len(chance)))
            return Subset(cells, np.ones(cells.shape))
        quantiles = (np.arange(_CELLS_AT_ONCE) + shifts[..., None]) / _CELLS_AT_ONCE
        cells = np.searchsorted(np.cumsum(chance), quantiles).clip(max=len(chance) - 1)
        return Subset(cells, 1 / (_CELLS_AT_ONCE * chance[cells]))

    def whole(self) -> list[Subset]:
        """Subsets whose sums add up to that of every cell."""
        count = len(self.chance)
        size = min(count, _CELLS_AT_ONCE)
        cells = np.arange(size * math.ceil(count / size)).reshape(-1, size)
        return [Subset(row % count, 1.0 * (row < count)) for row in cells]


def _on_suited_grid(case: Case, wavenumber: float, extent: float) -> Case:
    """Across a wide farm the phases of neighbouring harmonics come round again, and a layout could
    exploit that. The case's finer grid puts this twice as far away."""
    omega = np.asarray(case.omega)
    step = 2 * math.sqrt(wavenumber / GRAVITY) * omega[0]  # between harmonics' wavenumbers
    finer = case.finer if step * extent > math.pi else None
    return case if finer is None else unchecked(case, coefficients=finer)


def _cells_of(case: Case, bands: list[Band], laws: list[Law]) -> tuple[_Cell, np.ndarray]:
    """Every cell in NumPy, and about how much power each has."""
    fleet = case.design.fleet
    assert isinstance(fleet, Fleet)
    plant = case.plant(unchecked(case, interaction="none").hydrodynamics())
    omega, own = np.asarray(case.omega, np.float64), np.asarray(plant.impedance)
    sketch, shaft = Sketch.of(fleet, case.interaction), shaft_impedance(plant, omega)
    at_ptos = np.diagonal(np.asarray(plant.pto_impedance), axis1=1, axis2=2) + shaft
    radiating = np.diagonal(np.asarray(plant.hydrodynamics.radiation_damping), axis1=1, axis2=2)
    width = max(band.energy.shape[1] for band in bands)
    cells, powers = [], []
    for band, law in zip(bands, laws, strict=True):
        price = np.maximum(law.price_at(omega), _LEAST_PRICE * np.real(at_ptos).min(axis=1).max())
        gain = law.gain_at(omega) if has_constant_gains(case) else None
        amplitude, heading = (
            np.pad(part, ((0, 0), (0, width - part.shape[1])))
            for part in (np.sqrt(band.energy), band.heading)
        )
        force_price = np.broadcast_to(law.force_price, price.shape)
        parts = own, shaft + law.drag, price, force_price, gain, amplitude, heading
        cells.append(_Cell(sketch, *parts))  # pyright: ignore[reportArgumentType]
        # By Haskind's relation a wave's squared force goes as the damping over `capture`.
        force = (
            band.energy.sum(axis=1) * radiating.mean(axis=1) / np.asarray(fleet.types[0].capture)
        )
        alone = at_ptos + law.drag
        if gain is None:
            yielded = 1 / (np.real(alone) + price + force_price * abs(alone) ** 2)
        else:
            yielded = abs(np.real(gain)) / abs(alone + gain) ** 2
        powers.append(np.abs(force * yielded.mean(axis=1)))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *cells), np.concatenate(powers)


def _strongest(powers: Float[np.ndarray, " cell"]) -> Int[np.ndarray, " kept"]:
    ranked = np.argsort(-powers, kind="stable")
    enough = np.searchsorted(np.cumsum(powers[ranked]), _COVERED * powers.sum()) + 1
    return np.sort(ranked[: min(enough, _MOST_CELLS)])


class Fitter:
    """It makes screens of one climate for farms `extent` m across, all of one shape."""

    def __init__(self, case: Case, seas: Seas, extent: float) -> None:
        fleet = case.design.fleet
        assert fleet is not None
        directions = 8 * math.ceil(len(fleet.members) ** 0.5 / 3)
        self.seed, self.bands = seas.seed, bands_of(seas, np.asarray(case.omega), directions)
        energy = sum(band.energy.sum(axis=1) for band in self.bands) + 1e-300
        wavenumber = float(
            np.average(np.imag(np.asarray(fleet.types[0].decay)[:, 0]), weights=energy)
        )
        self.case, self.wavelength = (
            _on_suited_grid(case, wavenumber, extent),
            2 * np.pi / wavenumber,
        )
        if self.case is not case:
            self.bands = bands_of(seas, np.asarray(self.case.omega), directions)
        self._kept: Int[np.ndarray, " cell"] | None = None

    def fitted_to(self, design: Case) -> Screen | None:
        """None if the design's controller fails in every band, or the waves bring no power."""
        water = design.hydrodynamics()
        laws = [fit_law(design, water, band.sea, self.seed) for band in self.bands]
        if (spare := next(filter(None, laws), None)) is None:
            return None
        # A band in which the controller fails yields nothing.
        bands = [
            band if law else band._replace(energy=0 * band.energy, share=0.0)
            for band, law in zip(self.bands, laws, strict=True)
        ]
        laws = [law or spare for law in laws]
        cells, powers = _cells_of(self.case, bands, laws)
        kept = self._kept = _strongest(powers) if self._kept is None else self._kept
        if not (total := powers[kept].sum()) > 0:
            return None
        shortfall = sum(band.share * law.shortfall for band, law in zip(bands, laws, strict=True))
        return Screen(
            cells=jax.device_put(in_single_precision(jax.tree.map(lambda leaf: leaf[kept], cells))),
            kinematics=in_single_precision(design.pto.kinematics),
            chance=floats(powers[kept] / total),
            efficiency=floats(efficiency_of(design)),
            shortfall=floats(shortfall),
            heading=floats(mean_heading(bands)),
            wavelength=floats(self.wavelength),
        )
