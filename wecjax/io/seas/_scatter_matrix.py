"""Scatter tables with heights along one side and periods along the other."""

import math
import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..._errors import blame
from .._cells import as_number
from .._hints import Hints, unit_in_titles
from .._numbers import Numbers
from .._sheet import Layout, Row, Sheet, is_total, short
from .._units import to_si
from ._states import States, check_weights, choose_period

_NUMBER = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?|\.\d+"
_UNIT = r"\s*([a-z]{1,11}\b)?\s*"
_UP_TO = r"\s*(?:-|–|—|to|\.\.|, |;)\s*<?"
_BINS = {
    "centre": rf"({_NUMBER}){_UNIT}",
    "range": rf"[(\[]?({_NUMBER})[a-z ]{{0,3}}?{_UP_TO}({_NUMBER})[)\]]?{_UNIT}",
    "below": rf"(?:<=?|≤|under|below|less than|up to)\s*({_NUMBER}){_UNIT}",
    "above": rf"(?:>=?|≥|over|above|more than|(?=.*\+))\s*({_NUMBER})\s*\+?{_UNIT}\+?",
}
_MENTIONS = {
    "hs": r"hs|hm0|hmo|hsig|swh|heights?",
    "tp": r"tp|tpeak|peak (?:wave )?periods?",
    "te": r"te|tm-?1,?0|energy (?:wave )?periods?",
    "tz": r"tz|tm0?2|t02|zero[- ]?(?:up|down)?[- ]?crossing",
    "tm01": r"tm0?1(?!,?0)|t01",
    "period": r"t|tm|periods?",
}
_EMPTY = ("", "-", "–", "—", ".", "nan")


class _Bin(NamedTuple):
    """A single number has equal ends, and an open bin has an infinite one."""

    low: float
    high: float
    unit: str


def _bin(label: str) -> _Bin | None:
    for form, pattern in _BINS.items():
        if len(label) < 40 and (found := re.fullmatch(pattern, label.lower())):
            *ends, unit = found.groups("")
            if unit and not (to_si(unit, "length") or to_si(unit, "time")):
                return None
            low = -math.inf if form == "below" else as_number(ends[0])
            high = math.inf if form == "above" else as_number(ends[-1])
            return None if math.isnan(low + high) else _Bin(low, high, unit)
    return None


def _first_bin(header: list[str]) -> int:
    """Where the bins begin. Spaces may have split the corner into several cells."""
    return next((i for i, cell in enumerate(header) if i and _bin(cell)), len(header))


def _is_header(cells: list[str]) -> bool:
    first = _first_bin(cells)
    labels = [cell for cell in cells[first:] if not is_total(cell)]
    enough = len(labels) > 1 or (len(labels) == 1 and "hs" in _mentions(cells[0]))
    return enough and _bin(cells[0]) is None and all(map(_bin, labels))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(cells) < 2 or not filled:
        return False
    # A row whose label is damaged must not pass for a later header.
    damaged = not _mentions(filled[0]) and len(filled) > 1 and all(map(_bin, filled[1:]))
    return _bin(filled[0]) is not None or damaged


MATRIX = Layout(_is_header, _is_data)


def _mentions(text: str) -> list[str]:
    """The quantities that a text names, in its order."""
    text = re.sub(r"(?<=\b[ht])_", "", text.lower()).replace("_", " ")
    found = {name: re.search(rf"\b(?:{words})\b", text) for name, words in _MENTIONS.items()}
    starts = {name: match.start() for name, match in found.items() if match}
    return sorted(starts, key=starts.__getitem__)


def _kinds(mentions: list[str]) -> list[str]:
    return [name for name in mentions if name not in ("hs", "period")]


def _factor(sheet: Sheet, name: str, corner: str, bins: list[_Bin], hints: Hints) -> float:
    """To SI, for the bins of "hs" or of "period"."""
    kind = "length" if name == "hs" else "time"
    without_symbols = re.sub(r"\bin\s+(?=[a-z])|\b[ht]_[a-z]\d*", "", corner.lower())
    words = re.findall("[a-z]+", without_symbols)
    words = [word for word in words if word not in ("h", "d", "hours", "days")]  # of the entries
    in_bins = {part.unit for part in bins if part.unit}
    stated = [word for word in (*words, *in_bins) if to_si(word, kind)]
    if len({to_si(unit, kind) for unit in stated}) > 1 or in_bins - {*stated}:
        raise sheet.fault(
            sheet.line, f"the units of {name} disagree. Name the rows, then the columns, as Hs/Te."
        )
    with blame(f"{sheet.place}, line {sheet.line}"):
        unit = hints.unit(name, stated[0] if stated else unit_in_titles(sheet.titles, kind), kind)
    if name == "hs" and not unit:
        bracketed = re.search(r"\b(?:hs|hm0)\s*[(\[]([a-z]+)[)\]]", corner.lower())
        unit = bracketed[1] if bracketed else ""
    factor = to_si(unit, kind) if unit else 1.0
    if factor is None:
        raise sheet.fault(
            sheet.line, f"{name} is in {short(unit)}, which is no known unit. Convert it to SI."
        )
    return factor


def _centres(
    sheet: Sheet, bins: list[_Bin], lines: list[int], weights: Float[np.ndarray, " bin"]
) -> Float[np.ndarray, " bin"]:
    """An open bin is taken to be as wide as the closed one beside it."""
    centres = np.array([(part.low + part.high) / 2 for part in bins])
    closed = np.flatnonzero(np.isfinite(centres))
    for index in np.flatnonzero(np.isinf(centres)):
        low, high, _ = bins[index]
        if not len(closed):
            raise sheet.fault(lines[index], "every bin is open. Give ranges, such as 1-2.")
        nearest = closed[np.argmin(np.abs(closed - index))]
        edge = high if math.isinf(low) else low
        width = bins[nearest].high - bins[nearest].low or 2 * abs(edge - centres[nearest])
        centres[index] = edge - min(width, edge) / 2 if math.isinf(low) else edge + width / 2
        if weights[index] > 0:
            sheet.warn(
                lines[index],
                f"the open bin {'below' if math.isinf(low) else 'above'} {edge:g}, with "
                f"{100 * weights[index] / weights.sum():.2g}% of the weight, is taken at "
                f"{centres[index]:g}. Give it a range to say otherwise.",
            )
    return centres


def _entries(
    sheet: Sheet, rows: list[Row], columns: list[int], labels: list[str], hints: Hints
) -> Float[np.ndarray, "row column"]:
    for row in rows:
        if len(row.cells) <= columns[-1] and sheet.delimiter:
            raise sheet.fault(row.line, "fewer cells than the header has. Fill the row with zeros.")
    written = [row.cells[i] if i < len(row.cells) else "" for row in rows for i in columns]
    cells = ["0" if cell.lower() in _EMPTY else cell for cell in written]
    lines = [row.line for row in rows for _ in columns]
    ends = [end for label in labels for end in re.findall(_NUMBER, label.replace(", ", " "))]
    numbers = Numbers(sheet, [*ends, *cells], hints.decimal)
    entries = numbers.column("an entry", lines, cells, gaps=False, counts=True)
    return entries.reshape(len(rows), len(columns))


def read_matrix(sheet: Sheet, period: str | None, hints: Hints) -> States:
    hints.require_known(sheet.place, ["hs", "period"])
    first = _first_bin(sheet.header)
    corner = " ".join(sheet.header[:first])
    if sheet.delimiter.startswith(" "):
        sheet.header, first = [corner, *sheet.header[first:]], 1
    in_corner = _mentions(corner)
    kind = choose_period(sheet, _kinds(in_corner) or _kinds(_mentions(sheet.titles)), period)

    rows = sheet.rows()
    if any(any(map(_bin, row.cells[: first - 1])) for row in rows):
        label = short(sheet.header[first - 1])
        raise sheet.fault(sheet.line, f"the column's bin is {label}; give a number or a range.")
    columns = [i for i in range(first, len(sheet.header)) if not is_total(sheet.header[i])]
    row_labels = [row.cells[first - 1] if first <= len(row.cells) else "" for row in rows]
    column_labels = [sheet.header[i] for i in columns]
    weights = _entries(sheet, rows, columns, column_labels + row_labels, hints)
    if not row_labels[-1] and np.allclose(weights[-1], weights[:-1].sum(axis=0), 0.02, 0.05):
        rows, row_labels, weights = rows[:-1], row_labels[:-1], weights[:-1]  # unnamed totals
    lines = [row.line for row in rows]
    down, seen = [], set()
    for line, label in zip(lines, row_labels, strict=True):
        if (part := _bin(label)) is None or part in seen:
            raise sheet.fault(line, f"the row's bin is {short(label)}; give a new number or range.")
        down.append(part)
        seen.add(part)
    across = [part for label in column_labels if (part := _bin(label))]
    steps = np.diff([part.low + part.high for part in across])
    if not (np.all(steps > 0) or np.all(steps < 0)) or not down:
        raise sheet.fault(sheet.line, "the header needs bins in order, and rows below it.")
    line_of_entry = np.repeat(lines, len(columns))
    percent = "%" in corner or any(cell.endswith("%") for row in rows for cell in row.cells)
    check_weights(sheet, line_of_entry, weights.ravel(), percent)

    by_row, by_column = np.meshgrid(
        _centres(sheet, down, lines, weights.sum(axis=1)),
        _centres(sheet, across, [sheet.line] * len(across), weights.sum(axis=0)),
        indexing="ij",
    )
    heights_across = "hs" in in_corner[1:]
    hs, periods = (by_column, by_row) if heights_across else (by_row, by_column)
    hs = hs * _factor(sheet, "hs", corner, across if heights_across else down, hints)
    periods = periods * _factor(sheet, "period", corner, down if heights_across else across, hints)
    if np.sum(weights * hs) > np.sum(weights * periods):
        raise sheet.fault(
            sheet.line,
            "read as its corner says, the waves are impossibly steep. Name the rows and then the "
            "columns there, with any unit, such as Te/Hs or Hs (cm)/Te.",
        )
    if np.count_nonzero(weights[hs == 0]) > 1:
        sheet.warn(
            sheet.line,
            "the bins are read as centres, but that of Hs 0 holds waves, as a lower edge would. "
            "If they are edges, write ranges such as 0-0.5.",
        )
    return States(line_of_entry, hs.ravel(), periods.ravel(), kind, weights.ravel())
