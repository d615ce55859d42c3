"""A table of wave components."""

import csv
import math
from pathlib import Path

import numpy as np

from .._errors import InputError
from ._files import read_text

_REQUIRED = ("omega", "amplitude", "phase")
_OPTIONAL = ("direction_deg",)


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines):
        for delimiter in ",;\t ":
            cells = _cells(line.lstrip("# "), delimiter)
            if set(_REQUIRED) <= set(names := [cell.lower() for cell in cells]):
                return number, delimiter, names
    raise InputError(
        f"{path}: no header row names the columns omega, amplitude and phase. Add one; the "
        "units are rad/s, m and rad."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def read_components(path: Path) -> dict[str, np.ndarray]:
    """The columns omega, amplitude, phase and, if present, direction_deg."""
    lines = read_text(path).split("\n")
    header, delimiter, names = _find_header(lines, path)
    for name in filter(None, names):
        if name not in _REQUIRED + _OPTIONAL or names.count(name) > 1:
            raise InputError(
                f"{path}, line {header + 1}: the column {name!r} is unknown or repeated. "
                f"The columns are {', '.join(_REQUIRED + _OPTIONAL)}."
            )
    columns: dict[str, list[float]] = {name: [] for name in names if name}
    for number, line in enumerate(lines[header + 1 :], header + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {number}: more cells than the header has. With decimal commas, "
                "separate the cells by semicolons."
            )
        for name, cell in zip(names, cells + [""] * len(names), strict=False):
            if name:
                columns[name].append(_number(cell, name, f"{path}, line {number}"))
    if not columns["omega"]:
        raise InputError(f"{path}: the table has no rows. List at least one component.")
    return {name: np.array(values) for name, values in columns.items()}


def _number(cell: str, name: str, place: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (name == "omega" and value <= 0):
        wanted = "a positive number" if name == "omega" else "a number"
        raise InputError(f"{place}: {name} is {cell[:40]!r}; give {wanted}.")
    return value
