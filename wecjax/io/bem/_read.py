"""Telling the formats apart."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError, require_positive
from ..._files import read_head
from ...hydro import Hydrodynamics
from ._aqwa import read_aqwa
from ._bemio import is_bemio, read_bemio
from ._capytaine import read_capytaine
from ._nemoh import read_nemoh
from ._table import Table
from ._wamit import read_numeric, read_out

TimeConvention = Literal["+iwt", "-iwt"]


def _read(path: Path, convention: TimeConvention | None, length: float | None) -> Table:
    if path.is_dir():
        return read_nemoh(path)
    head, suffix = read_head(path), path.suffix.lower()
    if head.startswith(b"\x89HDF") and is_bemio(path):
        return read_bemio(path)
    if head.startswith((b"CDF", b"\x89HDF")):
        return read_capytaine(path, convention)
    text = head.replace(b"\0", b"").decode("latin-1")
    if suffix in (".1", ".2", ".3", ".hst"):
        return read_numeric(path, length)
    if suffix in (".cal", ".tec"):
        return read_nemoh(path.resolve().parents[suffix == ".tec"])
    if re.search(r"WAMIT\s+Version", text) or suffix == ".out":
        return read_out(path)
    if "AQWA-LINE" in text or suffix == ".ah1":
        return read_aqwa(path)
    raise InputError(
        f"{path}: its first bytes are those of no known hydrodynamic format. Give Capytaine "
        "NetCDF, WAMIT .out or .1, a NEMOH folder, BEMIO .h5 or AQWA .AH1."
    )


def read_table(
    path: Path,
    density: float | None = None,
    time_convention: TimeConvention | None = None,
    length_scale: float | None = None,
) -> Table:
    """Any format, as tabulated, in SI and exp(+iωt), with phases at the global origin."""
    with np.errstate(all="ignore"):  # a damaged file's overflows become NaN rows
        table = _read(path, time_convention, length_scale)
    if time_convention and table.format != "Capytaine":
        raise InputError(f"{path}: {table.format} has one time convention. Remove time_convention.")
    if length_scale and table.format != "WAMIT numeric":
        raise InputError(f"{path}: only WAMIT's numeric files need a length_scale. Remove it.")
    if density is not None:
        require_positive("density", density)
        table = table.at_density(density)
    return table


def read_hydrodynamics(
    path: str | Path,
    omega: ArrayLike | None = None,
    *,
    dofs: Sequence[str] = ("heave",),
    density: float | None = None,
    time_convention: TimeConvention | None = None,
    length_scale: float | None = None,
) -> Hydrodynamics:
    """A BEM file's coefficients, repaired, at the frequencies `omega` (by default the file's).

    A name in `dofs` picks one degree of freedom, or that motion of every body. `density`
    replaces the file's. `time_convention` is for Capytaine's layout, and `length_scale` for
    WAMIT's numeric files. What the file lacks of mass and stiffness is NaN: give it to `Plant`.
    """
    table = read_table(Path(path), density, time_convention, length_scale).select(dofs)
    table.warn_of_doubts()
    table = table.repaired()
    return table.on_grid(table.omega if omega is None else np.atleast_1d(np.asarray(omega, float)))
