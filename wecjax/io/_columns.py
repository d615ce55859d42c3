"""Tables of named numeric columns, as people and spreadsheets save them."""

import csv
import math
from pathlib import Path

import numpy as np

from .._errors import InputError, warn
from ._files import read_text


def _find_header(
    lines: list[str], path: Path, required: tuple[str, ...]
) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines):
        for delimiter in ",;\t ":
            cells = _cells(line.lstrip("# "), delimiter)
            if set(required) <= set(names := [cell.lower() for cell in cells]):
                return number, delimiter, names
    raise InputError(f"{path}: no header row names the columns {', '.join(required)}. Add one.")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def read_columns(
    path: Path, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    lines = read_text(path).split("\n")
    header, delimiter, names = _find_header(lines, path, required)
    known = required + optional
    for name in filter(None, names):
        if name not in known:
            warn(f"{path}: the column {name!r} is ignored. The known ones are {', '.join(known)}.")
        elif names.count(name) > 1:
            raise InputError(f"{path}, line {header + 1}: the column {name} is repeated. Keep one.")
    columns: dict[str, list[float]] = {name: [] for name in names if name in known}
    for number, line in enumerate(lines[header + 1 :], header + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or line.startswith("# "):  # unlike a spreadsheet's #DIV/0!
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {number}: more cells than the header has. With decimal commas, "
                "separate the cells by semicolons."
            )
        for name, cell in zip(names, cells + [""] * len(names), strict=False):
            if name in columns:
                columns[name].append(_number(cell, name, f"{path}, line {number}"))
    if not columns[required[0]]:
        raise InputError(f"{path}: the table has no rows. Add at least one.")
    return {name: np.array(values) for name, values in columns.items()}


def _number(cell: str, name: str, place: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {name} is {cell[:40]!r}; give a number.")
    return value
