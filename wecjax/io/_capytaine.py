"""Capytaine's NetCDF files."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, blame
from .._memory import require_memory
from ..hydro import Hydrodynamics
from ._files import require_file
from ._table import Table

if TYPE_CHECKING:
    import xarray as xr

_MATRIX = ("influenced_dof", "radiating_dof")
_REMEDY = "Export the radiation and diffraction results with capytaine.export_dataset."


def _select(data: "xr.Dataset", dof: str) -> "xr.Dataset":
    names = [str(name) for name in data["radiating_dof"].values]
    chosen = [n for n in names if dof.lower() in (n.lower(), n.lower().rpartition("__")[2])]
    if not chosen:
        raise InputError(
            f"no degree of freedom is called {dof!r}. Choose device.dofs from {', '.join(names)}."
        )
    data = data.sel(dict.fromkeys(_MATRIX, chosen))
    (frequency,) = data["omega"].dims or ("omega",)
    for scalar in (frequency, "wave_direction"):
        if scalar not in data.dims:
            data = data.expand_dims(scalar)
    data = data.swap_dims({frequency: "omega"}).sortby("omega").drop_duplicates("omega")
    for name in map(str, data["added_mass"].dims):
        if name not in ("omega", "wave_direction", *_MATRIX):
            if data.sizes[name] > 1:
                raise InputError(f"it holds several values of {name}. Save just one.")
            data = data.squeeze(name)
    return data.isel(omega=(data["omega"].values > 0) & np.isfinite(data["omega"].values))


def _tabulate(path: Path, data: "xr.Dataset") -> Table:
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
    total = "excitation_force" in data
    parts = ["excitation_force"] if total else ["diffraction_force", "Froude_Krylov_force"]
    force = sum(array(name, "omega", "wave_direction", "influenced_dof") for name in parts)
    mass, stiffness = (
        array(name, *_MATRIX) if name in data else None
        for name in ("inertia_matrix", "hydrostatic_stiffness")
    )
    return Table(
        path=path,
        omega=data["omega"].values,
        heading=data["wave_direction"].values,
        added_mass=array("added_mass", "omega", *_MATRIX),
        radiation_damping=array("radiation_damping", "omega", *_MATRIX),
        excitation=np.conj(force),  # Capytaine's time runs as exp(−iωt)
        mass=mass,
        stiffness=stiffness,
        depth=number("water_depth"),
        density=number("rho"),
    )


def read_table(path: Path, dof: str) -> Table:
    import xarray as xr  # slow to import, and shapes do not need it

    require_file(path)
    with blame(path):
        try:
            with xr.open_dataset(path, engine="netcdf4", decode_times=False) as data:
                require_memory(4 * data.nbytes, "This file", "Save fewer frequencies or headings")
                table = _tabulate(path, _select(data, dof))
        except InputError:
            raise
        except KeyError as error:
            missing = str(error.args[0]).split(". ")[0]
            raise InputError(f"not a complete Capytaine result ({missing}). {_REMEDY}") from error
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"not a readable Capytaine NetCDF file ({cause}). {_REMEDY}"
            ) from error
    return table.repaired()


def read_capytaine(
    path: str | Path,
    omega: ArrayLike | None = None,
    *,
    dof: str = "heave",
    mass: ArrayLike | None = None,
    stiffness: ArrayLike | None = None,
) -> Hydrodynamics:
    """A fixed array's coefficients, repaired, at the frequencies `omega` (by default the file's).

    Every body with the degree of freedom `dof` is one device. `mass` and `stiffness` replace
    the file's, and are needed if it has none.
    """
    table = read_table(Path(path), dof)
    grid = table.omega if omega is None else np.atleast_1d(np.asarray(omega, np.float64))
    return table.on_grid(grid, mass, stiffness)
