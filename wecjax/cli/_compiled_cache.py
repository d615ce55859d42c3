"""JAX's cache of compiled code, and its repair.

JAX writes an entry in place and never replaces one, so a full disk or a killed run can leave an
entry that it warns of in every later run. That warning is its only public sign of the damage.
"""

import contextlib
import glob
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

from .._errors import WecjaxWarning
from ..io import cache_directory

_COMPLAINT = r"Error (reading|writing) persistent compilation cache entry for '(.*?)'"


def enable() -> None:
    """Keep compiled code in the cache folder, unless the user has given JAX another."""
    compiled = cache_directory() / "compiled"
    with contextlib.suppress(OSError):
        compiled.mkdir(parents=True, exist_ok=True)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and os.access(compiled, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(compiled))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _remove_entries(folder: Path, function: str) -> None:
    """JAX does not say which of a function's entries is at fault, so all of them go."""
    for entry in folder.glob(f"{glob.escape(function)}-*-cache"):
        with contextlib.suppress(OSError):
            entry.unlink()


@contextlib.contextmanager
def self_healing() -> Iterator[None]:
    """Remove each entry that JAX fails to read or write, so that it stores a whole one."""
    show = warnings.showwarning

    def intercept(message: Warning | str, category: type[Warning], *place: Any) -> None:
        complaint = re.match(_COMPLAINT, str(message))
        if complaint is None:
            show(message, category, *place)
            return
        action, function = complaint.groups()
        folder = Path(jax.config.values["jax_compilation_cache_dir"])
        _remove_entries(folder, function)
        if action == "writing":
            advice = "Free some space there, or set WECJAX_CACHE to another folder."
            show(f"{folder}: cannot store compiled code. {advice}", WecjaxWarning, *place)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _COMPLAINT)
        warnings.showwarning = intercept  # pyright: ignore[reportAttributeAccessIssue]
        yield
