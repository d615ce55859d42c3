"""Refuse work that cannot fit in memory, before any of it is spent."""

import contextlib
import os
from pathlib import Path

import psutil

from ._errors import InputError

_VARIABLE = "WECJAX_MEMORY_GB"
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def memory_limit() -> float:
    """Bytes that one computation may use: 80% of the machine's or container's memory."""
    if setting := os.environ.get(_VARIABLE):
        with contextlib.suppress(ValueError):
            if (gigabytes := float(setting)) > 0:  # NaN would let everything through
                return gigabytes * 1e9
        raise InputError(f"{_VARIABLE} is {setting!r}; set it to a positive number of GB.")
    total = psutil.virtual_memory().total
    if _CONTAINER_LIMIT.exists() and (cap := _CONTAINER_LIMIT.read_text().strip()).isdigit():
        total = min(total, int(cap))
    return 0.8 * total


def _size(size: float) -> str:
    gigabytes = size / 1e9
    return f"{gigabytes:,.1f} GB" if 1 <= gigabytes < 1e6 else f"{gigabytes:.2g} GB"


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse work whose estimate is above the limit.

    Args:
        needed: The estimate, in bytes.
        work: What needs the memory, as the subject of a sentence.
        remedy: What the user can change, as a sentence without its full stop.
    """
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{work} is too large for memory: it needs about {_size(needed)} and the "
            f"limit is {_size(limit)}. {remedy}, or raise the limit with {_VARIABLE}."
        )
