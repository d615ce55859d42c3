"""Spectra in xarray objects: those of wavespectra, WAVEWATCH III, ERA5 and NDBC."""

import math
from typing import Any

import numpy as np
from jaxtyping import Float

from ..._errors import InputError, warn
from .._hints import Hints
from .._sheet import listing, short
from .._titles import direction_convention
from .._units import density_unit, plain, to_si
from ._directions import CHOICES, as_heading, bin_widths, settle
from ._records import Records, with_buoy_directions

_DENSITIES = ("efth", "d2fd", "spectral_wave_density", "waveEnergyDensity", "ef")
_AXES = {
    "time": ("time", "valid_time", "waveTime"),
    "freq": ("freq", "frequency", "omega", "frequencyNumber", "waveFrequency"),
    "dir": ("dir", "direction", "theta", "directionNumber"),
}
_BUOY_DIRECTIONS = ("mean_wave_dir", "principal_wave_dir", "wave_spectrum_r1", "wave_spectrum_r2")
_DEGREE = math.pi / 180


def _density_variable(data: Any) -> Any:
    if not hasattr(data, "data_vars"):
        return data
    standard = [
        name
        for name, variable in data.data_vars.items()
        if str(variable.attrs.get("standard_name")).endswith("variance_spectral_density")
    ]
    for name in (*_DENSITIES, *standard):
        if name in data.data_vars:
            return data[name]
    raise InputError(
        f"no variable is a wave spectrum; there are {listing([*map(str, data.data_vars)])}. "
        "Name the spectral density efth."
    )


def _one_site(variable: Any, axes: dict[str, str], site: int | None) -> Any:
    """The variable at one site, along time, frequency and any direction."""
    others = {dim: size for dim, size in variable.sizes.items() if dim not in axes.values()}
    count = math.prod(others.values())
    if (site is None and count > 1) or not 1 <= (1 if site is None else site) <= count:
        raise InputError(
            f"it has {count:,} sites, along {listing([*map(str, others)])}. Choose one with "
            f"site, a number from 1 to {count}."
        )
    position = np.unravel_index((site or 1) - 1, tuple(others.values()))
    variable = variable.isel(dict(zip(others, position, strict=True)))
    for dim in axes.values():
        variable = variable if dim in variable.dims else variable.expand_dims(dim)
    return variable.transpose(*axes.values())


def _from_era5(d2fd: Any, axes: dict[str, str]) -> Any:
    """ERA5 stores logarithms, leaves out the smallest, and numbers its bins from one."""
    frequency, direction = d2fd[axes["freq"]].values, d2fd[axes["dir"]].values
    at_sea = d2fd.notnull().any([axes["freq"], axes["dir"]])
    density = (10.0**d2fd).fillna(0).where(at_sea).assign_attrs(units="m2 s rad-1")
    if not np.any(frequency % 1):
        frequency = 0.03453 * 1.1 ** (frequency - 1.0)
    if not np.any(direction % 1):
        direction = 7.5 + 15.0 * (direction - 1)
    towards = {"units": "degree", "standard_name": "sea_surface_wave_to_direction"}
    return density.assign_coords(
        {axes["freq"]: frequency, axes["dir"]: (axes["dir"], direction, towards)}
    )


def _unit(variable: Any, name: str, kind: str | None, hints: Hints) -> str:
    stated = str(variable.attrs.get("units", variable.attrs.get("unit", "")))
    return hints.unit(name, stated if plain(stated) else "", kind)


def _factor(axis: Any, name: str, kind: str, hints: Hints) -> float | None:
    """From an axis's unit to SI, or None if it states none."""
    unit = _unit(axis, name, kind, hints)
    factor = to_si(unit, kind)
    if unit and factor is None:
        raise InputError(
            f"{axis.name} is in {short(unit)}, which is no known unit of {kind}. State another "
            f'with units = {{ {name} = "..." }}.'
        )
    return factor


def _radians_per_unit(axis: Any, hints: Hints, place: object) -> float:
    if (factor := _factor(axis, "direction", "angle", hints)) is not None:
        return factor
    if axis.size > 2 and np.abs(axis.values).max() < 6.3 and np.any(axis.values % 0.5):
        warn(
            f"{place}: {axis.name} has no unit and stays within 2π, so it is read as radians. "
            'Confirm that with units = { direction = "rad" }, or say "deg".'
        )
        return 1.0
    return _DEGREE


def _convention(axis: Any, given: str | None) -> str:
    descriptions = (str(axis.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    stated = next(filter(None, map(direction_convention, descriptions)), None)
    convention = settle(stated, given) or ("from" if axis.name == "dir" else None)  # wavespectra's
    if convention is None:
        raise InputError(
            f"{axis.name} does not say whether waves come from it or go to it. {CHOICES}."
        )
    return convention


def _is_placeholder(axis: Any) -> bool:
    """wavespectra gives a spectrum without directions the one direction 0, with its label."""
    labelled = axis.attrs.get("standard_name") == "sea_surface_wave_from_direction"
    return axis.size == 1 and axis.values.item() == 0 and labelled


def _density_factor(unit: str, angular: bool, direction_unit: float | None, place: object) -> float:
    """To m²/Hz, and per radian if there are bins of direction, which are in `direction_unit`.
    What the unit leaves open follows the axes; `angular` is whether frequencies are in rad/s."""
    per_omega = 2 * math.pi
    if not unit:
        return (per_omega if angular else 1) / (direction_unit or 1)
    stated = density_unit(unit)
    if stated is None:
        raise InputError(
            f"the density is in {short(unit)}, which is no known unit of a spectrum. State "
            'another with units = { density = "m2/Hz/deg" } or the like.'
        )
    radians, per_direction = stated.radians, 1.0
    if direction_unit is not None:
        if stated.per_degree:
            per_direction = 1 / _DEGREE
        elif radians:
            radians -= 1
        else:
            per_direction = 1 / direction_unit
            warn(
                f"{place}: the density's unit, {short(unit)}, names no angle, and is read as per "
                'unit of the directions. State it with units = { density = "m2/Hz/deg" }.'
            )
    per_hertz = stated.per_hertz or not (radians or angular)
    if not per_hertz and not angular and direction_unit is None:
        warn(
            f"{place}: the frequencies are in Hz, but the density, in {short(unit)}, is read as "
            'per rad/s. If it is per Hz, set units = { density = "m2/Hz" }.'
        )
    return stated.area * per_direction * (1 if per_hertz else per_omega)


def _stamps(variable: Any, dim: str) -> list[str]:
    return [str(time)[:16].replace(" ", "T") for time in variable[dim].values]


def _by_direction(
    records: Records, headings: Float[np.ndarray, " direction"], directional: bool
) -> Records:
    """Sum records [time, band, direction] of densities per radian over their directions."""
    bearings = (1.5 * np.pi - headings).round(12) % (2 * np.pi)
    order = np.argsort(bearings)
    widths = bin_widths(bearings[order]) if len(order) > 1 else 1.0
    energy = records.values[..., order] * widths

    def spreading(record: int) -> tuple[np.ndarray, np.ndarray]:
        return headings[order], energy[record]

    return records._replace(values=energy.sum(axis=2), spreading=spreading if directional else None)


def read_labelled(
    data: Any,
    place: object,
    *,
    directional: bool,
    site: int | None,
    directions: str | None,
    hints: Hints,
) -> Records:
    hints.require_known("its labels", ["frequency", "direction", "density"])
    density = _density_variable(data)
    found = {
        axis: next((name for name in names if name in {*density.dims, *density.coords}), None)
        for axis, names in _AXES.items()
    }
    axes = {axis: name or axis for axis, name in found.items() if name or axis == "time"}
    if "freq" not in axes or any(name not in density.coords for name in list(axes.values())[1:]):
        raise InputError(
            f"the spectrum lies along {listing([*map(str, density.dims)])}. It needs the "
            "coordinate freq, and may have time and dir, each with its values."
        )
    density = _one_site(density, axes, site)
    if density.name == "d2fd" and "dir" in axes:
        density = _from_era5(density, axes)
    if "dir" in axes and _is_placeholder(density[axes["dir"]]) and directions is None:
        density = density.squeeze(axes["dir"], drop=True)
        axes = {"time": axes["time"], "freq": axes["freq"]}

    to_omega = _factor(density[axes["freq"]], "frequency", "frequency", hints)
    angular = to_omega == 1 or (to_omega is None and axes["freq"] == "omega")
    hertz = density[axes["freq"]].values * (1 if angular else to_omega or 2 * np.pi) / (2 * np.pi)
    bands = np.argsort(hertz)[np.sort(hertz) > 0]
    values = np.asarray(density.values, float)[:, bands]
    # Fill values that the file does not declare. Smaller negatives are a Fourier series' lobes.
    values = np.where(
        (values <= -9) | (values > 1e19) | np.isin(values, [999, 9999]), np.nan, values
    )
    records = Records(_stamps(density, axes["time"]), hertz[bands].astype(float), values)
    unit = _unit(density, "density", None, hints)

    if "dir" not in axes:
        records = records._replace(values=values * _density_factor(unit, angular, None, place))
        if directional and all(name in getattr(data, "data_vars", ()) for name in _BUOY_DIRECTIONS):
            parts = [
                _one_site(data[name], axes, site).values[:, bands] for name in _BUOY_DIRECTIONS
            ]
            return with_buoy_directions(records, np.array(parts[:2]), np.array(parts[2:]))
        return records

    axis = density[axes["dir"]]
    to_radians = _radians_per_unit(axis, hints, place)
    if axis.size > 1:
        factor = _density_factor(unit, angular, to_radians, place)
    else:
        stated = density_unit(unit)
        if stated and (stated.per_degree or (stated.radians and not angular)):
            warn(
                f"{place}: one direction has no bin width, so its density is read as that of the "
                'whole sea. Confirm that with units = { density = "m2/Hz" }.'
            )
            unit = ""
        factor = _density_factor(unit, angular, None, place) * (
            stated.area if stated and not unit else 1
        )
    convention = _convention(axis, directions) if directional else "from"
    headings = as_heading(np.asarray(axis.values, float) * to_radians % (2 * np.pi), convention)
    return _by_direction(records._replace(values=values * factor), headings, directional)
