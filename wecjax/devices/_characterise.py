"""Characterised devices on disk, so that each hull is solved once."""

import contextlib
import dataclasses
import hashlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import platformdirs
from numpy.typing import ArrayLike

from .. import hydro
from .._errors import InputError, warn
from .._files import FORMAT_VERSION, staged
from ..hydro import AbstractShape, Accuracy, DeviceOperators

_METHOD = 5  # raise this when meshing or truncation changes, to retire cached results
_OPERATORS = [
    field.name for field in dataclasses.fields(DeviceOperators) if field.name != "context"
]
_STORED = (*_OPERATORS, *Accuracy._fields)

_Arrays = dict[str, np.ndarray]


def cache_directory() -> Path:
    return Path(os.environ.get("WECJAX_CACHE") or platformdirs.user_cache_dir("wecjax"))


def _checksum(key: str, arrays: _Arrays) -> str:
    """It changes with any number, shape or type, and if the file is another device's."""
    digest = hashlib.sha256(key.encode())
    for name in _STORED:
        digest.update(f"{name} {arrays[name].dtype} {arrays[name].shape}".encode())
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()


def _path(key: str) -> Path:
    return cache_directory() / "devices" / f"{key[:32]}.npz"


def _load(key: str) -> _Arrays | None:
    """None if the file is absent or damaged, so that the hull is solved again."""
    # Damaged bytes make the zip, zlib and NumPy readers raise errors of many kinds.
    with contextlib.suppress(Exception), _path(key).open("rb") as file, np.load(file) as stored:
        arrays = {name: stored[name] for name in _STORED}
        intact = str(stored["checksum"]) == _checksum(key, arrays)
        if intact and stored["format_version"] == FORMAT_VERSION:
            return arrays
    return None


def _store(key: str, arrays: _Arrays) -> None:
    path = _path(key)
    contents: dict[str, Any] = {"format_version": FORMAT_VERSION, **arrays}
    try:
        with staged(path.parent) as scratch:
            np.savez(scratch / path.name, checksum=_checksum(key, arrays), **contents)
    except InputError:
        warn(f"{path.parent}: cannot write the cache. Set WECJAX_CACHE to a writable folder.")


def characterise(
    shape: AbstractShape,
    omega: ArrayLike,
    depth: float = np.inf,
    density: float = 1025.0,
    *,
    dofs: Sequence[str] = ("heave",),
    pivot: Sequence[float] = (0.0, 0.0, 0.0),
    beside: Sequence[AbstractShape] = (),
    closest: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> DeviceOperators:
    """Solve the isolated hull with Capytaine at each `omega`, or load that from the cache.

    The result is checked against Haskind's relation and the conservation of energy. A built-in
    shape is refined until it passes, and a hull that still fails gives a warning.

    Args:
        shape: A `Cylinder`, `Sphere`, `Profile` or `MeshFile`.
        omega: The frequencies in rad/s.
        depth: The water's depth in m; infinite by default. A hull whose draft equals it stands
            on the bed.
        density: The water's density in kg/m³; 1,025 by default.
        dofs: Any of surge, sway, heave, roll, pitch and yaw; heave by default. Mass and stiffness
            are those of the hull floating freely, and unknown for a rotation.
        pivot: The point [x, y, z] in m about which the hull rotates; the origin by default.
        beside: The other shapes of a `Fleet`; none by default.
        closest: The least distance between centres in m for which the partial waves are
            truncated; two diameters by default.
        progress: Called with the frequencies done and their total, anew for each finer mesh.
            None by default.

    Example:
        >>> import wecjax
        >>> buoy = wecjax.characterise(wecjax.Sphere(radius=2.5), wecjax.harmonic_grid(8.0, 3))
        >>> wecjax.array_hydrodynamics(buoy, [[0, 0], [0, 30]]).added_mass.shape
        (3, 2, 2)
    """
    omega = np.atleast_1d(np.asarray(omega, dtype=np.float64))
    body = hydro.Body(shape, tuple(dof.lower() for dof in dofs), tuple(pivot))
    radius, draft = map(max, zip(*(hull.extent() for hull in (shape, *beside)), strict=True))
    closest = float(4 * radius if closest is None else closest)
    hydro.check_problem(body, omega, depth, density, radius, closest)
    numbers = " ".join(
        f"{value:.10g}" for value in (depth, density, closest, radius, draft, *pivot, *omega)
    )
    key = hashlib.sha256(
        f"{_METHOD} {shape.fingerprint()} {body.dofs} {numbers}".encode()
    ).hexdigest()
    arrays = _load(key)
    if arrays is None:
        with jax.enable_x64():  # the cache serves both precisions
            device, accuracy = hydro.characterise(
                body, omega, depth, density, (radius, draft), closest, progress
            )
            arrays = {name: np.asarray(getattr(device, name)) for name in _OPERATORS}
        arrays |= accuracy._asdict()
        _store(key, arrays)
    hydro.warn_if_inaccurate(shape, omega, Accuracy(*(arrays[name] for name in Accuracy._fields)))
    operators = {name: jnp.asarray(arrays[name]) for name in _OPERATORS}
    return DeviceOperators(**operators, context=body.context(depth, density))
