"""Measured records of the surface's elevation."""

from pathlib import Path

import numpy as np

from ..._errors import InputError
from ...waves import Components
from .._columns import read_columns

_FEWEST_SAMPLES = 8


def read_elevation(
    path: Path, start: float | None, duration: float | None, heading: float
) -> Components:
    """The part of a record from `start` on, as one period of a sea."""
    table = read_columns(path, ("time", "elevation"))
    time, elevation = table["time"], table["elevation"]
    if start is not None:
        time, elevation = time[time >= start], elevation[time >= start]
    steps = np.diff(time)
    interval = float(np.median(steps)) if len(steps) else 0.0
    count = round(duration / interval) if duration and interval > 0 else len(time)
    if not _FEWEST_SAMPLES <= count <= len(time):
        raise InputError(
            f"{path}: the record has {len(time)} samples from sea.start on, and needs "
            f"{max(count, _FEWEST_SAMPLES)}. Start earlier, or shorten control.period."
        )
    uneven = ~(np.abs(steps[: count - 1] - interval) < 0.1 * interval)
    if uneven.any():
        raise InputError(
            f"{path}: after time {time[np.argmax(uneven)]:g} the samples are not {interval:g} s "
            "apart. Fill the gap, or choose a part with sea.start and control.period."
        )
    interval = (time[count - 1] - time[0]) / (count - 1)
    return Components.from_record(
        elevation[:count], duration / count if duration else interval, heading
    )
