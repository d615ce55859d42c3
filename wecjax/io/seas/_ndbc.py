"""The text files of NOAA's National Data Buoy Center, historical and real-time."""

import datetime
import re
from pathlib import Path

import numpy as np

from ..._errors import InputError, warn
from ..._files import find_any_case, read_head
from .._text import Text
from ._records import Records, with_buoy_directions

_MISSING = 999
_REAL_TIME = (".swdir", ".swdir2", ".swr1", ".swr2")


def read_records(path: Path) -> Records:
    text = Text(path, "Download it again from NDBC, whole")
    first, *rest = text.lines
    header = text.lines[first].lstrip("#").split()
    if [word.upper()[:2] for word in header[:4]] != ["YY", "MM", "DD", "HH"]:
        raise text.fault(first, "expected the header of an NDBC spectral file, YY MM DD hh")
    if "WVHT" in header:
        raise InputError(
            f"{path}: this NDBC file lists heights and periods, not spectra. Give it as "
            "climate.scatter, or to read_scatter."
        )
    dates = 4 + (header[4:5] == ["mm"])
    real_time = "(" in text.lines[first]  # each value is followed by its (frequency)
    frequency = None if real_time else text.numbers(first, text=" ".join(header[dates:]))
    rows = {}
    for n in (n for n in rest if not text.lines[n].startswith("#")):
        values = text.numbers(n, text=re.sub(r"[()]", " ", text.lines[n]).replace("MM", "999"))
        date, values = text.lines[n].split()[:dates], values[dates + ("Sep_Freq" in header) :]
        if real_time:
            frequency = frequency or values[1::2]
            values = (
                values[::2]
                if values[1::2] == frequency and text.lines[n].rstrip()[-1] == ")"
                else []
            )
        if not frequency or len(values) != len(frequency) or not min(values) >= 0:
            raise text.fault(n, "expected one value, zero or positive, for each frequency")
        try:
            if not all(map(str.isdigit, date)):
                raise ValueError
            year, month, day, hour, minute = map(int, [*date, 0][:5])
            time = datetime.datetime(year + 1900 * (year < 100), month, day, hour, minute)
        except (ValueError, OverflowError):
            raise text.fault(n, "the row does not start with a date") from None
        if rows.setdefault(time.isoformat(timespec="minutes"), values) != values:
            raise text.fault(n, "this time is repeated, with other values")
    if (
        not rows
        or not frequency
        or len(frequency) < 2
        or not np.all(np.diff(frequency, prepend=0) > 0)
    ):
        raise text.fault(first, "expected rising frequencies, and records below them")
    times = sorted(rows)
    table = np.array([rows[time] for time in times])
    return Records(times, np.array(frequency), np.where(table >= _MISSING, np.nan, table))


def _companions(path: Path, directional: bool) -> list[Path]:
    """The files of α1, α2, r1 and r2 beside a file of densities, if all are there."""
    if found := re.fullmatch(r"(\w{5})([wdijk])(\d{4}.*)", path.name, re.IGNORECASE):
        if found[2].lower() != "w":
            name = f"{found[1]}w{found[3]}"
            raise InputError(f"{path}: this file holds directions. Give the densities, {name}.")
        names = [found[1] + letter + found[3] for letter in "dijk"]
    else:
        names = [path.stem + suffix for suffix in _REAL_TIME]
    present = {name: find_any_case(path.parent, name) for name in names}
    if absent := [name for name, file in present.items() if file is None]:
        if directional and len(absent) < len(names):
            warn(f"{path}: without {', '.join(absent)} beside it, the seas are long crested.")
        return []
    return list(filter(None, present.values()))


def read_ndbc(path: Path, directional: bool) -> Records:
    """A file of densities; if `directional`, with the directions from the files beside it."""
    companions, densities = _companions(path, directional), read_records(path)
    if re.search(rb"(alpha|r)[12]_1", read_head(path, 100)):
        raise InputError(f"{path}: this file holds directions. Give the densities, .data_spec.")
    if not companions or not directional:
        return densities
    aligned = []
    for file in companions:
        records = read_records(file)
        if not np.array_equal(records.frequency, densities.frequency):
            raise InputError(f"{file}: its frequencies are not those of {path.name}. Replace it.")
        rows = dict(zip(records.times, records.values, strict=True))
        aligned.append([rows.get(time, np.nan * records.frequency) for time in densities.times])
    bearings, sizes = np.reshape(aligned, (2, 2, *densities.values.shape))
    return with_buoy_directions(densities, bearings, sizes)
