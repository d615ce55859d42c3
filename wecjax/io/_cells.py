"""What one cell of a table can hold: a number as people type it, a gap, or a time."""

import datetime
import math
import re

import numpy as np
from jaxtyping import Bool, Float

_GAPS = {"", "-", "--", "–", "—", "nan", "-nan", "na", "n/a", "#n/a", "mm", "null", "none"}
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?")
_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})(?:[T ,_]+(.+))?")
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.IGNORECASE)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_NINES = [nines / 10**places for nines in (999, 9999, 99999, 999999) for places in range(4)]


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def as_number(cell: str, mark: str | None = None) -> float:
    """NaN unless the cell is a finite number with this decimal mark, or by default with its own."""
    cell = cell.replace("−", "-").replace("_", "?").removeprefix("'")
    mark = mark or decimal_mark(cell) or ("," if "," in cell else ".")
    other = "," if mark == "." else "."
    if other in cell:
        if not _THOUSANDS[mark].fullmatch(cell):
            return math.nan
        cell = cell.replace(other, "")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        if not _SPACED_THOUSANDS.fullmatch(cell):
            return math.nan
        value = float(re.sub(r"[^-\d.]", "", cell.replace(",", ".")))
    return value if math.isfinite(value) else math.nan


def has_two_readings(cell: str) -> bool:
    """Whether its mark could be a decimal one or a separator of thousands, as in 7,866."""
    return _EITHER_MARK.fullmatch(cell) is not None


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number proves its table to use, if it proves any."""
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0 or has_two_readings(cell):
        return None
    if cell.count(cell[last]) > 1:  # only separators of thousands repeat
        return "," if cell[last] == "." else "."
    return cell[last]


def fill_values(
    values: Float[np.ndarray, " row"], impossible: Bool[np.ndarray, " row"]
) -> Bool[np.ndarray, " row"]:
    """Where a logger or a model wrote a number, such as -999 or 99.00, in place of a gap.

    Such a number could also be data. It counts as a fill value if it is `impossible`, or if it
    has three or more nines and lies far outside the other values.
    """
    size = np.abs(values)
    nines = np.isin(size.round(4), _NINES)
    customary = nines | np.isin(size, [9, 99, 32767, 32768]) | (values == -1) | (size >= 1e20)
    filled = customary & impossible
    others = values[~(nines | filled | np.isnan(values))]
    if len(others):
        middle = np.median(others)
        reach = max(np.abs(others - middle).max(), abs(middle))
        filled |= nines & (np.abs(values - middle) > 3 * reach)
    return filled


def _clock_seconds(clock: re.Match[str]) -> float:
    hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    return 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))


def as_seconds(cell: str, day_first: bool = True) -> float:
    """A time stamp in seconds since 1970, or a time of day since midnight; otherwise NaN."""
    if clock := _CLOCK.fullmatch(cell):
        return _clock_seconds(clock)
    date = _DATE.fullmatch(cell)
    if date is None:
        return math.nan
    first, second, third = map(int, date.groups()[:3])
    if len(date[1]) == 4:
        year, month, day = first, second, third
    else:
        year = third + 2000 * (third < 100)
        day, month = (first, second) if day_first else (second, first)
    time = (date[4] or "00:00").removesuffix("UTC").strip()
    clock = _CLOCK.fullmatch(time)
    try:
        stamp = datetime.datetime.fromisoformat(
            f"{year:04}-{month:02}-{day:02}T{'00:00' if clock else time}"
        )
    except ValueError:
        return math.nan
    since = (stamp if stamp.tzinfo else stamp.replace(tzinfo=datetime.UTC)) - _EPOCH
    return since.total_seconds() + (_clock_seconds(clock) if clock else 0)
