"""Figures of the result datasets. They use no global Matplotlib state."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import EngFormatter

from ..studies import Search

_BEFORE, _AFTER, _LIMIT = "0.55", "tab:blue", "tab:red"
_MOST_IN_LEGEND = 10
_MOST_BARS = 20
_OBJECTIVES = {
    "power": "mean power (W)",
    "annual_energy": "annual energy (J)",
    "net_value": "net value for a year",
    "cost_of_energy": "cost for each MWh",
}


def motion_figure(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10, 8), layout="constrained")
    wave, *axes = figure.subplots(4, sharex=True, height_ratios=[1, 2, 2, 2])
    wave.plot(data.time, data.elevation, color="0.3", linewidth=1)
    wave.set(ylabel="wave (m)", title="Motion and force, with their limits dashed")
    labels = [f"device {number}" for number in data.device.values]
    for axis, name in zip(axes, ("position", "velocity", "force"), strict=True):
        axis.plot(data.time, data[name], linewidth=1)
        axis.set_ylabel(f"{'PTO force' if name == 'force' else name} ({data[name].units})")
        limits = np.unique(data.get(f"{name}_limit", []))
        for limit in limits[np.isfinite(limits)]:
            for level in (-limit, limit):
                axis.axhline(level, color="black", linestyle="--", linewidth=0.8)
    axes[-1].yaxis.set_major_formatter(EngFormatter())
    axes[-1].set(xlabel="time (s)", xlim=(float(data.time[0]), float(data.time[-1])))
    if 1 < len(labels) <= _MOST_IN_LEGEND:
        figure.legend(
            axes[0].lines[: len(labels)], labels, loc="outside lower center", ncols=5, frameon=False
        )
    return figure


def layout_figure(data: xr.Dataset, radius: float, heading: float, search: Search) -> Figure:
    figure = Figure(figsize=(6.5, 6.5), layout="constrained")
    axis = figure.subplots()
    if search.boundary is not None:
        axis.add_patch(Polygon(search.boundary, fill=False, ec=_LIMIT, ls="--", label="boundary"))
    for index, zone in enumerate(search.exclusions):
        axis.add_patch(Polygon(zone, color=_LIMIT, alpha=0.15, label=None if index else "excluded"))
    before = np.stack([data.initial_x, data.initial_y], axis=1)
    after = np.stack([data.final_x, data.final_y], axis=1)
    for index, (start, end) in enumerate(zip(before, after, strict=True)):
        labels = ("before", "after") if index == 0 else (None, None)
        axis.plot(*np.stack([start, end]).T, color=_BEFORE, linewidth=0.6, zorder=0)
        axis.add_patch(Circle(start, radius, fc="white", ec=_BEFORE, label=labels[0]))
        axis.add_patch(Circle(end, radius, color=_AFTER, label=labels[1], zorder=2))
        axis.text(end[0], end[1], str(index + 1), color="white", size=7, ha="center", va="center")
    axis.margins(0.15)
    travel = 0.04 * np.array([np.cos(heading), np.sin(heading)])
    tip, tail = tuple(0.07 + travel), tuple(0.07 - travel)
    axis.annotate("", tip, tail, "axes fraction", arrowprops={"arrowstyle": "-|>", "color": "k"})
    axis.text(0.12, 0.07, "waves", transform=axis.transAxes, va="center")
    axis.set_aspect("equal", adjustable="datalim")
    axis.set(xlabel="x (m)", ylabel="y (m)", title="Layout before and after")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def convergence_figure(data: xr.Dataset, objective: str) -> Figure:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axis, sign = figure.subplots(), -1 if objective == "cost_of_energy" else 1
    lines = axis.plot(data.step, sign * data.batch_objective.T, marker=".", linewidth=1)
    lines[0].set_label("each step's seas")
    for stage, colour in (("initial", _BEFORE), ("final", "black")):
        level, label = sign * float(data[f"{stage}_objective"]), f"{stage} design in unseen seas"
        axis.axhline(level, color=colour, linestyle="--", label=label)
    axis.yaxis.set_major_formatter(EngFormatter())
    axis.set(xlabel="step", ylabel=_OBJECTIVES.get(objective, "objective"), title="Convergence")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def tornado_figure(data: xr.Dataset) -> Figure:
    elasticity = data.elasticity.fillna(0)
    elasticity = elasticity.sortby(abs(elasticity))[-_MOST_BARS:]
    figure = Figure(figsize=(7, 1.8 + 0.3 * len(elasticity)), layout="constrained")
    axis = figure.subplots()
    axis.barh(elasticity.parameter.values, elasticity.values, color=_AFTER, label="1% higher")
    axis.barh(elasticity.parameter.values, -elasticity.values, color=_BEFORE, label="1% lower")
    axis.axvline(0, color="black", linewidth=0.8)
    axis.set(xlabel="% change in power", title="Elasticities")
    axis.legend(frameon=False, loc="lower right")
    return figure


def matrix_figure(data: xr.Dataset) -> Figure:
    """Heat maps by height and period. A cross marks a cell with a failed sea."""
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    maps = {
        "mean power (kW)": data.power_matrix / 1e3,
        "occurrence (%)": 100 * data.occurrence,
        "annual energy (MWh)": data.energy_matrix / 3.6e9,
    }
    for axis, (title, values) in zip(figure.subplots(1, 3, sharey=True), maps.items(), strict=True):
        image = axis.imshow(values.where(data.occurrence > 0), origin="lower", aspect="auto")
        figure.colorbar(image, ax=axis)
        axis.plot(*np.nonzero(data.failed_matrix.values.T > 0), "x", color=_LIMIT)
        for ticks, labels in (
            (axis.xaxis, data.period_bin.values),
            (axis.yaxis, data.hs_bin.values),
        ):
            shown = np.arange(0, len(labels), -(-len(labels) // 8))
            ticks.set_ticks(shown, [f"{label:.3g}" for label in labels[shown]])
        axis.set(title=title, xlabel=f"{data.period_bin.long_name} (s)")
    figure.axes[0].set_ylabel("Hs (m)")
    return figure


def robustness_figure(
    curves: dict[str, dict[str, np.ndarray]], ranges: dict[str, np.ndarray], guarantee: float
) -> Figure:
    figure = Figure(figsize=(2 + 4.5 * len(curves), 4.4), layout="constrained")
    axes = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    names = {"gain": "true force / forecast", "delay": "delay (s)", "listed": "listed error"}
    for axis, (name, curve) in zip(axes, curves.items(), strict=True):
        style = "o" if name == "listed" else "-"
        for kind, colour in (("nominal", _BEFORE), ("robust", _AFTER)):
            axis.plot(curve[name], curve[kind], style, color=colour, label=f"{kind} control")
        axis.axhline(guarantee, color="black", linestyle="--", linewidth=1, label="guarantee")
        if name in ranges:
            axis.axvspan(*ranges[name], color=_AFTER, alpha=0.08, linewidth=0, label="stated range")
        axis.set_xlabel(names[name])
    axes[0].yaxis.set_major_formatter(EngFormatter())
    axes[0].set_ylabel("mean power (W)")
    axes[0].legend(frameon=False)
    figure.suptitle("Power against error (nominal control may break the limits)")
    return figure


def comparison_figure(runs: dict[str, xr.Dataset], table: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    energy, power = figure.subplots(1, 2, width_ratios=[3, 2])
    for kind, data in runs.items():
        energy.plot(data.time, data.energy.sum("device"), label=kind, linewidth=1.2)
    settle = next(iter(runs.values())).settle
    energy.axvspan(0, settle, color="0.93", label="settling", zorder=0)
    energy.set(xlabel="time (s)", ylabel="absorbed energy (J)", title="Energy")
    energy.legend(frameon=False)
    place = np.arange(len(table.controller))
    power.bar(place - 0.2, table.mean_power, 0.4, color="0.2", label="mean")
    power.bar(place + 0.2, table.reactive_power, 0.4, color="0.7", label="reactive")
    power.set_xticks(place, table.controller.values)
    power.set(ylabel="power (W)", title="Power after settling")
    power.legend(frameon=False)
    for axis in (energy, power):
        axis.yaxis.set_major_formatter(EngFormatter())
    return figure


def coefficient_figure(data: xr.Dataset, faults: dict[str, np.ndarray]) -> Figure:
    """Each degree of freedom's own coefficients, with the frequencies at fault marked below."""
    own = np.nan_to_num(np.abs(np.diagonal(data.radiation_damping, axis1=1, axis2=2))).max(axis=0)
    shown = np.flatnonzero(own >= 1e-6 * own.max())[:_MOST_IN_LEGEND]
    figure = Figure(figsize=(12, 1.6 + 1.5 * len(shown)), layout="constrained")
    axes = figure.subplots(len(shown), 4, sharex=True, squeeze=False)
    titles = ("added mass", "radiation damping", "excitation modulus", "excitation phase (rad)")
    for row, dof in zip(axes, shown, strict=True):
        one = data.isel(force=dof, motion=dof)
        curves = (one.added_mass, one.radiation_damping, one.excitation_abs, one.excitation_phase)
        for axis, curve in zip(row, curves, strict=True):
            axis.plot(data.omega, curve, color=_AFTER, linewidth=1)
        for axis in row[:3]:
            axis.yaxis.set_major_formatter(EngFormatter())
        row[0].set_ylabel(str(one.force.item())[:30], parse_math=False)
    for level, (name, omega) in enumerate(faults.items(), 1):
        place = {"transform": axes[-1, 1].get_xaxis_transform(), "color": f"C{level}"}
        axes[-1, 1].plot(
            omega, 0 * omega + 0.06 * level, "|", label=name.replace("_", " "), **place
        )
    for top, bottom, title in zip(axes[0], axes[-1], titles, strict=True):
        top.set_title(title)
        bottom.set_xlabel("ω (rad/s)")
    if faults:
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
