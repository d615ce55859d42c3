"""The motion in time, with a panel for each signal and each term."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ._canvas import MOST_IN_LEGEND, label, new_figure

_DASHED = {"color": "black", "linestyle": "--", "linewidth": 0.8}
_LARGE = 1e4  # beyond it, ticks get a prefix such as k


class _Panel(NamedTuple):
    title: str
    signal: xr.DataArray
    bounds: list[xr.DataArray]
    rms_limits: list[xr.DataArray]


def _panels(data: xr.Dataset) -> list[_Panel]:
    panels = []
    for name in ("position", "velocity", "force"):
        limit, rms = data.get(f"{name}_limit"), data.get(f"rms_{name}_limit")
        bounds = [] if limit is None or "term" in limit.attrs else [-limit, limit]
        rms_limits = [] if rms is None or "term" in rms.attrs else [rms]
        panels.append(
            _Panel("PTO force" if name == "force" else name, data[name], bounds, rms_limits)
        )
    terms: dict[str, dict[str, xr.DataArray]] = {}
    for variable in data.data_vars.values():
        if "term" in variable.attrs:
            terms.setdefault(variable.attrs["term"], {})[variable.attrs["part"]] = variable
    for name, parts in terms.items():
        if "values" in parts:
            bounds = [parts[side] for side in ("lower", "upper") if side in parts]
            rms_limits = [parts["rms_limit"]] if "rms_limit" in parts else []
            panels.append(_Panel(name, parts["values"], bounds, rms_limits))
    return panels


def _columns(variable: xr.DataArray) -> np.ndarray:
    return variable.transpose("time", ...).values.reshape(variable.sizes["time"], -1)


def _finite_levels(variable: xr.DataArray) -> np.ndarray:
    levels = np.unique(variable)
    return levels[np.isfinite(levels)]


def _draw(axis: Axes, panel: _Panel) -> None:
    time, values, columns = panel.signal.time, _columns(panel.signal), panel.signal.shape[-1]
    batched = panel.signal.ndim > 2
    lines = axis.plot(time, values, linewidth=0.5 if batched else 1)
    for index, line in enumerate(lines):
        line.set_color(f"C{index % columns}")
    for bound in panel.bounds:
        if "time" in bound.dims:
            levels = np.unique(_columns(bound), axis=1)
            axis.plot(time, np.where(np.isfinite(levels), levels, np.nan), **_DASHED)
        else:
            for level in _finite_levels(bound):
                axis.axhline(level, **_DASHED)
    for limit in panel.rms_limits:
        for level in _finite_levels(limit):
            axis.axhline(level, color="black", linestyle=":", linewidth=0.8)
            axis.text(1, level, " rms", transform=axis.get_yaxis_transform(), va="center", size=8)
    unit = "" if panel.signal.units == "1" else f"\n({label(panel.signal.units)})"
    axis.set_ylabel(label(panel.title) + unit)
    if np.abs(np.nan_to_num(values)).max() > _LARGE:
        axis.yaxis.set_major_formatter(EngFormatter())


def motion_figure(data: xr.Dataset) -> Figure:
    panels, has_wave = _panels(data), "elevation" in data
    heights = [1] * has_wave + [2] * len(panels)
    figure = new_figure(10, 1 + sum(heights))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    axes[0].set_title("Motion and force, with their limits dashed")
    if has_wave:
        axes[0].plot(data.time, data.elevation, color="0.3", linewidth=1)
        axes[0].set_ylabel("wave (m)")
    signal_axes = axes[int(has_wave) :]
    for axis, panel in zip(signal_axes, panels, strict=True):
        _draw(axis, panel)
    axes[-1].set(xlabel="time (s)", xlim=(float(data.time[0]), float(data.time[-1])))
    labels = [f"device {number}" for number in data.device.values]
    if 1 < len(labels) <= MOST_IN_LEGEND:
        lines = signal_axes[0].lines[: len(labels)]
        figure.legend(lines, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure
