"""WEC-Sim's BEMIO files."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..._errors import InputError
from ..._memory import require_memory
from ...devices import Table, body_numbers, floating_mass, floats_freely, rigid_names


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py  # only these files need it

    try:
        with h5py.File(path, "r") as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{path}: a damaged HDF5 file ({error}). Copy it again, whole, or write it again."
        ) from error


def is_bemio(path: Path) -> bool:
    with _opened(path) as file:
        return "simulation_parameters" in file


def _tabulate(path: Path, file: Any) -> Table:
    def read(name: str, *shape: int) -> np.ndarray:
        if name not in file:
            raise InputError(f"{path}: it lacks {name}. Write it again with BEMIO.")
        require_memory(8 * file[name].nbytes, f"{path}: {name}", "Save fewer frequencies")
        values = np.asarray(file[name][()])
        if values.dtype.kind in "SOU" and b"inf" in bytes(np.char.lower(values.astype("S")).data):
            values = np.array(np.inf)
        fits = len(shape) < 3 or (values.ndim == 3 and values.shape[1:] == shape[1:])
        if not fits or (-1 not in shape and values.size != np.prod(shape)):
            raise InputError(f"{path}: {name} has shape {values.shape}. Write it again with BEMIO.")
        return values.astype(float).reshape(shape)

    def units(name: str) -> str:
        found = np.ravel(file[f"simulation_parameters/{name}"].attrs.get("units", ""))[:1].tolist()
        return "".join(u.decode("latin-1") if isinstance(u, bytes) else str(u) for u in found)

    # The coefficients are nondimensional whatever their `units` say, but these two are not.
    omega, heading = (read(f"simulation_parameters/{name}", -1) for name in ("w", "wave_dir"))
    omega = 2 * np.pi * omega if units("w").lower() == "hz" else omega
    heading = heading if units("wave_dir").lower().startswith("rad") else np.radians(heading)
    density, gravity, depth = (
        float(read(f"simulation_parameters/{name}")) for name in ("rho", "g", "water_depth")
    )
    later = itertools.takewhile(file.__contains__, (f"body{n}" for n in itertools.count(2)))
    bodies = ["body1", *later]

    def each(name: str, *shape: int) -> list[np.ndarray]:
        return [read(f"{body}/hydro_coeffs/{name}", *shape) for body in bodies]

    real, imaginary = (each(f"excitation/{p}", -1, len(heading), len(omega)) for p in ("re", "im"))
    names = rigid_names([len(force) for force in real])
    added_mass, damping = (
        density * np.moveaxis(np.concatenate(each(f"{name}/all", -1, len(names), len(omega))), 2, 0)
        for name in ("added_mass", "radiation_damping")
    )
    restoring = []
    for values, force in zip(each("linear_restoring_stiffness", -1), real, strict=True):
        side = round(len(values) ** 0.5)  # six, even for a body with more or fewer modes
        whole = np.pad(values.reshape(side, side), (0, len(force)), constant_values=np.nan)
        restoring.append(whole[: len(force), : len(force)])
    volumes = np.array([read(f"{body}/properties/disp_vol") for body in bodies])
    # WEC-Sim has each body rotate about its centre of gravity.
    places = [f"{body}/properties/cg" for body in bodies]
    centres = np.array([read(name, 3) if name in file else [np.nan] * 3 for name in places])
    return Table.checked(
        path=path,
        format="BEMIO",
        dofs=names,
        omega=omega,
        heading=heading,
        added_mass=added_mass,
        radiation_damping=damping * omega[:, None, None],
        excitation=density * gravity * (np.concatenate(real) + 1j * np.concatenate(imaginary)).T,
        mass=floating_mass(names, density * volumes),
        stiffness=density * gravity * scipy.linalg.block_diag(*restoring),
        depth=depth if depth > 0 else np.inf,
        density=density,
        gravity=gravity,
        centres=centres[body_numbers(names)],
        doubts=(floats_freely(names),),
    )


def read_bemio(path: Path) -> Table:
    with _opened(path) as file:
        return _tabulate(path, file)
