"""The tables of errors that the [uncertainty] section names."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._errors import InputError, blame
from .._files import locate
from ..control import Polytope
from . import _schema as schema
from ._columns import read_columns, read_table
from ._units import plain
from .seas import ROUNDING

_LARGEST_GAIN = 50.0  # more is a percentage or a fill value


def _groups(table: dict[str, np.ndarray], label: str, axis: str) -> list[dict[str, np.ndarray]]:
    """The rows of each `label`, sorted along `axis`."""
    order = np.lexsort((table[axis], table[label]))
    starts = np.flatnonzero(np.diff(table[label][order])) + 1
    return [
        {name: column[rows] for name, column in table.items()} for rows in np.split(order, starts)
    ]


def _read_responses(path: Path) -> dict[str, np.ndarray]:
    table = read_table(path, ("vertex", "omega|frequency|period", "gain", "phase"))
    vertex, omega = table.numbers("vertex"), table.omega()
    table.warn_of_assumed_hertz(float(np.median(omega)))
    if plain(table.unit("gain")) == "db":
        decibels = table.numbers("gain")
        table.refuse(np.abs(decibels) >= 99, "gain", "that is a fill value, or not in dB.")
        gain = 10 ** (decibels / 20)
    else:
        gain = table.values("gain", largest=_LARGEST_GAIN)
    repeated = np.ones(len(omega), bool)
    repeated[np.unique(np.column_stack([vertex, omega]), axis=0, return_index=True)[1]] = False
    table.refuse(repeated, "vertex", "an earlier row gives it at the same frequency. Keep one.")
    return {"vertex": vertex, "omega": omega, "gain": gain, "phase": table.phases()}


def _responses(path: Path, omega: np.ndarray) -> Polytope:
    table = _read_responses(path)

    def response(rows: dict[str, np.ndarray]) -> np.ndarray:
        gain = np.interp(omega, rows["omega"], rows["gain"])
        return gain * np.exp(1j * np.interp(omega, rows["omega"], np.unwrap(rows["phase"])))

    return Polytope(np.array([response(rows) for rows in _groups(table, "vertex", "omega")]) - 1)


def _records(path: Path, omega: np.ndarray) -> Polytope:
    table, period = read_columns(path, ("record", "time", "forecast", "true")), 2 * np.pi / omega[0]
    vertices = []
    for rows in _groups(table, "record", "time"):
        time, step = rows["time"] - rows["time"][0], period / len(rows["time"])
        with blame(f"{path}, record {rows['record'][0]:g}"):
            if np.abs(time / step - np.arange(len(time))).max() > ROUNDING:
                raise InputError(
                    f"its samples must be evenly spaced over control.period, {period:g} s, "
                    "without the end point. Resample it, or change the period."
                )
            sizes = np.std(rows["forecast"]), np.std(rows["true"])
            if max(sizes) > _LARGEST_GAIN * min(sizes) > 0:
                raise InputError(
                    f"forecast and true differ in size by a factor of {max(sizes) / min(sizes):.3g}"
                    ". Give them in one unit, or state the unit of each in its title."
                )
            vertices.append(
                Polytope.from_records(omega, rows["forecast"], rows["true"]).vertices[0]
            )
    return Polytope(np.array(vertices))


def read_errors(
    spec: schema.Uncertainty, folder: Path, grid: Callable[[], np.ndarray]
) -> Polytope | None:
    """The table of errors that the section names, if any, on the case's `grid`."""
    for key, read in (("vertices", _responses), ("records", _records)):
        if (name := getattr(spec, key)) is not None:
            omega = grid()
            with blame(f"uncertainty.{key}"):
                return read(locate(folder, name), omega)
    return None
