"""Capytaine's NetCDF files, also as WecOptTool saves them."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._errors import InputError
from .._netcdf import opened
from ._table import Table

if TYPE_CHECKING:
    import xarray as xr

_MATRIX = ("influenced_dof", "radiating_dof")
_FORCE = ("omega", "wave_direction", "influenced_dof")
_REMEDY = "Export the radiation and diffraction results with capytaine.export_dataset"


def _by_omega(data: "xr.Dataset") -> "xr.Dataset":
    data = data.sel(influenced_dof=data["radiating_dof"].values)
    (frequency,) = data["omega"].dims or ("omega",)
    for scalar in (frequency, "wave_direction"):
        if scalar not in data.dims:
            data = data.expand_dims(scalar)
    data = data.swap_dims({frequency: "omega"}).sortby("omega")
    for name in map(str, data["added_mass"].dims):
        if name not in (*_FORCE, *_MATRIX):
            if data.sizes[name] > 1:
                raise InputError(f"it holds several values of {name}. Save just one.")
            data = data.squeeze(name)
    return data


def _votes(impedance: np.ndarray, diffraction: np.ndarray, incident: np.ndarray) -> tuple[int, int]:
    """How many entries speak for exp(+iωt), and how many for exp(−iωt).

    In long waves the diffraction force is that of the body moving against the water. Over the
    Froude-Krylov force it is then a real multiple of iωB − ω²A, wherever the body lies.
    """
    expected = (-np.real(impedance) / np.imag(impedance))[:, None]
    ratio = diffraction / incident
    long = np.cumprod(~(np.abs(expected) > 0.5), axis=0) & (expected < -1e-3)
    felt = np.abs(incident) > 1e-3 * np.nanmax(
        np.abs(incident), axis=(1, 2), keepdims=True, initial=0
    )
    agreement = (ratio.imag / ratio.real / expected)[(long > 0) & felt]
    plus, minus = (
        int(np.sum((sign * agreement > 0.5) & (sign * agreement < 2))) for sign in (1, -1)
    )
    return plus, minus


def _tabulate(data: "xr.Dataset", convention: str | None) -> dict:
    def array(name: str, *dims: str) -> np.ndarray:
        variable = data[name]
        if "complex" in variable.dims:
            variable = variable.sel(complex="re") + 1j * variable.sel(complex="im")
        spare = {dim: 0 for dim in variable.dims if dim not in dims and variable.sizes[dim] == 1}
        return variable.isel(spare).transpose(*dims).values

    def number(name: str) -> float | None:
        return float(data[name].item()) if name in data.variables else None

    if number("forward_speed"):
        raise InputError("it was computed with forward speed. Compute it at rest.")
    omega, notes, doubts = data["omega"].values, [], {}
    added_mass, damping = (array(n, "omega", *_MATRIX) for n in ("added_mass", "radiation_damping"))
    total = array("excitation_force", *_FORCE) if "excitation_force" in data else None
    plus = minus = 0
    if total is None or ("diffraction_force" in data and "Froude_Krylov_force" in data):
        parts = [array(name, *_FORCE) for name in ("diffraction_force", "Froude_Krylov_force")]
        own = np.diagonal(damping + 1j * omega[:, None, None] * added_mass, axis1=1, axis2=2)
        plus, minus = _votes(own, *parts)
        # WecOptTool conjugates the parts, and may leave the total as it was.
        if total is None or np.allclose(total, np.conj(sum(parts)), rtol=1e-6, equal_nan=True):
            total = parts[0] + parts[1]
    if convention is None:
        convention = "+iwt" if plus > 4 * minus else "-iwt"
        owner = "WecOptTool's" if convention == "+iwt" else "Capytaine's"
        shown = max(plus, minus) > 4 * min(plus, minus)
        basis = "as its long waves show" if shown else "though its long waves do not confirm it"
        note = f'The time convention is {owner}, "{convention}", {basis}.'
        note += " device.time_convention overrides that."
        if plus > minus:
            doubts["time_convention"] = note
        else:
            notes.append(note)
    if "friction" in data and np.any(data["friction"].values):
        doubts["viscous_damping"] = "Its friction is left out. Give it as device.viscous_damping."
    dofs = tuple(map(str, data["radiating_dof"].values))
    mass, stiffness = (
        array(name, *_MATRIX) if name in data else np.full((len(dofs),) * 2, np.nan)
        for name in ("inertia_matrix", "hydrostatic_stiffness")
    )
    return {
        "dofs": dofs,
        "omega": omega,
        "heading": data["wave_direction"].values,
        "added_mass": added_mass,
        "radiation_damping": damping,
        "excitation": total if convention == "+iwt" else np.conj(total),
        "mass": mass,
        "stiffness": stiffness,
        "depth": number("water_depth"),
        "density": number("rho") or 1025.0,
        "assumptions": tuple(notes),
        "doubts": doubts,
    }


def read_capytaine(path: Path, convention: str | None) -> Table:
    with opened(path, "Capytaine result", _REMEDY) as data:
        fields = _tabulate(_by_omega(data), convention)
    return Table.checked(path=path, format="Capytaine", **fields)
