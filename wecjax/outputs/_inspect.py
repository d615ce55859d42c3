"""A look into a BEM solver's file."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from .._errors import require_positive, warn
from ..io import health, read_table
from ..io.bem import FrequencyColumn, TimeConvention
from ..reporting import Inspection, inspection_of
from ._warnings import collected_warnings


def inspect(
    path: str | Path,
    omega: float = 1.0,
    *,
    density: float | None = None,
    depth: float | None = None,
    time_convention: TimeConvention | None = None,
    length_scale: float | None = None,
    frequency_column: FrequencyColumn | None = None,
    modes: Sequence[int] | None = None,
    rotation_centre: ArrayLike | None = None,
    pivot: ArrayLike | None = None,
) -> Inspection:
    """What a BEM solver's output holds, unrepaired, and its health, as `wecjax inspect` shows it.

    Every argument after `omega` defaults to what the file says.

    Args:
        path: The file, or NEMOH's folder.
        omega: The printed table shows the frequency nearest this, in rad/s. The default is 1.
        density: The water's, in kg/m³. The coefficients are scaled to it.
        depth: The water's, in m, for a file that does not state it.
        time_convention: "+iwt" or "-iwt", for a file in Capytaine's layout.
        length_scale: WAMIT's ULEN in m, for its numeric files.
        frequency_column: What the first column of WAMIT's numeric files holds: "period",
            "omega", "deep_wavenumber", "wavenumber" or "wavelength".
        modes: The number of modes of each body of a WAMIT run, with the six rigid ones.
        rotation_centre: The point [x, y, z] in m that the file's rotations turn about, or one
            for each body that rotates.
        pivot: The point [x, y, z] in m that the rotations are to turn about, or one for each
            such body.
    """
    require_positive("omega", omega)
    with collected_warnings() as cautions:
        table = read_table(
            Path(path),
            density=density,
            depth=depth,
            time_convention=time_convention,
            length_scale=length_scale,
            frequency_column=frequency_column,
            modes=modes,
            rotation_centre=rotation_centre,
            pivot=pivot,
        )
    for caution in cautions:
        warn(caution)
    return inspection_of(table, health(table), omega, cautions)
