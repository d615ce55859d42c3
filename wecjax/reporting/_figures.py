"""Figures of the result datasets."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..simulation import Trajectory
from ._blocks import quantity
from ._canvas import AFTER, BEFORE, LIMIT, MOST_IN_LEGEND, label, new_figure

_MOST_BARS = 20
_OBJECTIVES = {
    "power": "mean power (W)",
    "annual_energy": "annual energy (J)",
    "net_value": "net value for a year",
    "cost_of_energy": "cost for each MWh",
}


def convergence_figure(data: xr.Dataset, objective: str) -> Figure:
    figure = new_figure(7, 4.2)
    axis, sign = figure.subplots(), -1 if objective == "cost_of_energy" else 1
    lines = axis.plot(data.step, sign * data.batch_objective.T, marker=".", linewidth=1)
    lines[0].set_label("each step's seas")
    for stage, colour in (("initial", BEFORE), ("final", "black")):
        level, name = sign * float(data[f"{stage}_objective"]), f"{stage} design in unseen seas"
        axis.axhline(level, color=colour, linestyle="--", label=name)
    axis.yaxis.set_major_formatter(EngFormatter())
    axis.set(xlabel="step", ylabel=_OBJECTIVES.get(objective, "objective"), title="Convergence")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def tornado_figure(data: xr.Dataset) -> Figure:
    elasticity = data.elasticity.fillna(0)
    elasticity = elasticity.sortby(abs(elasticity))[-_MOST_BARS:]
    figure = new_figure(7, 1.8 + 0.3 * len(elasticity))
    axis = figure.subplots()
    places = np.arange(len(elasticity))
    axis.set_yticks(places, [label(name) for name in elasticity.parameter.values])
    axis.barh(places, elasticity.values, color=AFTER, label="1% higher")
    axis.barh(places, -elasticity.values, color=BEFORE, label="1% lower")
    axis.axvline(0, color="black", linewidth=0.8)
    axis.set(xlabel="% change in power", title="Elasticities")
    axis.legend(frameon=False, loc="lower right")
    return figure


def matrix_figure(data: xr.Dataset) -> Figure:
    """Heat maps by height and period. A cross marks a cell with a failed sea."""
    figure = new_figure(13, 4.4)
    maps = {
        "mean power (kW)": data.power_matrix / 1e3,
        "occurrence (%)": 100 * data.occurrence,
        "annual energy (MWh)": data.energy_matrix / 3.6e9,
    }
    for axis, (title, values) in zip(figure.subplots(1, 3, sharey=True), maps.items(), strict=True):
        image = axis.imshow(values.where(data.occurrence > 0), origin="lower", aspect="auto")
        figure.colorbar(image, ax=axis)
        axis.plot(*np.nonzero(data.failed_matrix.values.T > 0), "x", color=LIMIT)
        for ticks, labels in (
            (axis.xaxis, data.period_bin.values),
            (axis.yaxis, data.hs_bin.values),
        ):
            shown = np.arange(0, len(labels), -(-len(labels) // 8))
            ticks.set_ticks(shown, [f"{value:.3g}" for value in labels[shown]])
        axis.set(title=title, xlabel=f"{data.period_bin.long_name} (s)")
    figure.axes[0].set_ylabel("Hs (m)")
    return figure


def robustness_figure(
    curves: dict[str, dict[str, np.ndarray]], ranges: dict[str, np.ndarray], guarantee: float
) -> Figure:
    figure = new_figure(2 + 4.5 * len(curves), 4.4)
    axes = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    names = {"gain": "true force / forecast", "delay": "delay (s)", "listed": "listed error"}
    for axis, (name, curve) in zip(axes, curves.items(), strict=True):
        style = "o" if name == "listed" else "-"
        for kind, colour in (("nominal", BEFORE), ("robust", AFTER)):
            axis.plot(curve[name], curve[kind], style, color=colour, label=f"{kind} control")
        axis.axhline(guarantee, color="black", linestyle="--", linewidth=1, label="guarantee")
        if name in ranges:
            axis.axvspan(*ranges[name], color=AFTER, alpha=0.08, linewidth=0, label="stated range")
        axis.set_xlabel(names[name])
    axes[0].yaxis.set_major_formatter(EngFormatter())
    axes[0].set_ylabel("mean power (W)")
    axes[0].legend(frameon=False)
    figure.suptitle("Power against error (nominal control may break the limits)")
    return figure


def power_flow_figure(flow: xr.DataArray) -> Figure:
    """A waterfall from the waves' work, through each loss, to what is delivered."""
    figure, powers = new_figure(8, 4.2), np.nan_to_num(flow.values)
    axis = figure.subplots()
    left_after = powers[0] - np.cumsum(powers[1:-1])
    colours = ["0.3", *[BEFORE] * len(left_after), AFTER]
    names = [name.replace("_", " ") for name in flow.flow.values]
    bars = axis.bar(names, powers, bottom=[0, *left_after, 0], color=colours)
    axis.bar_label(bars, [quantity(float(power), "W") for power in powers], padding=3)
    axis.use_sticky_edges = False
    axis.margins(y=0.1)
    axis.axhline(0, color="black", linewidth=0.8)
    axis.yaxis.set_major_formatter(EngFormatter())
    axis.set(ylabel="mean power (W)", title="Where the waves' power goes")
    return figure


def comparison_figure(runs: dict[str, Trajectory], table: xr.Dataset) -> Figure:
    figure = new_figure(10, 4.2)
    energy, power = figure.subplots(1, 2, width_ratios=[3, 2])
    for name, run in runs.items():
        energy.plot(run.time, np.sum(run.work.absorbed, axis=1), label=label(name), linewidth=1.2)
    first = next(iter(runs.values()))
    settle = float(first.time[first.settled])
    energy.axvspan(0, settle, color="0.93", label="settling", zorder=0)
    energy.set(xlabel="time (s)", ylabel="absorbed energy (J)", title="Energy")
    energy.legend(frameon=False)
    place = np.arange(len(table.controller))
    power.bar(place - 0.2, table.mean_power, 0.4, color="0.2", label="mean")
    power.bar(place + 0.2, table.reactive_power, 0.4, color="0.7", label="reactive")
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if len(runs) > 3 else {}
    power.set_xticks(place, [label(name) for name in runs], **slant)
    power.set(ylabel="power (W)", title="Power after settling")
    power.margins(y=0.15)  # room for the legend
    power.legend(frameon=False, loc="upper center", ncols=2)
    for axis in (energy, power):
        axis.yaxis.set_major_formatter(EngFormatter())
    return figure


def coefficient_figure(data: xr.Dataset, faults: dict[str, np.ndarray]) -> Figure:
    """Each degree of freedom's own coefficients, with the frequencies at fault marked below."""
    own = np.nan_to_num(np.abs(np.diagonal(data.radiation_damping, axis1=1, axis2=2))).max(axis=0)
    shown = np.flatnonzero(own >= 1e-6 * own.max())[:MOST_IN_LEGEND]
    figure = new_figure(12, 1.6 + 1.5 * len(shown))
    axes = figure.subplots(len(shown), 4, sharex=True, squeeze=False)
    titles = ("added mass", "radiation damping", "excitation modulus", "excitation phase (rad)")
    for row, dof in zip(axes, shown, strict=True):
        one = data.isel(force=dof, motion=dof)
        curves = (one.added_mass, one.radiation_damping, one.excitation_abs, one.excitation_phase)
        for axis, curve in zip(row, curves, strict=True):
            axis.plot(data.omega, curve, color=AFTER, linewidth=1)
        for axis in row[:3]:
            axis.yaxis.set_major_formatter(EngFormatter())
        row[0].set_ylabel(label(one.force.item()[:30]))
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


def climate_figure(data: xr.Dataset) -> Figure:
    """Each pair of height and period, with an area that shows how often it occurs."""
    period = data.attrs["period"]
    pairs = np.column_stack([data[period], data.hs]).round(4)
    places, index = np.unique(pairs, axis=0, return_inverse=True)
    share = 100 * np.bincount(index.ravel(), data.weight.values)
    figure = new_figure(7, 4.4)
    axis = figure.subplots()
    largest = min(400, 20_000 / len(share))
    dots = axis.scatter(*places.T, s=4 + largest * share / share.max(), c=share, vmin=0)
    figure.colorbar(dots, ax=axis, label="occurrence (%)")
    axis.margins(0.1)
    axis.set(xlabel=f"{period.capitalize()} (s)", ylabel="Hs (m)", title="Sea states")
    return figure
