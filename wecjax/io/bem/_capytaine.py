"""Capytaine's NetCDF files, also as WecOptTool saves them."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ... import hydro
from ..._errors import InputError
from ...devices import ROTATIONS, SEA_WATER, Doubt, Table, body_of, motion_of, wave_at, with_motion
from ...waves import GRAVITY
from .._netcdf import opened
from ._capytaine_layout import FORCE, MATRIX, by_omega, number, values
from ._convention import Votes, decide, diffraction_votes, orbit_votes, position_votes
from ._rotations import point_text

if TYPE_CHECKING:
    import xarray as xr

_REMEDY = "Export the radiation and diffraction results with capytaine.export_dataset"
_PARTS = ("diffraction_force", "Froude_Krylov_force")


def _of_bodies(data: "xr.Dataset", name: str, dofs: tuple[str, ...], *axes: str) -> np.ndarray:
    """A property of the bodies, for each degree of freedom; NaN where the file has none."""
    found = np.full((len(dofs), *(3 for _ in axes)), np.nan)
    if name not in data.variables or not set(axes) <= set(data[name].dims):
        return found
    if "body" not in data[name].dims:
        if len(set(map(body_of, dofs))) == 1:
            found[:] = values(data, name, *axes)
        return found
    each = dict(zip(map(str, data["body"].values), values(data, name, "body", *axes), strict=True))
    for i, dof in enumerate(dofs):
        found[i] = each.get(body_of(dof), next(iter(each.values())) if len(each) == 1 else np.nan)
    return found


def _position_votes(data: "xr.Dataset", stored: Table, incident: np.ndarray) -> Votes:
    places = _of_bodies(data, "center_of_buoyancy", stored.dofs, "space_coordinate")
    heaves = [i for i, dof in enumerate(stored.dofs) if motion_of(dof) == "heave"]
    if not heaves or stored.depth is None:
        return Votes()
    site = stored.omega, stored.heading, stored.depth, stored.gravity
    arrival = np.stack([wave_at(places[i, :2], *site) for i in heaves], axis=-1)
    return position_votes(incident[..., heaves], arrival)


def _orbit_votes(stored: Table) -> Votes:
    """From the first body that has both surge and heave."""
    place = {(body_of(dof), motion_of(dof)): i for i, dof in enumerate(stored.dofs)}
    for (body, motion), surge in place.items():
        if motion == "surge" and (heave := place.get((body, "heave"))) is not None:
            forces = stored.excitation[..., surge], stored.excitation[..., heave]
            return orbit_votes(*forces, stored.heading, stored.stiffness[heave, heave])
    return Votes()


def _centres_from_forces(table: Table, incident: np.ndarray) -> Table:
    """Capytaine before version 3 saves no centre of rotation, but its forces show it."""
    centres, doubts = table.centres.copy(), []
    place = {(body_of(dof), motion_of(dof)): i for i, dof in enumerate(table.dofs)}
    for body in dict.fromkeys(map(body_of, with_motion(table.dofs, *ROTATIONS))):
        turning = [place[body, motion] for motion in ROTATIONS if (body, motion) in place]
        if np.isfinite(centres[turning]).any() or table.depth is None:
            continue
        centre = np.full(3, np.nan)
        # Waves along y and then along x, with the sign of the moment about the axis to their left.
        for axis, along, about, sign in ((1, "sway", "roll", -1), (0, "surge", "pitch", 1)):
            columns = [place.get((body, motion), -1) for motion in (along, "heave", about)]
            sense = (np.cos, np.sin)[axis](table.heading)
            if -1 in columns or np.abs(sense).max() < 1 - 1e-8:
                continue
            heading = np.argmax(np.abs(sense))
            loads = incident[:, heading][:, columns] * [sense[heading], 1, sign * sense[heading]]
            if found := hydro.centre_from_incident_wave(table.omega, table.depth, loads):
                centre[[axis, 2]] = np.round([found[0] * sense[heading], found[1]], 3)
        if np.isfinite(centre).any():
            centres[turning] = centre
            message = (
                f"It states no centre of rotation. Its Froude-Krylov forces put that of "
                f"{body or 'its body'} at {point_text([*centre])} m. Set device.rotation_centre."
            )
            doubts.append(Doubt("rotation_centre", message, tuple(table.dofs[i] for i in turning)))
    return dataclasses.replace(table, centres=centres).doubting(*doubts)


def _as_stored(path: Path, data: "xr.Dataset", density: float | None) -> Table:
    """In the file's own order of frequencies and time convention."""
    if number(data, "forward_speed"):
        raise InputError("it was computed with forward speed. Compute it at rest.")
    dofs, doubts = tuple(map(str, data["radiating_dof"].values)), []
    heading, stated = values(data, "wave_direction", "wave_direction"), number(data, "rho")
    if np.abs(heading).max(initial=0) > 2 * np.pi + 1e-3:
        message = (
            f"Its headings reach {np.abs(heading).max():g}, and are taken as radians, as Capytaine "
            "takes them. If degrees were meant, compute it again with radians."
        )
        doubts.append(Doubt("", message))
    if stated is None and density is None:
        message = "It states no density, so that is taken as 1025. Set site.density."
        doubts.append(Doubt("density", message))
    if "friction" in data and np.any(data["friction"].values):
        message = "Its friction is left out. Give it as device.viscous_damping."
        doubts.append(Doubt("viscous_damping", message))
    mass, stiffness = (
        values(data, name, *MATRIX) if name in data else np.full((len(dofs),) * 2, np.nan)
        for name in ("inertia_matrix", "hydrostatic_stiffness")
    )
    added_mass = values(data, "added_mass", "omega", *MATRIX)
    if "excitation_force" in data:
        excitation = values(data, "excitation_force", *FORCE)
    else:
        excitation = np.sum([values(data, name, *FORCE) for name in _PARTS], axis=0)
    return Table(
        path=path,
        format="Capytaine",
        dofs=dofs,
        omega=values(data, "omega", "omega"),
        heading=heading,
        added_mass=added_mass,
        radiation_damping=values(data, "radiation_damping", "omega", *MATRIX),
        excitation=excitation,
        mass=mass,
        stiffness=stiffness,
        depth=number(data, "water_depth"),
        density=stated or density or SEA_WATER,
        centres=_of_bodies(data, "rotation_center", dofs, "space_coordinate"),
        displaced=_of_bodies(data, "disp_mass", dofs),
        drafts=_of_bodies(data, "draught", dofs),
        implied_damping=np.full(added_mass.shape, np.nan, complex),
        gravity=number(data, "g") or GRAVITY,
        doubts=tuple(doubts),
    )


def _in_positive_time(data: "xr.Dataset", table: Table, convention: str | None) -> Table:
    total, incident, votes = table.excitation, None, (_orbit_votes(table), Votes(), Votes())
    if all(name in data for name in _PARTS):
        diffraction, incident = (values(data, name, *FORCE) for name in _PARTS)
        # WecOptTool conjugates the parts, and may leave the total as it was.
        if np.allclose(total, np.conj(diffraction + incident), rtol=1e-6, equal_nan=True):
            total = diffraction + incident
        impedance = table.radiation_damping + 1j * table.omega[:, None, None] * table.added_mass
        own = np.diagonal(impedance, axis1=1, axis2=2)
        votes = (
            *diffraction_votes(own, diffraction, incident),
            _position_votes(data, table, incident),
        )
    if convention is None:
        convention, notes, doubts = decide(*votes)
        table = dataclasses.replace(table.doubting(*doubts), notes=tuple(notes))
    convert = np.asarray if convention == "+iwt" else np.conj
    table = dataclasses.replace(table, excitation=convert(total))
    return table if incident is None else _centres_from_forces(table, convert(incident))


def read_capytaine(path: Path, convention: str | None, density: float | None) -> Table:
    """`density` stands in if the file states none."""
    with opened(path, "Capytaine result", _REMEDY) as data:
        data = by_omega(data)
        table = _in_positive_time(data, _as_stored(path, data, density), convention)
    return Table.checked(**vars(table))
