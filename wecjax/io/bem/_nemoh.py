"""A case folder of NEMOH 2 or 3."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._files import find_any_case
from ...devices import MOST_DOFS, Table, require_room, wave_at
from ...hydro import RIGID_DOFS
from .._text import Text, parse_numbers
from ._nemoh_hydrostatics import with_hydrostatics

_Mode = tuple[float, ...]  # 1 for a translation or 2 for a rotation, its axis, and a point on it


class _Body(NamedTuple):
    motions: list[_Mode]
    forces: list[_Mode]


class _Calculation:
    """Nemoh.cal, whose lines start with their values and end in free comments."""

    def __init__(self, path: Path) -> None:
        self.text = Text(path)
        self._lines = (
            n for n, line in self.text.lines.items() if not line.strip().startswith("--")
        )
        self.density, self.gravity, depth = (self._values(1)[0] for _ in range(3))
        if not (self.density > 0 and self.gravity > 0 and depth >= 0):
            raise self.text.fault(self._line, "density, gravity and depth must be positive")
        self.depth, self.origin = depth or np.inf, self._values(2)[:2]
        self.bodies = [self._body() for _ in range(self._count())]
        # NEMOH 3 puts a unit code before the count and the range.
        self.frequencies = self.text.index(*self._located(self._values(3)[:4][-3]), 10**6) + 1
        count, first, last = self._values(3)[:3]
        count = self.text.index(self._line, count, 10**4) + 1
        self.heading = np.radians(np.linspace(first, last, count))

    def _located(self, value: float) -> tuple[int, float]:
        return self._line, value

    def _next(self) -> str:
        self._line = next(self._lines, 0)
        if not self._line:
            raise self.text.fault(self.text.last, "the file ends before the wave directions")
        return self.text.lines[self._line]

    def _values(self, fewest: int) -> list[float]:
        tokens = self._next().partition("!")[0].replace(",", " ").split()
        numbers = itertools.takewhile(bool, map(parse_numbers, tokens))
        values = [value for group in numbers for value in group or ()]
        if len(values) < fewest:
            raise self.text.fault(self._line, f"expected {fewest} numbers at the start")
        return values

    def _count(self, lowest: int = 1) -> int:
        value = self._values(1)[0]
        return self.text.index(self._line, value + 1 - lowest, MOST_DOFS) + lowest

    def _body(self) -> _Body:
        self._next()  # the mesh
        self._values(2)  # its size
        motions, forces = (
            [tuple(self._values(7)[:7]) for _ in range(self._count())] for _ in range(2)
        )
        if unmatched := [motion for motion in motions if _find(motion, forces) is None]:
            cause = f"no force is computed along the motion {unmatched[0]}"
            raise InputError(f"{self.text.path}, line {self._line}: {cause}. Add it, and rerun.")
        for _ in range(self._count(0)):
            self._next()
        return _Body(motions, forces)


def _find(motion: _Mode, forces: list[_Mode]) -> int | None:
    length = 4 if motion[0] == 1 else 7  # a translation has no point
    return next((i for i, force in enumerate(forces) if force[:length] == motion[:length]), None)


def _rigid_index(mode: _Mode) -> int | None:
    if mode[0] not in (1, 2) or sorted(mode[1:4]) != [0, 0, 1]:
        return None
    return 3 * int(mode[0] - 1) + mode[1:4].index(1)


def _zones(path: Path, zones: int, rows: int, forces: int) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and each zone's pairs of values as [zone, frequency, force, 2]."""
    text, width = Text(path), 1 + 2 * forces
    starts = [n for n, line in text.lines.items() if line.strip().lower().startswith("zone")]
    if len(starts) != zones:
        raise text.fault(text.last, f"found {len(starts)} zones, but Nemoh.cal implies {zones}")
    tables = []
    for start, end in itertools.pairwise([*starts, text.last + 1]):
        # By tokens, because NEMOH 2 wraps long rows.
        lines = [n for n in range(start + 1, end) if n in text.lines]
        values = [value for n in lines for value in text.numbers(n)]
        if len(values) != rows * width:
            raise text.fault(start, f"this zone has {len(values)} numbers, not {rows * width}")
        tables.append(np.reshape(values, (rows, width)))
        steps = np.diff(tables[-1][:, 0])
        if not (np.all(steps > 0) or np.all(steps < 0)) or any(tables[-1][:, 0] != tables[0][:, 0]):
            raise text.fault(start, "this zone's frequencies are out of order, or differ")
    title, values = next(iter(text.lines.values())).lower(), np.array(tables)
    unit = re.search(r"variables.*\((rad/s|hz|s)\)", title)
    if unit is None:
        raise text.fault(min(text.lines), "the first line does not give the frequency's unit")
    first = values[0, :, 0]
    omega = {"rad/s": first, "hz": 2 * np.pi * first, "s": 2 * np.pi / first}[unit[1]]
    return omega, values[..., 1:].reshape(zones, rows, forces, 2)


def read_nemoh(folder: Path) -> Table:
    def needed(name: str) -> Path:
        if (path := find_any_case(folder, name)) is None:
            raise InputError(
                f"{folder}: a NEMOH case needs {name}. Give the folder of a whole run."
            )
        return path

    run = _Calculation(needed("Nemoh.cal"))
    names, columns, forces = [], [], 0
    for number, body in enumerate(run.bodies, 1):
        prefix = f"body{number}__" * (len(run.bodies) > 1)
        for i, motion in enumerate(body.motions, 1):
            rigid = _rigid_index(motion)
            name = prefix + (f"mode{i}" if rigid is None else RIGID_DOFS[rigid])
            names.append(f"{prefix}mode{i}" if name in names else name)
            columns.append(forces + (_find(motion, body.forces) or 0))
        forces += len(body.forces)
    require_room(folder, run.frequencies, len(run.heading), forces)
    size = run.frequencies, forces
    omega, radiation = _zones(needed("Results/RadiationCoefficients.tec"), len(names), *size)
    others, polar = _zones(path := needed("Results/ExcitationForce.tec"), len(run.heading), *size)
    if not np.allclose(omega, others, rtol=1e-5):
        raise InputError(f"{path}: its frequencies are not the radiation's. Rerun NEMOH.")
    added_mass, damping = radiation[:, :, columns].transpose(3, 1, 2, 0)
    force = (polar[..., 0] * np.exp(-1j * polar[..., 1])).swapaxes(0, 1)[..., columns]
    force *= wave_at(run.origin, omega, run.heading, run.depth, run.gravity)[..., None]

    motions = [motion for body in run.bodies for motion in body.motions]
    table = Table.checked(
        path=folder,
        format="NEMOH",
        dofs=tuple(names),
        omega=omega,
        heading=run.heading,
        added_mass=added_mass,
        radiation_damping=damping,
        excitation=force,
        mass=np.zeros((len(names),) * 2),
        stiffness=np.zeros((len(names),) * 2),
        depth=run.depth,
        density=run.density,
        gravity=run.gravity,
        centres=np.array([motion[4:] if motion[0] == 2 else [np.nan] * 3 for motion in motions]),
    )
    return with_hydrostatics(table)
