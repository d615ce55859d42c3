"""Scatter tables: how often each height and period occurs, as a matrix or a list."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from ..._errors import InputError, blame
from ...waves import Climate, Jonswap
from .._hints import Hints
from .._sheet import find_sheet
from ._directions import Convention
from ._scatter_list import LIST, read_list
from ._scatter_matrix import MATRIX, read_matrix
from ._states import PERIODS, Period, States, possible_states

_NO_HEADER = (
    "no row is the header of a scatter table. Give a matrix with Hs/Te or Hs/Tp in its corner, or "
    "columns named hs, te or tp, and weight."
)


def _mean_over_peak_period(like: Jonswap, kind: str) -> float:
    """Tz / Tp or Tm01 / Tp, for a spectrum of this shape."""
    order = 2 if kind == "tz" else 1
    omega = np.geomspace(0.2, 2000, 8000)  # in units of the peak's; m2 has a long tail
    density = np.asarray(dataclasses.replace(like, hs=0.1, tp=2 * np.pi).density(omega))
    moment = np.trapezoid(density * omega**order, omega) / np.trapezoid(density, omega)
    return float(moment ** (-1 / order))


def _climate(states: States, like: Jonswap | None) -> Climate:
    tp, te = states.period, None
    if states.period_kind == "te":
        tp, te = None, states.period
    elif states.period_kind != "tp":
        tp = tp / _mean_over_peak_period(like or Jonswap(0.1, 10.0), states.period_kind)
    return Climate.from_scatter(
        states.hs, tp=tp, te=te, heading=states.heading, weights=states.weights, like=like
    )


def scatter_climate(
    path: Path,
    like: Jonswap | None,
    hints: Hints,
    *,
    period: str | None,
    weight_column: str | bool | None,
    directions: str | None,
    every: int,
    compass: bool = True,
) -> Climate:
    """As `read_scatter`. Unless x is known to point east, `compass` bearings need `directions`."""
    sheet = find_sheet(path, [LIST, MATRIX], _NO_HEADER, hints.sheet)
    if sheet.layout is LIST:
        states = read_list(
            sheet,
            hints,
            period=period,
            weight_column=weight_column,
            directions=directions,
            turn=0.0 if like is None else float(like.heading),
            compass=compass,
        )
    elif weight_column is not None or directions not in (None, "ignore"):
        raise InputError(f"{path}: a matrix has no weight_column or directions. Remove the key.")
    else:
        states = read_matrix(sheet, period, hints)
    states = possible_states(sheet, states)
    if every > 1 and np.ptp(states.weights) > 0:
        raise InputError(f"{path}: every thins a series of equally likely rows. Remove the key.")
    with blame(path):
        return _climate(states.part(slice(None, None, every)), like)


def read_scatter(
    path: str | Path,
    like: Jonswap | None = None,
    period: Period | None = None,
    *,
    weight_column: str | Literal[False] | None = None,
    directions: Convention | Literal["ignore"] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    every: int = 1,
) -> Climate:
    """A climate from a scatter matrix, a list of sea states or a hindcast's series.

    The weights are scaled to sum to one. Rows with missing values are left out, with a warning.

    Args:
        path: A text file or an .xlsx workbook.
        like: A sea whose shape, spreading and heading the states take. By default they are
            long-crested JONSWAP seas with gamma 3.3, at heading 0.
        period: Which period the table holds: "tp", "te", "tz" or "tm01". By default the table
            must say. Of several columns it picks one, by default the first in that order.
        weight_column: The title of the column of weights, or False for equal weights. By default
            it is known by its title.
        directions: What a column of directions means, where its title does not say: compass
            bearings that waves come "from" or go "to", with x east and y north; each a "heading"
            anticlockwise from +x; or "ignore". By default such a column is ignored, with a warning.
        units: Units that the table does not state, such as `{"hs": "ft"}`. By default they are
            metres, seconds and degrees.
        decimal: The decimal mark, "." or ",". By default the table's numbers must show it.
        sheet: The name of a workbook's sheet. By default it is the only one that holds a table.
        every: Take every so many rows of a series; by default all.
    """
    if period not in (None, *PERIODS):
        raise InputError(f"period is {period!r}; it must be one of {', '.join(PERIODS)}.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}; it must be "." or ",".')
    if every < 1:
        raise InputError(f"every is {every}; it must be 1 or more.")
    return scatter_climate(
        Path(path),
        like,
        Hints(units or {}, sheet, decimal),
        period=period,
        weight_column=weight_column,
        directions=directions,
        every=every,
    )
