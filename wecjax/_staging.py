"""Writing files whole or not at all, through a scratch folder beside their destination."""

import contextlib
import errno
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ._errors import InputError
from ._interrupts import on_termination, uninterrupted

_PREFIX = ".wecjax-"
_SCRATCH_NAME = re.compile(re.escape(_PREFIX) + r"[a-z0-9_]{8}")
_LOCK = ".lock"
_ABANDONED_AFTER = 600.0  # seconds without a change, for a scratch folder that has no lock
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_in_use: set[Path] = set()


def _try_lock(file: IO[bytes]) -> bool:
    """Whether this process now holds the file's lock. The system frees it when a process dies."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _is_abandoned(scratch: Path) -> bool:
    try:
        with (scratch / _LOCK).open("r+b") as lock:
            return _try_lock(lock)
    except FileNotFoundError:
        changed = max(path.stat().st_mtime for path in [scratch, *scratch.iterdir()])
        return time.time() - changed > _ABANDONED_AFTER


def _clear_abandoned(directory: Path) -> None:
    """Remove the scratch folders of runs that were killed outright."""
    for scratch in directory.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if _SCRATCH_NAME.fullmatch(scratch.name) and _is_abandoned(scratch):
                shutil.rmtree(scratch)


def _discard(scratch: Path) -> None:
    with uninterrupted():
        shutil.rmtree(scratch, ignore_errors=True)
        _in_use.discard(scratch)


def _discard_all() -> None:
    for scratch in list(_in_use):
        _discard(scratch)


@contextlib.contextmanager
def scratch_folder(directory: Path) -> Iterator[Path]:
    """A hidden folder that is removed however the block ends. A failed write is an `InputError`.

    Args:
        directory: The folder to make it in, which is created if need be.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(directory)
        with on_termination(_discard_all), contextlib.ExitStack() as stack:
            with uninterrupted():
                scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=directory))
                _in_use.add(scratch)
                stack.callback(_discard, scratch)
            # The lock gets its name only once it is held, so no other run can find it free.
            unnamed = scratch / f"{_LOCK}.new"
            if _try_lock(stack.enter_context(unnamed.open("wb"))):
                unnamed.replace(scratch / _LOCK)
            yield scratch
    except OSError as error:
        remedy = "Free some space, or choose" if error.errno in _NO_ROOM else "Choose"
        raise InputError(
            f"{directory}: cannot write there ({error.strerror or error}). {remedy} another folder."
        ) from error


def written_in(scratch: Path) -> list[Path]:
    """The files that were put in a scratch folder.

    Args:
        scratch: A folder from `scratch_folder`.
    """
    return sorted(file for file in scratch.iterdir() if not file.name.startswith(_LOCK))


def move_together(moves: list[tuple[Path, Path]]) -> None:
    """Rename every file, or none if one of them cannot be renamed.

    Args:
        moves: Each file's path and its new path, which must be free by its turn.
    """
    with uninterrupted(), contextlib.ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


@contextlib.contextmanager
def staged(directory: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` once all of them are written.

    Args:
        directory: The destination, which is created if need be. Files of the same names there
            are replaced.
    """
    with scratch_folder(directory) as scratch:
        yield scratch
        with uninterrupted():
            for file in written_in(scratch):
                file.replace(directory / file.name)
