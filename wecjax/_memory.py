"""Refuse work that cannot fit in memory, before any of it is spent."""

import os
from pathlib import Path

import psutil

from ._errors import InputError

_VARIABLE = "WECJAX_MEMORY_GB"
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def memory_limit() -> float:
    """Bytes that one computation may use: 80% of the machine's or container's memory."""
    if setting := os.environ.get(_VARIABLE):
        try:
            return float(setting) * 1e9
        except ValueError:
            raise InputError(f"{_VARIABLE} is {setting!r}; set it to a number of GB.") from None
    total = psutil.virtual_memory().total
    if _CONTAINER_LIMIT.exists() and (cap := _CONTAINER_LIMIT.read_text().strip()).isdigit():
        total = min(total, int(cap))
    return 0.8 * total


def require_memory(needed: float, work: str, remedy: str) -> None:
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{work} is too large for memory: it needs about {needed / 1e9:,.1f} GB and the "
            f"limit is {limit / 1e9:,.1f} GB. {remedy}, or raise the limit with {_VARIABLE}."
        )
