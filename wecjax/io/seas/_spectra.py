"""Records of wave spectra, from NDBC's files or in wavespectra's layout."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Complex, Float

from ..._errors import InputError, blame, warn
from ...waves import Climate, Spectrum
from .._netcdf import is_netcdf, opened
from ._ndbc import Records, read_ndbc

_QUANTILES = (np.arange(32) + 0.5) / 32
_BEARINGS = np.radians(np.arange(0, 360, 2))

Spreading = Callable[[int], tuple[np.ndarray, np.ndarray]]  # a record's bearings and their weights


def maximum_entropy(moments: Complex[np.ndarray, "2 band"]) -> Float[np.ndarray, "band bearing"]:
    """Lygre and Krogstad's spreading. It has these moments, and unlike their Fourier series it
    is never negative."""
    first, second = np.nan_to_num(moments) * 0.9999
    near = (first - second * first.conj()) / (1 - np.abs(first) ** 2)
    turn = np.exp(-1j * _BEARINGS)
    return 1 / (
        np.abs(1 - np.outer(near, turn) - np.outer(second - first * near, turn**2)) ** 2 + 1e-9
    )


def _directions(bearings: np.ndarray, weights: np.ndarray) -> Float[np.ndarray, "band quantile"]:
    """From bearings of origin, clockwise from north, to headings with x east and y north."""
    cumulative = np.cumsum(np.maximum(np.nan_to_num(weights), 0) + 1e-30, axis=1)
    index = np.sum(cumulative[:, None] < _QUANTILES[:, None] * cumulative[:, None, -1:], axis=2)
    return 1.5 * np.pi - bearings[index]


def _labelled(data: Any) -> tuple[Records, Spreading | None]:
    efth = data["efth"] if hasattr(data, "data_vars") else data
    efth = efth.squeeze([d for d in efth.dims if efth.sizes[d] == 1 and d not in ("time", "freq")])
    if "freq" not in efth.dims or set(efth.dims) - {"time", "freq", "dir"}:
        raise InputError(
            f"efth has the dimensions {efth.dims}. It needs freq, and may have time and dir; "
            "select one site."
        )
    efth = (efth if "time" in efth.dims else efth.expand_dims("time")).sortby("freq")
    efth = efth.transpose("time", "freq", ...).sel(freq=efth["freq"] > 0)
    times, values = [str(time)[:16] for time in efth["time"].values], efth.values
    if "dir" not in efth.dims:
        return Records(times, efth["freq"].values, values), None
    order = np.argsort(efth["dir"].values % 360)
    bearings, values = efth["dir"].values[order] % 360.0, values[..., order]
    width = np.median(np.diff(bearings))
    records = Records(times, efth["freq"].values, width * values.sum(axis=2))
    return records, lambda record: (np.radians(bearings), values[record])


def _from_moments(moments: np.ndarray, record: int) -> tuple[np.ndarray, np.ndarray]:
    return _BEARINGS, maximum_entropy(moments[:, record])


def read_spectra(source: Any, *, directional: bool = True, every: int = 1) -> Climate:
    """A climate with one equally likely state for `every` so many records.

    `source` is an NDBC file of densities, whose directional files lie beside it, or a NetCDF
    file or xarray object with wavespectra's `efth`. x points east and y north. Unless
    `directional`, the seas are long crested, at heading 0.
    """
    place = source if isinstance(source, str | Path) else "the spectra"
    if place is not source:
        if "efth" not in getattr(source, "data_vars", ["efth"]):
            raise InputError("the dataset has no variable efth. Rename its spectral density so.")
        records, spreading = _labelled(source)
    elif is_netcdf(Path(source)):
        with opened(Path(source), "file of spectra", "Save wavespectra's efth in it") as data:
            records, spreading = _labelled(data)
    else:
        records, moments = read_ndbc(Path(source), directional)
        spreading = None
        if moments is not None:
            # A band with energy but no direction makes its record incomplete.
            records.values[np.isnan(moments).any(axis=0) & (records.values > 0)] = np.nan
            spreading = functools.partial(_from_moments, moments)
    whole = np.flatnonzero(np.isfinite(records.values).all(axis=1))
    if not len(whole):
        raise InputError(f"{place}: every record has missing values. Use another file.")
    if gaps := len(records.times) - len(whole):
        warn(f"{place}: {gaps} of {len(records.times)} records are incomplete, and left out.")
    kept, directions = whole[::every], None
    if directional and spreading is not None:
        directions = np.array([_directions(*spreading(record)) for record in kept])
    density = records.values[kept] / (2 * np.pi)
    omega = np.broadcast_to(2 * np.pi * records.frequency, density.shape)
    with blame(place):
        seas = Spectrum(omega, density, directions, np.zeros(len(kept)))
    return Climate(
        seas, np.ones(len(kept)), period="te", times=tuple(records.times[i] for i in kept)
    )
