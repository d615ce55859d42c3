"""Characterised devices on disk, so that each hull is solved once."""

import dataclasses
import hashlib
import os
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import platformdirs
from numpy.typing import ArrayLike

from .. import hydro
from .._errors import InputError, warn
from .._files import FORMAT_VERSION, staged
from ..hydro import AbstractShape, DeviceOperators

_METHOD = 2  # raise this when meshing or truncation changes, to retire cached results
_FIELDS = [field.name for field in dataclasses.fields(DeviceOperators) if field.name != "context"]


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
    dofs: Sequence[str] = ("heave",),
    pivot: Sequence[float] = (0.0, 0.0, 0.0),
    beside: Sequence[AbstractShape] = (),
    closest: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> DeviceOperators:
    """Solve the isolated hull with Capytaine at each `omega`, or load that from the cache.

    `dofs` are any of surge, sway, heave, and roll, pitch and yaw about `pivot`. Mass and stiffness
    are those of the hull floating freely, and unknown for a rotation. `beside` lists the other
    shapes of a `Fleet`. The truncation is chosen for centres at least `closest` apart, by default
    two diameters. `progress(done, total)` is called as the work goes on.
    """
    omega = np.atleast_1d(np.asarray(omega, dtype=np.float64))
    body = hydro.Body(shape, tuple(dof.lower() for dof in dofs), tuple(pivot))
    radius, draft = map(max, zip(*(hull.extent() for hull in (shape, *beside)), strict=True))
    closest = float(4 * radius if closest is None else closest)
    numbers = " ".join(
        f"{value:.10g}" for value in (depth, density, closest, radius, draft, *pivot, *omega)
    )
    key = hashlib.sha256(
        f"{_METHOD} {shape.fingerprint()} {body.dofs} {numbers}".encode()
    ).hexdigest()
    path = cache_directory() / "devices" / f"{key[:32]}.npz"
    arrays = _load(path)
    if arrays is None:
        with jax.enable_x64():  # the cache serves both precisions
            device = hydro.characterise(
                body, omega, depth, density, (radius, draft), closest, progress
            )
            arrays = {name: np.asarray(getattr(device, name)) for name in _FIELDS}
        try:
            with staged(path.parent) as scratch:
                np.savez(
                    scratch / path.name, allow_pickle=False, format_version=FORMAT_VERSION, **arrays
                )
        except InputError:
            warn(f"{path.parent}: cannot write the cache. Set WECJAX_CACHE to a writable folder.")
    drafts = (shape.extent()[1],) * len(body.dofs)
    context = hydro.Context(float(depth), float(density), body.dofs, drafts)
    numbers = {name: jnp.asarray(array) for name, array in arrays.items()}
    return DeviceOperators(**numbers, context=context)
