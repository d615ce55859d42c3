"""A Capytaine dataset's arrays in SI, however xarray has cut, joined or relabelled them."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ..._errors import InputError

if TYPE_CHECKING:
    import xarray as xr

MATRIX = ("influenced_dof", "radiating_dof")
FORCE = ("omega", "wave_direction", "influenced_dof")

_DEGREE = np.pi / 180
# Each word of a unit, in SI.
_WORDS = {
    **dict.fromkeys(("deg", "degree", "degrees", "°"), _DEGREE),
    **dict.fromkeys(("t", "tonne", "tonnes", "Mg", "kN", "kNm", "kNs", "km"), 1e3),
    **dict.fromkeys(("MN", "MNm", "MNs"), 1e6),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("Hz", "hz", "hertz"), 2 * np.pi),
    **{"cm": 0.01, "mm": 0.001, "g": 0.001, "lb": 0.45359237, "lbf": 4.4482216, "slug": 14.593903},
}
_SI = re.compile(r"kg|N[ms]*|m|s|rad(ian)?s?|met(er|re)s?|sec(ond)?s?|newtons?|kilograms?", re.I)


def in_si(name: str, units: str) -> float:
    """The factor that a `units` attribute asks for. A variable without one is in SI."""
    scaled = [word for word in re.findall(r"[A-Za-z°]+", units) if word in _WORDS]
    if not scaled:
        return 1.0
    # Only the first word may differ from SI, since one matrix mixes forces and moments.
    first, rest = re.split(r"(?<=[A-Za-z°])(?![A-Za-z°])", units.strip(" [("), maxsplit=1)
    others = re.findall(r"[A-Za-z°]+", rest)
    if (
        first not in _WORDS
        or re.match(r"\^|\*\*|[-\d²³]", rest)
        or not all(map(_SI.fullmatch, others))
    ):
        raise InputError(f"its {name} is in {units[:40]!r}. Convert it to SI.")
    return _WORDS[first]


def _merged(variable: "xr.DataArray", dimension: str) -> "xr.DataArray":
    """Without a dimension that xarray.concat added, along which it only repeats or is NaN."""
    mean = variable.mean(dimension)
    if (abs(variable - mean) > 1e-6 * abs(variable).max()).any():
        raise InputError(
            f"it holds several values of {dimension}, and its {variable.name} differs between "
            f"them. Save just one, as with dataset.isel({dimension}=0)."
        )
    return mean


def values(data: "xr.Dataset", name: str, *dimensions: str) -> np.ndarray:
    """A variable in SI, along just these dimensions."""
    variable = data[name].reset_coords(drop=True) if name not in data.dims else data[name]
    factor = in_si(name, str(variable.attrs.get("units", "")))
    for dimension in map(str, variable.dims):
        if dimension not in (*dimensions, "complex"):
            variable = _merged(variable, dimension)
    if "complex" in variable.dims:
        variable = variable.sel(complex="re") + 1j * variable.sel(complex="im")
    return factor * variable.transpose(*dimensions).values


def number(data: "xr.Dataset", name: str) -> float | None:
    if name not in data.variables:
        return None
    found = np.unique(data[name].values.astype(float))
    if len(found := found[~np.isnan(found)]) > 1:
        raise InputError(f"it holds several values of {name}. Save just one.")
    return (
        in_si(name, str(data[name].attrs.get("units", ""))) * found.item() if len(found) else None
    )


def by_omega(data: "xr.Dataset") -> "xr.Dataset":
    """With every dimension of `FORCE` and `MATRIX`, also those that `.sel` has made scalars."""
    for name, to_omega in (("freq", lambda f: 2 * np.pi * f), ("period", lambda t: 2 * np.pi / t)):
        if "omega" not in data.variables and name in data.variables:
            data = data.assign_coords(omega=(data[name].dims, to_omega(data[name].values)))
    (frequency,) = data["omega"].dims or ("omega",)
    for scalar in (frequency, "wave_direction", *MATRIX):
        if scalar not in data.dims:
            attributes = data[scalar].attrs
            data = data.expand_dims(scalar)
            data[scalar].attrs = attributes
    felt = set(data["influenced_dof"].values)
    moving = [dof for dof in data["radiating_dof"].values if dof in felt]
    data = data.sel(radiating_dof=moving, influenced_dof=moving)
    return data.swap_dims({frequency: "omega"}).sortby("omega")
