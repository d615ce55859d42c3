"""One checkpoint for all the stages of a search, each under a name of its own."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checkpoint import Checkpoint


class Record:
    """The state of one stage. Without a name it is the main climb's, as in older files."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._state, self._prefix = checkpoint, checkpoint.load() or {}, ""

    def part(self, name: str) -> "Record":
        inner = copy.copy(self)
        inner._prefix = f"{self._prefix}{name}."
        return inner

    @property
    def is_of_a_local_search(self) -> bool:
        """Whether a climb is under way that no exploration came before."""
        return "history" in self._state and not any("explored." in key for key in self._state)

    def load(self) -> dict[str, np.ndarray] | None:
        inside = (
            key.removeprefix(self._prefix) for key in self._state if key.startswith(self._prefix)
        )
        return {key: self._state[self._prefix + key] for key in inside if "." not in key} or None

    def save(self, state: dict[str, Any], *, now: bool = False) -> None:
        self._state |= {self._prefix + key: np.asarray(value) for key, value in state.items()}
        self.checkpoint.save(self._state, now=now)

    def remembered(self, name: str, compute: Callable[[], Any]) -> np.ndarray:
        """An array that is computed only if the record lacks it."""
        part = self.part(name)
        if part.load() is None:
            part.save({"value": compute()}, now=True)
        return self._state[f"{part._prefix}value"]
