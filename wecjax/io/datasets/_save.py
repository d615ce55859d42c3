"""Datasets as NetCDF and CSV files."""

from importlib.metadata import version
from pathlib import Path

import xarray as xr

from ..._files import FORMAT_VERSION
from ..._interrupts import uninterrupted
from ._terms import term_tables

_NETCDF_OVERHEAD = 100_000  # bytes, at most


def _write_netcdf(data: xr.Dataset, path: Path) -> None:
    try:
        with uninterrupted():  # Ctrl-C could leave xarray waiting for a lock of its own
            data.to_netcdf(path, engine="netcdf4")
    except (RuntimeError, OSError) as error:
        # The library hides the system's reason, such as a full disk. A plain write reveals it.
        with path.open("ab") as file:
            file.write(bytes(data.nbytes + _NETCDF_OVERHEAD))
        raise OSError(str(error)) from error


def _write_csv(data: xr.Dataset, dims: tuple[str, ...], path: Path) -> None:
    columns = [key for key, variable in data.data_vars.items() if variable.dims == dims]
    frame = data[columns].to_dataframe(dims).reset_index(drop=dims == ("row",))
    frame = frame.assign(format_version=FORMAT_VERSION)
    # A spreadsheet would run a user's name as a formula.
    frame = frame.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    frame.to_csv(path, float_format="%.10g", index=False)


def save(data: xr.Dataset, folder: Path, name: str, tables: dict[str, tuple[str, ...]]) -> None:
    """Write a dataset as NetCDF, and parts of it as CSV.

    Args:
        data: The results.
        folder: The folder to write to.
        name: The NetCDF file's name, without .nc.
        tables: Each CSV file's name, without .csv, and the dimensions of the variables it holds.
    """
    stamp = {"format_version": FORMAT_VERSION, "wecjax_version": version("wecjax")}
    _write_netcdf(data.assign_attrs(stamp), folder / f"{name}.nc")
    for table, dims in tables.items():
        _write_csv(data, dims, folder / f"{table}.csv")
    if "time" in data.dims:
        for table, flat in term_tables(data).items():
            _write_csv(flat, tuple(map(str, flat.dims)), folder / f"{table}.csv")
