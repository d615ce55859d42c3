"""What a table's own numbers say about how it was read, whatever its format."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from .. import hydro
from ..waves import GRAVITY
from ._names import motion_of, some
from ._table import Doubt, Table

WATER = (900.0, 1300.0)  # kg/m³; from warm fresh water to brine
_STEADY = 0.02  # the spread of Haskind's ratio below which the depth that fits is trusted
_STIFFNESS_MISMATCH = 0.15


def is_water(density: float) -> bool:
    return WATER[0] <= density <= WATER[1]


def static_heave_force(table: Table) -> np.ndarray:
    """For each dof, the force in the longest wave if that is a mere rise of the water level,
    and so equals ρg times the waterplane area. It is NaN elsewhere, and for all but heave."""
    if not table.finite.any():
        return np.full(len(table.dofs), np.nan)
    row = int(np.argmax(table.finite))
    omega, force = table.omega[row], np.abs(table.excitation[row]).mean(axis=0)
    heaves = np.array([motion_of(dof) == "heave" for dof in table.dofs])
    inertia = np.abs(table.added_mass[row][:, heaves]).sum(axis=1)
    inertia += np.nan_to_num(np.diag(table.mass))
    return np.where(heaves & (omega**2 * inertia < 0.05 * force), force, np.nan)


def _units(table: Table) -> Iterator[Doubt]:
    if not is_water(table.density):
        yield Doubt(
            "density",
            f"Its density is {table.density:g}, so its masses are probably not in kg. Set "
            "site.density, which scales them, or compute it again in SI.",
        )
    if not math.isclose(table.gravity, GRAVITY, rel_tol=0.01):
        yield Doubt(
            "",
            f"Its gravity is {table.gravity:g}, so its lengths are probably not in metres, as "
            "they are taken to be. Compute it again in SI.",
        )


def _long_waves(table: Table) -> Iterator[Doubt]:
    fit = table.long_waves
    explained = any(doubt.key in ("length_scale", "frequency_column") for doubt in table.doubts)
    if fit is not None and fit.contradicts and not explained:
        yield Doubt(
            "",
            f"It breaks Haskind's relation: in its longest waves the excitation implies "
            f"{fit.ratio:.3g} times the radiation damping that it holds. Check its units, density, "
            "depth, length scale and frequencies.",
        )
    shows_depth = fit is not None and fit.frequencies > 1 and fit.spread < _STEADY
    if table.depth is None and not (fit is not None and shows_depth and np.isinf(fit.depth)):
        hint = f", though its coefficients fit {fit.depth:.2g} m" if fit and shows_depth else ""
        yield Doubt(
            "depth", f"It states no depth, so the water is taken as deep{hint}. Set site.depth."
        )


def _stiffness(table: Table) -> Iterator[Doubt]:
    ratio = np.diag(table.stiffness) / static_heave_force(table)
    doubted = {dof for d in table.doubts if d.key == "stiffness" for dof in d.dofs or ()}
    wrong = [
        i
        for i in np.flatnonzero(np.abs(ratio - 1) > _STIFFNESS_MISMATCH)
        if table.dofs[i] not in doubted
    ]
    if wrong:
        names = tuple(table.dofs[i] for i in wrong)
        yield Doubt(
            "stiffness",
            f"Its stiffness in {some(names)} is {ratio[wrong[0]]:.3g} times the force of its "
            "longest wave, which a hull's hydrostatic stiffness equals. Give device.stiffness.",
            names,
        )


def cross_checked(table: Table) -> Table:
    """With the damping that the excitation implies, and a doubt for each contradiction."""
    if table.finite.any():
        arrays, implied = table.arrays(), table.implied_damping.copy()
        implied[table.finite] = hydro.implied_damping(arrays)
        fit = hydro.long_wave_fit(arrays)
        table = dataclasses.replace(table, implied_damping=implied, long_waves=fit)
    return table.doubting(*_units(table), *_long_waves(table), *_stiffness(table))
