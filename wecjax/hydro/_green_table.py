"""The table that Capytaine keeps on disk for its Green function, and its repair.

Capytaine writes the table in place, and fails on a truncated one in every later run.
"""

import contextlib
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._errors import warn

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


def _is_whole(table: Path) -> bool:
    try:
        with zipfile.ZipFile(table) as archive:
            return archive.testzip() is None
    except _DAMAGE:
        return False


def _remove_damaged(folder: Path) -> None:
    for table in folder.glob("tabulation_*.npz"):
        with contextlib.suppress(OSError):
            if not _is_whole(table):
                table.unlink()


def with_whole_table(build: Callable[..., Any], folder: Path | None = None) -> Any:
    """A Green function, whose table is computed again if it is damaged or cannot be stored.

    Args:
        build: Capytaine's `Delhommeau`, or a subclass of it.
        folder: Where the table is kept. Default: Capytaine's own cache.
    """
    from capytaine.tools.cache_on_disk import cache_directory  # loaded with `build` already

    folder = folder or Path(cache_directory())
    with contextlib.suppress(*_DAMAGE, OSError):
        return build(tabulation_cache_dir=str(folder))
    _remove_damaged(folder)
    with contextlib.suppress(*_DAMAGE, OSError):
        return build(tabulation_cache_dir=str(folder))
    _remove_damaged(folder)
    warn(
        f"{folder}: cannot store Capytaine's table, so each run computes it again. "
        "Free some space there, or set CAPYTAINE_CACHE_DIR to another folder."
    )
    return build(tabulation_cache_dir=None)
