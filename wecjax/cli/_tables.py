"""Summaries as text for the terminal."""

import math
from typing import Any

import numpy as np
from rich import box
from rich.table import Table

from ._console import console, printable

Summary = dict[str, Any]

_PREFIXES = {-2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
_APPROXIMATIONS = {
    "point_absorber": "Point-absorber approximation: the devices scatter no waves onto each other.",
    "none": "Without interaction: each device is taken to be alone.",
}


def quantity(value: float, unit: str) -> str:
    power = min(max(math.floor(math.log10(abs(value)) / 3), -2), 3) if value else 0
    return f"{value / 1000**power:.4g} {_PREFIXES[power]}{unit}"


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


def _headline(summary: Summary) -> str:
    text = f"{quantity(summary['mean_power'], 'W')}"
    if "worst_case_power" in summary:
        text += f", worst case {quantity(summary['worst_case_power'], 'W')}"
    if summary.get("pto_loss"):
        text += f", after losses of {quantity(summary['pto_loss'], 'W')}"
    if summary.get("q_factor") is not None:
        text += f", q-factor {summary['q_factor']:.3f}"
    return text


def _peak(summary: Summary, name: str, device: int) -> str:
    peak = summary["device_peak"][name][device]
    unit = summary["units"][name]
    text = quantity(peak, unit) if name == "force" else f"{peak:.3g} {unit}"
    limit = summary["limits"][name][device] if name in summary["limits"] else None
    return text if limit is None else f"{text} {peak / limit:6.1%}"


def _devices(summary: Summary) -> Table:
    placed = len(summary["positions"] or []) == len(summary["device_power"])
    table = _table(
        "#", *["x, y (m)"] * placed, "power", *(f"peak {name}" for name in summary["units"])
    )
    for device, power in enumerate(summary["device_power"]):
        place = ["{:z.1f}, {:z.1f}".format(*summary["positions"][device])] if placed else []
        peaks = [_peak(summary, name, device) for name in summary["units"]]
        table.add_row(str(device + 1), *place, quantity(power, "W"), *peaks)
    notes = ["Percentages are of the limits."] * bool(summary["limits"])
    table.caption = " ".join([*notes, _APPROXIMATIONS.get(summary["interaction"], "")]).strip()
    return table


def _show_robustness(summary: Summary) -> None:
    if "nominal_control" not in summary:
        return
    table = _table("control", "forecast sea", "worst case", "worst position", "worst velocity")
    for kind, row in (("robust", summary), ("nominal", summary["nominal_control"])):
        if row["mean_power"] is not None:
            powers = [quantity(row[key], "W") for key in ("mean_power", "worst_case_power")]
            peak = row["worst_case_peak"]
            motion = [
                f"{peak[key]:.3g} {summary['units'][key]}" for key in ("position", "velocity")
            ]
            table.add_row(kind, *powers, *motion)
    out = console()
    out.print(table)
    if (price := summary["price_of_robustness"]) is not None:
        out.print(f"Price of robustness: {price:z.1%} of the power in the forecast sea.")
    out.print("Vertices that bind the worst case:")
    for vertex in summary["binding_vertices"]:
        out.print("  " + ", ".join(f"{key} {value:z.3g}" for key, value in vertex.items()))


def show_plan(summary: Summary) -> None:
    out = console()
    out.print(f"Mean power: {_headline(summary)}", style="bold")
    out.print(
        f"Solved in {summary['iterations']} iterations, with {summary['harmonics']} harmonics of "
        f"{summary['period']:.4g} s and {summary['collocation_points']} collocation instants."
    )
    out.print(_devices(summary))
    _show_robustness(summary)


def show_sensitivity(summary: Summary) -> None:
    table = _table("parameter", "value", "derivative (W per unit)")
    for key, gradient in summary["gradient"].items():
        derivatives, values = np.array(gradient, float), np.array(summary["parameters"][key], float)
        for index in np.ndindex(values.shape):
            value = "inf" if np.isnan(values[index]) else f"{values[index]:z.6g}"
            table.add_row(
                key + "".join(f"[{i}]" for i in index), value, f"{derivatives[index]:z.5g}"
            )
    console().print(f"Mean power: {_headline(summary)}", style="bold")
    if "worst_case_power" in summary:
        console().print("The derivatives are of the worst case.")
    console().print(table)


def show_optimization(summary: Summary) -> None:
    out = console()
    for stage in ("initial", "final"):
        spacing = summary[stage].get("spacing")
        suffix = "" if spacing is None else f", spacing {spacing:.4g} m"
        out.print(f"{stage.capitalize()} layout: {_headline(summary[stage])}{suffix}", style="bold")
    if (unseen := summary["validation"]) and unseen["gain"] is not None:
        low, high = unseen["gain_interval"]
        out.print(
            f"Gain in {unseen['realisations']} unseen realisations: {unseen['gain']:+.1%} "
            f"(95% interval {low:+.1%} to {high:+.1%})"
        )
    out.print(_devices(summary["final"]))
    _show_robustness(summary["final"])


def show_simulation(summary: Summary) -> None:
    out, fit = console(), summary["radiation_fit"]
    out.print(
        f"Mean power: {_headline(summary)}, under {summary['controller']} control", style="bold"
    )
    out.print(
        f"Measured from {summary['settle']:g} to {summary['duration']:g} s, in steps of "
        f"{summary['step']:.3g} s. The radiation fit has {fit['poles']} poles and errs by "
        f"{fit['error']:.2%}."
    )
    out.print(_devices(summary))
    table = _table(
        "controller", "mean power", "reactive", "peak/mean", "peak position", "fallbacks"
    )
    for kind, run in summary["controllers"].items():
        if run["status"] != "solved":
            table.add_row(kind, run["status"])
            continue
        powers = [quantity(run[key], "W") for key in ("mean_power", "reactive_power")]
        ratio = "" if run["peak_to_mean"] is None else f"{run['peak_to_mean']:.1f}"
        stroke = f"{run['peak']['position']:.3g} {run['units']['position']}"
        table.add_row(kind, *powers, ratio, stroke, str(run["fallbacks"]))
    out.print(table)


def show_inspection(summary: Summary) -> None:
    out, depth = console(), summary["depth"]
    water = "deep water" if summary["deep_water"] else f"depth {depth:g} m" if depth else "no depth"
    out.print(f"{printable(summary['file'])}: {summary['format']}", style="bold")
    headings = ", ".join(f"{angle:.4g}" for angle in summary["headings_deg"])
    out.print(f"Density {summary['density']:g} kg/m³, {water}, headings {headings}°.")
    out.print(
        f"At {summary['omega']:.4g} rad/s and {summary['heading_deg']:.4g}°, in SI, exp(+iωt):"
    )
    table = _table("dof", "A", "B", "|F|", "phase", "mass", "stiffness")
    for i, dof in enumerate(summary["dofs"]):
        values = [summary[key][i][i] for key in ("added_mass", "radiation_damping")]
        values += [summary[key][i] for key in ("excitation_abs", "excitation_phase")]
        values += [summary[key][i][i] for key in ("mass", "stiffness")]
        table.add_row(printable(dof), *("–" if v is None else f"{v:z.3g}" for v in values))
    out.print(table)
    for note in summary["assumptions"]:
        out.print(f"Note: {printable(note)}")
    for name, finding in summary["health"].items():
        mark = "ok   " if finding["healthy"] else "FAULT"
        out.print(f"{mark} {name.replace('_', ' ')}: {finding['message']}")


def show_examples(summary: Summary) -> None:
    for name, description in summary["examples"].items():
        console().print(f"{name:12} {description}")
