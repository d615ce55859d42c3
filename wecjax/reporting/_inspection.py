"""What a hydrodynamic file holds."""

import dataclasses
from typing import Any

import numpy as np

from ..io import Table
from ..io.bem import Finding, body_centres, point_text
from ._blocks import Blocks, Grid, Headline, as_text, number
from ._summary import Summary, plain


@dataclasses.dataclass(frozen=True, repr=False)
class Inspection:
    """The result of `inspect`. It prints as the command does.

    Args:
        summary: The keys of `wecjax inspect --json`, such as "dofs" and "health", in SI units.
        warnings: What the reader warned of.
    """

    summary: dict[str, Any]
    warnings: list[str]
    _table: Table = dataclasses.field(init=False, compare=False)

    def __repr__(self) -> str:
        return as_text(inspection_text(self.summary))


def inspection_of(
    table: Table, health: dict[str, Finding], omega: float, warnings: list[str]
) -> Inspection:
    """The summary is for the frequency nearest `omega`, and the heading nearest 0."""
    row, heading = (
        int(np.argmin(np.abs(table.omega - omega))),
        int(np.argmax(np.cos(table.heading))),
    )
    force = table.excitation[row, heading]
    summary = plain(
        {
            "file": str(table.path),
            "format": table.format,
            "dofs": list(table.dofs),
            "omega": table.omega[row],
            "heading_deg": np.degrees(table.heading[heading]),
            "added_mass": table.added_mass[row],
            "radiation_damping": table.radiation_damping[row],
            "excitation_abs": np.abs(force),
            "excitation_phase": np.angle(force),
            "mass": table.mass,
            "stiffness": table.stiffness,
            "rotation_centres": body_centres(table),
            "frequencies": table.omega,
            "headings_deg": np.degrees(table.heading),
            "density": table.density,
            "depth": table.depth,
            "deep_water": table.depth == np.inf,
            "assumptions": [*table.notes, *table.open_doubts()],
            "health": {name: finding._asdict() for name, finding in health.items()},
        }
    )
    inspection = Inspection(summary, warnings)
    object.__setattr__(inspection, "_table", table)
    return inspection


def inspection_text(summary: Summary) -> Blocks:
    depth, rows = summary["depth"], []
    water = "deep water" if summary["deep_water"] else f"depth {depth:g} m" if depth else "no depth"
    yield Headline(f"{summary['file']}: {summary['format']}")
    headings = ", ".join(f"{angle:.4g}" for angle in summary["headings_deg"])
    yield f"Density {summary['density']:g} kg/m³, {water}, headings {headings}°."
    yield f"At {summary['omega']:.4g} rad/s and {summary['heading_deg']:.4g}°, in SI, exp(+iωt):"
    for i, dof in enumerate(summary["dofs"]):
        values = [summary[key][i][i] for key in ("added_mass", "radiation_damping")]
        values += [summary[key][i] for key in ("excitation_abs", "excitation_phase")]
        values += [summary[key][i][i] for key in ("mass", "stiffness")]
        rows.append([dof, *(number(value, "z.3g") for value in values)])
    yield Grid(["dof", "A", "B", "|F|", "phase", "mass", "stiffness"], rows)
    for body, centre in summary["rotation_centres"].items():
        known = any(value is not None for value in centre)
        place = f"{point_text(centre)} m" if known else "not stated"
        yield f"Centre of rotation of {body}: {place}."
    yield from (f"Note: {note}" for note in summary["assumptions"])
    for name, finding in summary["health"].items():
        mark = "ok   " if finding["healthy"] else "FAULT"
        yield f"{mark} {name.replace('_', ' ')}: {finding['message']}"
