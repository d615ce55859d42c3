"""The state of a long run on disk, so that a killed run resumes."""

import hashlib
import re
import time
import zipfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ._errors import InputError
from ._files import FORMAT_VERSION, staged

_INTERVAL = 1.0  # seconds between saves, at least
_PATIENCE = 20  # and this many times as long as a save takes


def fingerprint(tree: Any) -> str:
    """Text that changes with any number or setting in a pytree."""
    leaves, structure = jax.tree.flatten(tree)
    digest = hashlib.sha256()
    for part in (structure, *leaves):
        if isinstance(part, jax.Array | np.ndarray):
            digest.update(f"{part.shape}{part.dtype}".encode() + np.asarray(part).tobytes())
        else:
            digest.update(re.sub(r" at 0x\w+", "", repr(part)).encode())
    return digest.hexdigest()


class Checkpoint:
    """Named arrays for one `subject`. Without a path nothing is kept."""

    def __init__(self, path: str | Path | None, subject: Any) -> None:
        self.path = None if path is None else Path(path)
        self._subject = "" if path is None else fingerprint(subject)
        self._due = 0.0

    def load(self) -> dict[str, np.ndarray] | None:
        if self.path is None or not self.path.exists():
            return None
        remedy = "Delete it to start again, or choose another folder."
        try:
            with self.path.open("rb") as file, np.load(file) as stored:
                state = dict(stored)
            version, subject = state.pop("format_version"), state.pop("subject")
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path} is not a whole checkpoint. {remedy}") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} is from a newer release. Upgrade wecjax.")
        if subject != self._subject:
            raise InputError(
                f"the case has changed since {self.path} was written. Restore the case to resume, "
                "or delete that file to start again."
            )
        return state

    def save(self, state: dict[str, Any], *, now: bool = False) -> None:
        start = time.monotonic()
        if self.path is None or jax.process_index() or not (now or start >= self._due):
            return
        stamp = {"format_version": FORMAT_VERSION, "subject": self._subject}
        with staged(self.path.parent) as scratch, (scratch / self.path.name).open("wb") as file:
            np.savez(file, allow_pickle=False, **state, **stamp)
        self._due = start + max(_INTERVAL, _PATIENCE * (time.monotonic() - start))
