"""Records of wave spectra, from NDBC's files, NetCDF, xarray objects or a table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError, blame, warn
from ..._files import read_text
from ...waves import Climate, Spectrum
from .._columns import HIGHEST_WAVE, read_table
from .._hints import Hints
from .._netcdf import is_netcdf, opened
from .._sheet import short
from .._units import density_unit
from .._workbook import is_workbook
from ._directions import Convention, quantiles, settle
from ._labelled import read_labelled
from ._ndbc import read_ndbc
from ._records import Records

_LARGEST_TEXT = 500_000_000
_OTHER_FORMATS = {"SWAN": ("a SWAN spectral file", "read_swan"), "{": ("JSON", "read_spotter")}


def _from_table(path: Path, hints: Hints) -> Records:
    """One spectrum, as a column of densities beside one of frequencies."""
    table = read_table(path, ("omega|frequency|period", "density"), hints=hints)
    omega, density = table.omega(), table.numbers("density")
    filled = np.isin(density, [999, 9999, 99999])
    table.refuse(filled, "density", "that marks a missing value. Give it, or remove the row.")
    table.refuse(density < 0, "density", "it must be zero or positive.")
    axis = next(name for name in ("omega", "frequency", "period") if name in table)
    repeated = np.ones(len(omega), bool)
    repeated[np.unique(omega, return_index=True)[1]] = False
    table.refuse(repeated, axis, "an earlier row has it too. A table holds one spectrum.")
    table.warn_of_assumed_hertz(omega[np.argmax(density)])

    # A density without a unit, or in m²·s, is per unit of the frequencies beside it.
    per_omega = axis != "period" and table.factor(axis) == 1
    per_omega &= axis == "omega" or bool(table.unit(axis))
    if unit := table.unit("density"):
        stated = density_unit(unit)
        if stated is None or stated.per_degree:
            raise table.sheet.fault(
                table.sheet.line, f"density is in {short(unit)}. Give it in m²/Hz or m²·s/rad."
            )
        per_omega = not stated.per_hertz and (per_omega or stated.radians > 0)
        density = density * stated.area
    elif axis == "period":
        table.sheet.warn(table.sheet.line, "density has no unit, and is read as m²/Hz. State it.")
    bands = np.argsort(omega)[np.sort(omega) > 0]
    per_hertz = density[bands] * (2 * np.pi if per_omega else 1)
    return Records(["0"], omega[bands] / (2 * np.pi), per_hertz[None])


def _is_ndbc(path: Path) -> bool:
    """Whether the text starts like NDBC's. Formats that only wavespectra reads are refused."""
    if is_workbook(path):
        return False
    start = read_text(path, _LARGEST_TEXT)[:4096].lstrip()
    for mark, (kind, reader) in _OTHER_FORMATS.items():
        if re.match(rf"{re.escape(mark)}(\s+\d|\s*\")", start):
            raise InputError(
                f"{path}: this is {kind}, which wecjax does not read. Open it with wavespectra's "
                f"{reader} or the like, and save that as NetCDF or pass it to read_spectra."
            )
    return re.match(r"#?\s*YY", start, re.IGNORECASE) is not None


def _read_records(
    source: Any, directional: bool, site: int | None, directions: str | None, hints: Hints
) -> Records:
    def labelled(data: Any, place: object) -> Records:
        return read_labelled(
            data, place, directional=directional, site=site, directions=directions, hints=hints
        )

    if not isinstance(source, str | Path):
        if not hasattr(source, "dims"):
            raise InputError("the spectra must be a path, or an xarray Dataset or DataArray.")
        with blame("the spectra"):
            return labelled(source, "the spectra")
    path = Path(source)
    if is_netcdf(path):
        with opened(path, "file of spectra", "Save wavespectra's efth in it") as data:
            return labelled(data, path)
    if site not in (None, 1):
        raise InputError(f"{path}: it holds one site. Remove the key site.")
    if not _is_ndbc(path):
        return _from_table(path, hints)
    if hints.units:
        raise InputError(f"{path}: NDBC's files have fixed units. Remove the key units.")
    with blame(path):
        settle("from", directions)
    return read_ndbc(path, directional)


def _whole_records(records: Records, place: object) -> np.ndarray:
    """The indices of the records without gaps."""
    if len(records.frequency) < 2:
        raise InputError(f"{place}: a spectrum needs two or more frequencies above zero.")
    is_whole = np.isfinite(records.values).all(axis=1)
    if not is_whole.any():
        raise InputError(f"{place}: every record has missing values. Use another file or site.")
    variance = np.nan_to_num(records.values) @ np.gradient(records.frequency) * is_whole
    if variance.max() > (HIGHEST_WAVE / 4) ** 2:
        raise InputError(
            f"{place}: the record {short(records.times[np.argmax(variance)])} has an Hs of "
            f"{4 * variance.max() ** 0.5:.3g} m, which is impossible. Remove any fill values, or "
            'state the unit with units = { density = "cm2/Hz" } or the like.'
        )
    if not is_whole.all():
        warn(
            f"{place}: {np.sum(~is_whole)} of {is_whole.size} records are incomplete, and left "
            f"out. The first is {short(records.times[np.argmin(is_whole)])}."
        )
    return np.flatnonzero(is_whole)


def read_spectra(
    source: Any,
    *,
    directional: bool = True,
    every: int = 1,
    site: int | None = None,
    directions: Convention | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Climate:
    """A climate with an equally likely state for each record. x points east and y north.

    Args:
        source: The path of an NDBC file of densities, whose directional files lie beside it; of a
            NetCDF file from wavespectra, WAVEWATCH III, ERA5 or NDBC; or of a table of frequency
            and density. It may also be an xarray object.
        directional: Whether to use the directions, as by default. Otherwise the seas are long
            crested, at heading 0.
        every: Take every so many records; by default all.
        site: Which site to take, counted from 1. By default there must be only one.
        directions: What the directions mean, where the source does not say: compass bearings that
            waves come "from" or go "to", or each a "heading" anticlockwise from +x. By default a
            coordinate named `dir` is wavespectra's, "from".
        units: The units of "frequency", "direction" or "density" where the source does not state
            them, such as `{"density": "m2/Hz/rad"}`. By default they are Hz and degrees, and the
            density is in m² per unit of each.
        sheet: The name of a workbook's sheet. By default it is the only one that holds a table.
    """
    if every < 1:
        raise InputError(f"every is {every}; it must be 1 or more.")
    place = source if isinstance(source, str | Path) else "the spectra"
    records = _read_records(source, directional, site, directions, Hints(units or {}, sheet))
    kept, headings = _whole_records(records, place)[::every], None
    if records.spreading is not None:
        headings = np.array([quantiles(*records.spreading(record)) for record in kept])
    density = records.values[kept] / (2 * np.pi)
    omega = np.broadcast_to(2 * np.pi * records.frequency, density.shape)
    with blame(place):
        seas = Spectrum(omega, density, headings, np.zeros(len(kept)))
    times = tuple(records.times[record] for record in kept)
    return Climate(seas, np.ones(len(kept)), period="te", times=times)
