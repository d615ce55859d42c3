"""What a hydrodynamic file holds."""

import numpy as np

from ..io import Table, health
from ..io.bem import body_centres
from ._summary import Summary, plain


def nearest_heading(table: Table) -> int:
    """The index of the heading nearest 0.

    Args:
        table: A file's coefficients.
    """
    return int(np.argmax(np.cos(table.heading)))


def inspection_summary(table: Table, omega: float) -> Summary:
    """The coefficients as tabulated, at the frequency nearest `omega`.

    Args:
        table: A file's coefficients.
        omega: In rad/s.
    """
    row, heading = int(np.argmin(np.abs(table.omega - omega))), nearest_heading(table)
    force = table.excitation[row, heading]
    return plain(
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
            "health": {name: finding._asdict() for name, finding in health(table).items()},
        }
    )
