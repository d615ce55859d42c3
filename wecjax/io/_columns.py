"""Tables of numbers, as people and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .._errors import InputError, warn
from .._files import read_text

_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]$")
_SI_UNITS = {"", "-", "%", "m", "s", "sec", "h", "n", "rad", "rad/s", "deg", "°"}


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def column_name(cell: str) -> str:
    """In lower case, without a unit in brackets."""
    return _UNIT.sub("", cell).lower().strip()


def _suits(unit: str, name: str) -> bool:
    return unit.lower() in _SI_UNITS and (unit in ("deg", "°")) == name.endswith("_deg")


def as_number(cell: str) -> float:
    """NaN unless it is a finite number, with a decimal point or comma."""
    try:
        value = float(cell.replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class Sheet:
    """The rows below the first one that `is_header`, whichever delimiter makes it so."""

    def __init__(self, path: Path, is_header: Callable[[list[str]], bool], missing: str) -> None:
        self.path, self.lines, self._decimal_mark = path, read_text(path).split("\n"), None
        for line, text in enumerate(self.lines, 1):
            for delimiter in ";\t, ":
                self.line, self.delimiter = line, delimiter
                self.header = _cells(text.removeprefix("#").lstrip(" "), self.delimiter)
                if is_header(self.header):
                    while not self.header[-1]:
                        self.header.pop()
                    return
        raise InputError(f"{path}: {missing}")

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        found = False
        for number, line in enumerate(self.lines[self.line :], self.line + 1):
            cells = _cells(line, self.delimiter)
            if not any(cells) or line.startswith("# "):  # unlike a spreadsheet's #DIV/0!
                continue
            if any(cells[len(self.header) :]):
                raise self.fault(
                    number,
                    "more cells than the header has. With decimal commas, separate the cells by "
                    "semicolons.",
                )
            found = True
            yield number, cells[: len(self.header)]
        if not found:
            raise self.fault(self.line, "the table has no rows. Add at least one.")

    def number(self, line: int, name: str, cell: str) -> float:
        if math.isnan(value := as_number(cell)):
            raise self.fault(line, f"{name} is {cell[:40]!r}; give a number.")
        for mark in {".", ","} & set(cell):
            self._decimal_mark = self._decimal_mark or mark
            if mark != self._decimal_mark:
                raise self.fault(
                    line,
                    f"{name} is {cell!r}, but other numbers have the decimal mark "
                    f"{self._decimal_mark!r}. Use one mark, and none for thousands.",
                )
        return value

    def columns(self, names: list[str], known: tuple[str, ...]) -> dict[str, np.ndarray]:
        """The `known` ones among the columns, which the caller has named."""
        for name, title in zip(names, self.header, strict=True):
            unit = _UNIT.search(title)
            if name and name not in known:
                warn(
                    f"{self.path}: the column {name!r} is ignored. "
                    f"The known ones are {', '.join(known)}."
                )
            elif name and names.count(name) > 1:
                raise self.fault(self.line, f"the column {name} is repeated. Keep one.")
            elif unit and not _suits(unit[1], name):
                raise self.fault(self.line, f"{name} is in {unit[1]}. Convert it to SI.")
        columns: dict[str, list[float]] = {name: [] for name in names if name in known}
        rows = list(self.rows())
        units = zip(rows[0][1], names, strict=False)
        if rows[1:] and all(_suits(cell.strip("()[]"), name) for cell, name in units):
            del rows[0]
        for line, cells in rows:
            for name, cell in zip(names, cells + [""] * len(names), strict=False):
                if name in columns:
                    columns[name].append(self.number(line, name, cell))
        return {name: np.array(values) for name, values in columns.items()}


def read_columns(
    path: Path, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    sheet = Sheet(
        path,
        lambda cells: set(required) <= set(map(column_name, cells)),
        f"no header row names the columns {', '.join(required)}. Add one.",
    )
    return sheet.columns(list(map(column_name, sheet.header)), required + optional)
