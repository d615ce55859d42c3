"""Limits and terms as variables. Each holds its term's own name in the attribute `term`."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...studies import TermRecord

_BY_COLUMN = ("lower", "upper", "rms_limit", "weight", "peak", "usage", "shadow_price")
_SUFFIXES = ("", "_column", "_cost", *(f"_{part}" for part in _BY_COLUMN))
_LONGEST_STEM = 60


def free_stem(data: xr.Dataset, name: str, suffixes: Sequence[str]) -> str:
    """A user's name as one that NetCDF can hold, and that no variable has with any suffix."""
    stem = re.sub(r"[^A-Za-z0-9_]+", "_", name)[:_LONGEST_STEM]
    stem = stem if stem[:1].isalpha() else f"term_{stem}"
    taken = {*data.variables, *data.dims, "format_version"}
    while any(stem + suffix in taken for suffix in suffixes):
        stem += "_term"
    return stem


def _add_term(data: xr.Dataset, name: str, record: TermRecord, is_limit: bool) -> None:
    unit, per_unit = record.unit or "1", f"W/({record.unit or 1})"
    units = {"usage": "1", "weight": f"{per_unit}²", "shadow_price": per_unit}
    if record.weight is not None:
        units["shadow_price"] = f"({unit})²"
    stem = name if is_limit else free_stem(data, name, _SUFFIXES)
    column = "device" if record.at_ptos else f"{stem}_column"

    def add(variable: str, part: str, values: np.ndarray | float, unit: str) -> None:
        dims = ("time", column)[2 - np.ndim(values) :]
        data[variable] = (dims, values, {"units": unit, "term": name, "part": part})

    if not is_limit and record.values is not None:
        data.coords[column] = 1 + np.arange(record.values.shape[1])
        add(stem, "values", record.values, unit)
    # A limit's signal, level and peak are among the motion's own variables.
    for part in ("usage", "shadow_price") if is_limit else _BY_COLUMN:
        if (values := getattr(record, part)) is not None:
            add(f"{stem}_{part}", part, values, units.get(part, unit))
    if record.cost is not None:
        add(f"{stem}_cost", "cost", record.cost, "W")


def add_terms(data: xr.Dataset, records: dict[str, TermRecord]) -> None:
    """Call it last, since a term's variables give way to all others."""
    limits = {name: record.as_limit(name) for name, record in records.items()}
    for name in sorted(records, key=lambda name: limits[name] is None):
        if (limit := limits[name]) is not None:
            data[f"{name}_limit"] = ("device", limit, {"units": records[name].unit})
        _add_term(data, name, records[name], is_limit=limit is not None)


def term_tables(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """Flat tables of the terms other than limits, whose signals differ in their columns."""
    variables = {str(k): v for k, v in data.data_vars.items() if "term" in v.attrs}
    signals = [values for values in variables.values() if values.part == "values"]
    series, rows = xr.Dataset(coords={"time": data.time}), []
    for signal in signals:
        own = {key: values for key, values in variables.items() if values.term == signal.term}
        for index in range(signal.shape[1]):
            row = {"term": signal.term, "column": index + 1, "unit": signal.units}
            for key, values in own.items():
                if "time" in values.dims:
                    series[f"{key}[{index + 1}]"] = ("time", values.values[:, index])
                else:
                    row[values.part] = values.values[index] if values.ndim else values.item()
            rows.append(row)
    if not rows:
        return {}
    titles = ("term", "column", "unit", *_BY_COLUMN, "cost")
    table = {title: ("row", [row.get(title, np.nan) for row in rows]) for title in titles}
    return {"terms": xr.Dataset(table), "term_series": series}
