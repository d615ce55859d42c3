"""Measured records of the surface's elevation."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, blame
from ...waves import Components
from .._cells import as_seconds, fill_values
from .._columns import HIGHEST_WAVE, Column, Table, read_table
from .._hints import Hints
from .._sheet import Sheet, short

_FEWEST_SAMPLES = 8
_SLOWEST_SAMPLING = 3.0  # s
# In intervals: how far rounding may move a time. A lost sample moves some by a half or more.
ROUNDING = 0.35


class _Samples(NamedTuple):
    sheet: Sheet
    lines: np.ndarray
    time: Column  # s, on the scale of sea.start
    elevation: Column  # m; NaN where missing

    def part(self, rows: slice | np.ndarray) -> "_Samples":
        return _Samples(self.sheet, self.lines[rows], self.time[rows], self.elevation[rows])


def _elevations(table: Table) -> Column:
    written, factor = table.numbers("elevation", gaps=True), table.factor("elevation")
    known = written[~fill_values(written, np.abs(written) >= 99) & ~np.isnan(written)]
    level = np.median(known) if len(known) else 0.0  # a gauge's zero may lie anywhere
    impossible = np.abs(written - level) * factor > HIGHEST_WAVE
    filled = fill_values(written, impossible)
    table.refuse(
        impossible & ~filled,
        "elevation",
        f"that is over {HIGHEST_WAVE:g} m from the mean level. Correct it, or state its unit in "
        'the title or with units = { elevation = "cm" }.',
    )
    return np.where(filled, np.nan, written * factor)


def _warn_of_slow_sampling(table: Table, time: Column) -> None:
    if len(time) < 2 or table.has_stamps() or "time" not in table or table.unit("time"):
        return
    if (interval := np.median(np.diff(time))) > _SLOWEST_SAMPLING:
        table.sheet.warn(
            table.sheet.line,
            f"time has no unit, and is read as seconds, but samples {interval:g} s apart miss most "
            'waves. State it in the title, or with units = { time = "ms" }.',
        )


def _read_samples(path: Path, start: float | str | None, hints: Hints) -> _Samples:
    table = read_table(path, ("time|date", "elevation"), hints=hints)
    time = table.times()
    first_stamp = time.min() if table.has_stamps() else 0.0
    samples = _Samples(table.sheet, np.array(table.lines), time - first_stamp, _elevations(table))
    if np.all(np.diff(time) < 0):  # newest first
        samples = samples.part(slice(None, None, -1))
    _warn_of_slow_sampling(table, samples.time)
    if isinstance(start, str):
        if not table.has_stamps() or math.isnan(as_seconds(start)):
            raise InputError(
                f"{path}: sea.start is {short(start)}. Give it in seconds or, if the record has "
                'time stamps, like "2020-01-31T12:00:00".'
            )
        start = float(as_seconds(start) - first_stamp)
    return samples if start is None else samples.part(samples.time >= start - 1e-6)


def _remedy(samples: _Samples, resumes: int) -> str:
    later = ""
    if resumes < len(samples.time):
        later = f", such as sea.start = {samples.time[resumes]:.14g}"
    return f"Fill the gap, or choose a part with sea.start and control.period{later}."


def _interval(samples: _Samples, count: int) -> float:
    """Of the first `count` samples. A fitted line sees through times that were rounded."""
    time, index = samples.time[:count] - samples.time[0], np.arange(count)
    interval, offset = np.polyfit(index, time, 1)
    error = np.abs(time - offset - interval * index)
    if interval > 0 and error.max() <= ROUNDING * interval:
        return float(interval)
    steps = np.diff(time)
    usual = np.median(steps)
    odd = np.abs(steps - usual) > 0.6 * usual
    if usual <= 0 or np.mean(steps == 0) > 0.1:
        raise samples.sheet.fault(
            samples.lines[np.argmax(steps <= 0) + 1],
            "the time does not advance. Sort the rows, and write the times with more digits.",
        )
    last_even = int(np.argmax(odd)) if odd.any() else min(int(np.argmax(error)), count - 2)
    raise samples.sheet.fault(
        samples.lines[last_even + 1],
        f"after time {samples.time[last_even]:.14g} the samples are not {usual:.4g} s apart. "
        + _remedy(samples, last_even + 1),
    )


def _require_samples(samples: _Samples, needed: int) -> None:
    if len(samples.time) < max(needed, _FEWEST_SAMPLES):
        raise InputError(
            f"{samples.sheet.place}: the record has {len(samples.time)} samples from sea.start on, "
            f"and needs {max(needed, _FEWEST_SAMPLES)}. Start earlier, or shorten control.period."
        )


def _whole_elevation(samples: _Samples, count: int) -> Column:
    missing = np.flatnonzero(np.isnan(samples.elevation[:count]))
    if len(missing):
        raise samples.sheet.fault(
            int(samples.lines[missing[0]]),
            f"the elevation at time {samples.time[missing[0]]:.14g} is missing or a fill value "
            f"({len(missing):,} in the stretch used). " + _remedy(samples, missing[-1] + 1),
        )
    return samples.elevation[:count]


def _one_period(samples: _Samples, duration: float) -> Column:
    """Evenly spaced elevations that span exactly `duration`, without its end point."""
    beyond = samples.time - samples.time[0] >= duration
    within = int(np.argmax(beyond)) if beyond.any() else len(beyond)
    intervals = duration / _interval(samples, max(within, _FEWEST_SAMPLES))
    if intervals < _FEWEST_SAMPLES - 0.5:
        raise InputError(
            f"{samples.sheet.place}: control.period holds fewer than {_FEWEST_SAMPLES} samples. "
            "Lengthen it, or state the unit of time in the column's title."
        )
    fits = abs(intervals - round(intervals)) < 0.02
    count = min(round(intervals) if fits else math.ceil(intervals), len(samples.time))
    interval = _interval(samples, count)
    _require_samples(samples, round(intervals))
    elevation = _whole_elevation(samples, count)
    if fits:
        return elevation
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    spline = make_interp_spline(interval * np.arange(count), elevation, k=5)
    return spline(np.linspace(0, duration, math.floor(intervals), endpoint=False))


def read_elevation(
    path: Path, start: float | str | None, duration: float | None, heading: float, hints: Hints
) -> Components:
    """The part of a record from `start` on, as one period of a sea. It lasts `duration` seconds,
    or to the end."""
    samples = _read_samples(path, start, hints)
    _require_samples(samples, _FEWEST_SAMPLES)
    if duration:
        elevation = _one_period(samples, duration)
        interval = duration / len(elevation)
    else:
        interval = _interval(samples, len(samples.time))
        elevation = _whole_elevation(samples, len(samples.time))
    with blame(path):
        return Components.from_record(elevation, interval, heading)
