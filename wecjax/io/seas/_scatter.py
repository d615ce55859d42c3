"""Scatter tables: how often each height and period occurs, as a matrix or a list."""

import math
import re
from pathlib import Path
from typing import Literal

import numpy as np

from ..._errors import InputError, blame, warn
from ...waves import Climate, Jonswap
from .._columns import Sheet, as_number, column_name

_WEIGHTS = ("probability", "occurrence", "occurrences", "frequency", "count", "hours", "percent")
_SYNONYMS = {"hm0": "hs", "%": "weight", **dict.fromkeys(_WEIGHTS, "weight")}
_TOTALS = ("total", "totals", "sum", "all")
_WHOLES = (1, 100, 1000, 8766)  # shares, percentages, per mille and hours

Columns = dict[str, np.ndarray]


def _names(cells: list[str]) -> list[str]:
    return [_SYNONYMS.get(name, name) for name in map(column_name, cells)]


def _is_list(cells: list[str]) -> bool:
    return "hs" in (names := _names(cells)) and bool({"tp", "te"} & set(names))


def _centre(label: str) -> float:
    """Of a bin, given as a number or as a range such as 1.0-1.5."""
    ends = re.split(r"(?<=\d)\s*(?:-|–|to)\s*", label)
    return sum(map(as_number, ends)) / len(ends) if len(ends) <= 2 else math.nan


def _is_matrix(cells: list[str]) -> bool:
    bins = [_centre(cell) for cell in cells[1:] if cell and cell.lower() not in _TOTALS]
    return len(bins) > 1 and math.isnan(_centre(cells[0])) and not np.isnan(bins).any()


def _mentions(text: str) -> list[str]:
    words = re.findall(r"\b(hs|hm0|tp|te|tz|tm0?[12]|t0[12])\b", text.lower().replace("_", ""))
    return list(dict.fromkeys(_SYNONYMS.get(word) or str(word) for word in words))


def _matrix(sheet: Sheet, period: str | None) -> Columns:
    corner, titles = _mentions(sheet.header[0]), _mentions(" ".join(sheet.lines[: sheet.line - 1]))
    named = [word for word in corner if word != "hs"] or [word for word in titles if word != "hs"]
    if period is None and named not in (["tp"], ["te"]):
        raise sheet.fault(
            sheet.line,
            "it does not say that its periods are Tp, or that they are Te. Write Hs/Tp or Hs/Te "
            'in the corner cell, or set climate.period = "tp" or "te".',
        )
    kept = [i for i, cell in enumerate(sheet.header) if i and cell.lower() not in _TOTALS]
    across = np.array([_centre(sheet.header[i]) for i in kept])
    down, weights = [], []
    for line, cells in sheet.rows():
        if cells[0].lower() in _TOTALS:
            continue
        if len(cells) <= kept[-1]:
            raise sheet.fault(line, "fewer cells than the header has. Fill the row with zeros.")
        down.append(_centre(cells[0]))
        if not down[-1] >= 0 or down[-1] in down[:-1]:
            raise sheet.fault(line, f"the row's bin is {cells[0][:40]!r}; give a new number.")
        entries = (cells[i].removesuffix("%") for i in kept)
        weights.append(
            [0 if e in ("", "-") else sheet.number(line, "an entry", e) for e in entries]
        )
    if not (np.all(np.diff(across) > 0) or np.all(np.diff(across) < 0)) or not down:
        raise sheet.fault(sheet.line, "the header needs bins in order, and rows below it.")
    rows, columns = np.meshgrid(down, across, indexing="ij")
    hs, periods = (
        (columns, rows) if corner[:1] not in ([], ["hs"]) and "hs" in corner else (rows, columns)
    )
    if np.sum(weights * hs) > np.sum(weights * periods):
        raise sheet.fault(
            sheet.line,
            "read with Hs first, the waves are impossibly steep. Name the rows and then the "
            "columns in the corner cell, such as Te/Hs.",
        )
    return {"hs": hs.ravel(), period or named[0]: periods.ravel(), "weight": np.ravel(weights)}


def read_scatter(
    path: str | Path, like: Jonswap | None = None, period: Literal["tp", "te"] | None = None
) -> Climate:
    """A table of Hs against Tp or Te. Its weights are scaled to sum to one.

    `like` gives the seas' shape, spreading and heading. `period` names a matrix's periods.
    """
    sheet = Sheet(
        path := Path(path),
        lambda cells: _is_list(cells) or _is_matrix(cells),
        "no row is the header of a scatter table. Give a matrix with Hs/Te or Hs/Tp in its "
        "corner, or columns named hs, te or tp, and weight.",
    )
    if _is_list(sheet.header):
        table = sheet.columns(_names(sheet.header), ("hs", "tp", "te", "weight", "heading_deg"))
        if "tp" in table and "te" in table:
            del table["tp" if period == "te" else "te"]
    else:
        table = _matrix(sheet, period)
    weights = table.pop("weight", np.ones(1))
    total = weights.sum()
    if np.any(weights % 1) and not any(
        math.isclose(total, whole, rel_tol=0.02) for whole in _WHOLES
    ):
        warn(f"{path}: its weights sum to {total:.4g}, and are scaled to one. Is the table whole?")
    heading = np.radians(table["heading_deg"]) if "heading_deg" in table else None
    with blame(path):
        if not total > 0:
            raise InputError("no sea state has any weight. Fill in the table.")
        periods = {"tp": table.get("tp"), "te": table.get("te")}
        return Climate.from_scatter(
            table["hs"], **periods, heading=heading, weights=weights, like=like
        )
