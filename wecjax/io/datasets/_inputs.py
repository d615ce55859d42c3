"""What goes into a study: coefficients, a climate and a layout."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr

from ..._errors import InputError
from ...devices import Table
from ...hydro import RIGID_DOFS, Hydrodynamics, TabulatedExcitation
from ...studies import Case
from ...waves import Climate

_HEADINGS = np.radians(np.arange(0, 360, 15))  # for coefficients that serve every heading
_UNITS = {  # of a translation, and of a rotation
    "added_mass": ("kg", "kg·m²"),
    "radiation_damping": ("N/(m/s)", "N·m/(rad/s)"),
    "excitation_abs": ("N/m", "N·m/m"),
    "mass": ("kg", "kg·m²"),
    "stiffness": ("N/m", "N·m/rad"),
}


def _coefficients(
    source: Table | Hydrodynamics, heading: Any, excitation: Any, dofs: Sequence[str]
) -> xr.Dataset:
    matrix, force = ("force", "motion"), ("omega", "heading_deg", "force")
    data = xr.Dataset(
        {
            "added_mass": (("omega", *matrix), np.asarray(source.added_mass)),
            "radiation_damping": (("omega", *matrix), np.asarray(source.radiation_damping)),
            "excitation_abs": (force, np.abs(np.asarray(excitation))),
            "excitation_phase": (force, np.angle(np.asarray(excitation)), {"units": "rad"}),
            "mass": (matrix, np.asarray(source.mass)),
            "stiffness": (matrix, np.asarray(source.stiffness)),
        },
        {
            "omega": ("omega", np.asarray(source.omega), {"units": "rad/s"}),
            "heading_deg": ("heading_deg", np.degrees(np.asarray(heading)), {"units": "degree"}),
            **{axis: list(dofs) for axis in matrix},
        },
        {"time_convention": "+iwt"},
    )
    turning = {dof.lower().endswith(RIGID_DOFS[3:]) for dof in dofs}
    for name, units in _UNITS.items():
        data[name].attrs["units"] = " or ".join(units[turns] for turns in sorted(turning))
    return data


def table_dataset(table: Table) -> xr.Dataset:
    """A file's coefficients as tabulated, in SI and exp(+iωt)."""
    data = _coefficients(table, table.heading, table.excitation, table.dofs)
    return data.assign_attrs(density=table.density)


def hydrodynamics_dataset(array: Hydrodynamics) -> xr.Dataset:
    """An array's coefficients, laid out as a file's are."""
    if array.added_mass.ndim != 3:
        raise InputError("these hydrodynamics are a batch. Give one member of it.")
    if isinstance(array.excitation, TabulatedExcitation):
        heading, force = array.excitation.heading, array.excitation.force
    else:
        heading = _HEADINGS
        force = array.excitation(jnp.tile(heading, (len(array.omega), 1)))
    motions = array.context.motions or ["dof"] * array.dofs
    data = _coefficients(array, heading, force, [f"{i}_{m}" for i, m in enumerate(motions, 1)])
    water = {"density": array.context.density, "depth": array.context.depth}
    return data.assign_attrs({name: value for name, value in water.items() if value is not None})


def climate_dataset(climate: Climate, case: Case | None) -> xr.Dataset:
    """Each sea state. Its wave power depends on the water, and so needs the case."""
    found = climate.each(
        lambda sea: (sea.significant_height, sea.peak_period, sea.energy_period, sea.heading)
    )
    hs, tp, te, heading = map(np.asarray, found)
    columns = {
        "hs": (hs, "m"),
        "tp": (tp, "s"),
        "te": (te, "s"),
        "heading_deg": (np.degrees(heading), "degree"),
        "weight": (climate.weights, "1"),
        "operating": (climate.operating(), "1"),
    }
    if case is not None:
        site = case.site
        power = climate.each(lambda sea: sea.wave_power(site.depth, site.density))
        columns["wave_power"] = power, "W/m"
    data = xr.Dataset(
        {name: ("state", np.asarray(v), {"units": units}) for name, (v, units) in columns.items()},
        {"state": np.arange(len(climate))},
        {"period": climate.period},
    )
    if climate.times:
        data["time"] = ("state", list(climate.times))
    return data


def layout_dataset(case: Case) -> xr.Dataset:
    """Where each device stands."""
    if case.positions is None:
        raise InputError("a whole array's table has no layout. Give case.hydrodynamics() instead.")
    x, y = np.asarray(case.positions).T
    return xr.Dataset(
        {"x": ("device", x, {"units": "m"}), "y": ("device", y, {"units": "m"})},
        {"device": 1 + np.arange(len(x))},
    )
