"""Characterised devices on disk, so that each hull is solved once."""

import dataclasses
import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import platformdirs
from numpy.typing import ArrayLike

from .. import hydro
from .._errors import InputError, warn
from ..hydro import AbstractShape, DeviceOperators, Dof
from ._files import FORMAT_VERSION, staged

_METHOD = 1  # raise this when meshing or truncation changes, to retire cached results
_FIELDS = [field.name for field in dataclasses.fields(DeviceOperators)]


def cache_directory() -> Path:
    return Path(os.environ.get("WECJAX_CACHE") or platformdirs.user_cache_dir("wecjax"))


def _load(path: Path) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if stored["format_version"] == FORMAT_VERSION:
                return {name: stored[name] for name in _FIELDS}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        pass  # absent or damaged: solve again
    return None


def characterise(
    shape: AbstractShape,
    omega: ArrayLike,
    depth: float = np.inf,
    density: float = 1025.0,
    *,
    dof: Dof = "heave",
    closest: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> DeviceOperators:
    """Solve the isolated hull with Capytaine at each `omega`, or load that from the cache.

    The truncation is chosen for centres at least `closest` apart, by default two diameters.
    Mass and stiffness are those of the hull floating freely. `progress(done, total)` is called
    as the work goes on.
    """
    omega = np.atleast_1d(np.asarray(omega, dtype=np.float64))
    closest = 4 * shape.extent()[0] if closest is None else closest
    numbers = " ".join(f"{value:.10g}" for value in (depth, density, closest, *omega))
    key = hashlib.sha256(f"{_METHOD} {shape.fingerprint()} {dof} {numbers}".encode()).hexdigest()
    path = cache_directory() / "devices" / f"{key[:32]}.npz"
    arrays = _load(path)
    if arrays is None:
        with jax.enable_x64():  # the cache serves both precisions
            device = hydro.characterise(shape, omega, depth, density, dof, closest, progress)
            arrays = {name: np.asarray(getattr(device, name)) for name in _FIELDS}
        try:
            with staged(path.parent) as scratch:
                np.savez(
                    scratch / path.name, allow_pickle=False, format_version=FORMAT_VERSION, **arrays
                )
        except InputError:
            warn(f"{path.parent}: cannot write the cache. Set WECJAX_CACHE to a writable folder.")
    return DeviceOperators(**{name: jnp.asarray(array) for name, array in arrays.items()})
