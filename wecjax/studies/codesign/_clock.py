"""A search's time limit, on which all of its processes agree."""

import dataclasses
import math
import time

import numpy as np

from .._batch import first_process_says


@dataclasses.dataclass(frozen=True)
class Clock:
    start: float
    end: float

    @classmethod
    def of(cls, seconds: float | None) -> "Clock":
        now = time.monotonic()
        return cls(now, now + (seconds or math.inf))

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.end)

    def portion(self, share: float) -> "Clock":
        """A clock for this share of the time that is left."""
        now = time.monotonic()
        return Clock(now, now + share * max(self.end - now, 0))

    @property
    def share_gone(self) -> float:
        return min((time.monotonic() - self.start) / max(self.end - self.start, 1e-9), 1)

    def is_up(self) -> bool:
        return self.is_limited and bool(first_process_says(np.array(time.monotonic() >= self.end)))
