"""The masses and stiffnesses in a NEMOH case's Mesh folder."""

import dataclasses
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from ..._files import find_any_case
from ...devices import (
    TRANSLATIONS,
    Doubt,
    Table,
    body_numbers,
    floats_freely,
    motion_of,
    static_heave_force,
)
from ...hydro import RIGID_DOFS
from .._text import Text

_EQUAL_HULLS = 0.05  # in added mass, which the neighbours also change


class _Body(NamedTuple):
    dofs: np.ndarray  # indices in the table
    stated: dict[str, float]  # from Hydrostatics.dat, by names in lower case
    stiffness: np.ndarray  # in the six rigid motions; NaN without KH.dat


def _read_body(folder: Path, suffix: str, dofs: np.ndarray) -> _Body:
    stated, stiffness = {}, np.full((6, 6), np.nan)
    if path := find_any_case(folder, f"Mesh/Hydrostatics{suffix}.dat"):
        text = Text(path)
        for n, line in text.lines.items():
            for name, value in re.findall(r"(\w+)\s*=\s*(\S*)", line):
                (stated[name.lower()],) = text.numbers(n, 1, text=value)
        if not {"displacement", "area"} <= stated.keys():
            raise text.fault(text.last, "the displacement or the waterplane area is missing")
    if path := find_any_case(folder, f"Mesh/KH{suffix}.dat"):
        text = Text(path)
        if len(text.lines) != 6:
            raise text.fault(text.last, f"the matrix has {len(text.lines)} rows, not 6")
        stiffness[:] = [text.numbers(n, 6) for n in text.lines]
    return _Body(dofs, stated, stiffness)


def _matrices(table: Table, body: _Body) -> tuple[np.ndarray, np.ndarray]:
    """One body's mass and stiffness in its own dofs; NaN where the files are silent."""
    displaced = table.density * body.stated.get("displacement", np.nan)
    masses = np.array([body.stated.get("mass", displaced)] * 3 + [np.nan] * 4)
    gravity_centre = [body.stated.get(key, np.nan) for key in ("xg", "yg", "zg")]

    def index(dof: int) -> int:
        motion = motion_of(table.dofs[dof])
        # The files describe rotations about the centre of gravity only.
        described = motion in TRANSLATIONS or np.allclose(
            table.centres[dof], gravity_centre, atol=1e-2
        )
        return RIGID_DOFS.index(motion) if described and motion in RIGID_DOFS else 6

    picked = [index(dof) for dof in body.dofs]
    stiffness = np.pad(body.stiffness, (0, 1), constant_values=np.nan)
    return np.diag(masses[picked]), stiffness[np.ix_(picked, picked)]


def _hull_difference(table: Table, bodies: list[_Body]) -> float:
    """How much the bodies' added masses in translation differ, as a share of the largest."""
    own, row = [], np.diag(table.added_mass[np.argmax(table.finite)])
    for body in bodies:
        own.append([row[i] for i in body.dofs if motion_of(table.dofs[i]) in TRANSLATIONS])
    if len(set(map(len, own))) > 1 or not own[0]:
        return np.nan
    return np.ptp(own, axis=0).max() / np.abs(own).max()


def _are_summed(table: Table, bodies: list[_Body]) -> bool:
    """NEMOH 3 can write the sum over all bodies into each body's files. Equal bodies have equal
    files too, so more must show it."""
    first = bodies[0].stated
    shared = [[body.stated.get(key) for key in ("displacement", "area")] for body in bodies]
    if len(bodies) < 2 or not first or shared.count(shared[0]) < len(bodies):
        return False
    if _hull_difference(table, bodies) > 0.3:
        return True
    force = static_heave_force(table)
    if np.isfinite(force).sum() == len(bodies):  # which shows each body's true waterplane
        stated = table.density * table.gravity * first["area"]
        return bool(abs(stated - np.nansum(force)) < abs(stated - np.nanmean(force)))
    # A floating body has its buoyancy under its weight, whereas the sum has it in between.
    lean = math.hypot(*(first.get(f"{axis}f", 0) - first.get(f"{axis}g", 0) for axis in "xy"))
    return bool(lean > 0.5 * np.sqrt(abs(first["area"])))


def _unsummed(table: Table, bodies: list[_Body]) -> Table:
    if not _hull_difference(table, bodies) < _EQUAL_HULLS:
        cause = "Its bodies differ but have the same hydrostatics, probably their sum"
        doubts = (
            Doubt(key, f"{cause}, so the {key} is wrong. Give device.{key}.", table.dofs)
            for key in ("mass", "stiffness")
        )
        return table.doubting(*doubts)
    # Equal hulls have equal shares, except of moments, which hold the distances between them.
    translates = np.isin([motion_of(dof) for dof in table.dofs], TRANSLATIONS)
    stiffness = np.where(np.outer(translates, translates), table.stiffness / len(bodies), np.nan)
    cause = f"Each body's hydrostatics are the sum over all {len(bodies)}, which are alike"
    doubts = (
        Doubt(key, f"{cause}, so the {key} is divided among them. Give device.{key}.", table.dofs)
        for key in ("mass", "stiffness")
    )
    shared = dataclasses.replace(table, mass=table.mass / len(bodies), stiffness=stiffness)
    return shared.doubting(*doubts)


def with_hydrostatics(table: Table) -> Table:
    numbers, folder = body_numbers(table.dofs), table.path
    plain = not numbers.any() and not find_any_case(folder, "Mesh/KH_0.dat")
    bodies = [
        _read_body(folder, "" if plain else f"_{i}", np.flatnonzero(numbers == i))
        for i in range(numbers.max() + 1)
    ]
    masses, stiffnesses = zip(*(_matrices(table, body) for body in bodies), strict=True)
    table = dataclasses.replace(
        table,
        mass=scipy.linalg.block_diag(*masses),
        stiffness=scipy.linalg.block_diag(*stiffnesses),
    )
    if _are_summed(table, bodies):
        return _unsummed(table, bodies)
    weightless = [body for body in bodies if body.stated and "mass" not in body.stated]
    return table.doubting(floats_freely([table.dofs[i] for body in weightless for i in body.dofs]))
