"""wecjax's own file of spectra, which holds their directions and weights exactly."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from .._errors import InputError
from .._files import FORMAT_VERSION
from ..waves import Climate, Spectrum
from ._netcdf import is_netcdf, opened

if TYPE_CHECKING:
    import xarray as xr

_MARK = "wecjax spectra"


def spectra_dataset(climate: Climate, heading: float) -> "xr.Dataset":
    """Each state's heading is stored as its turn from `heading`, in rad."""
    import xarray as xr

    seas, bands = cast(Spectrum, climate.seas), ("state", "band")
    data = xr.Dataset(attrs={"content": _MARK, "period": climate.period})
    data["omega"] = (bands, np.asarray(seas.omega), {"units": "rad/s"})
    data["density"] = (bands, np.asarray(seas.density), {"units": "m2 s/rad"})
    data["turn"] = ("state", np.asarray(seas.heading) - heading, {"units": "rad"})
    data["weight"] = ("state", np.asarray(climate.weights), {"units": "1"})
    if seas.directions is not None:
        data["directions"] = ((*bands, "quantile"), np.asarray(seas.directions), {"units": "rad"})
    if climate.times:
        data["label"] = ("state", list(climate.times))
    return data


def stored_spectra(path: Path, has_reader_keys: bool) -> Climate | None:
    """None if the file is of another kind."""
    if not is_netcdf(path):
        return None
    with opened(path, "file of spectra", "Save wavespectra's efth in it") as data:
        if data.attrs.get("content") != _MARK:
            return None
        if data.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise InputError("it is from a newer release. Upgrade wecjax.")
        if has_reader_keys:
            raise InputError(
                "wecjax saved it, so nothing is left open. Remove every, site, directional, "
                "directions, units and sheet."
            )
        directions = data["directions"].values if "directions" in data else None
        seas = Spectrum(
            data["omega"].values, data["density"].values, directions, data["turn"].values
        )
        times = tuple(map(str, data["label"].values)) if "label" in data else ()
        return Climate(seas, data["weight"].values, period=data.attrs["period"], times=times)
