"""WAMIT's formatted output (.out) and numeric files (.1, .3, .hst)."""

import dataclasses
import math
import re
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._files import find_any_case
from ...waves import GRAVITY
from .._text import Text, parse_numbers
from ._table import MOST_DOFS, Table, floating_mass, require_room, rigid_names

_DENSITY = 1025.0
_RESTORING = {"C(3,3)": (2, 2), "C(4,4)": (3, 3), "C(5,5)": (4, 4)}
_PERIOD = re.compile(r"\s*Wave period\s*(?:\(sec\))?\s*=\s*(\S+)")


@dataclasses.dataclass
class _Header:
    gravity: float = GRAVITY
    length: float = 1.0
    depth: float | None = None
    periods: int = 0
    volumes: list[float] = dataclasses.field(default_factory=list)
    restoring: dict[tuple[int, int], float] = dataclasses.field(default_factory=dict)


class _Entries:
    """One quantity's values by period. Every period must list the same entries."""

    def __init__(self, text: Text) -> None:
        self.text, self.periods, self.ends = text, {}, {}

    def add(self, line: int, period: float, key: tuple, value: complex) -> None:
        if not 0 < period < math.inf:
            raise self.text.fault(line, f"the period is {period:g}")
        if key in self.periods.setdefault(period, {}):
            raise self.text.fault(line, "this entry is repeated")
        self.periods[period][key], self.ends[period] = value, line

    def keys(self, name: str) -> list[tuple]:
        if not self.periods:
            raise self.text.fault(self.text.last, f"the file ends without any {name}")
        fullest = max(self.periods.values(), key=len)
        for period, entries in self.periods.items():
            if entries.keys() != fullest.keys():
                raise self.text.fault(self.ends[period], f"{name} are missing at {period:g} s")
        return list(fullest)

    def require_periods_of(self, other: "_Entries", name: str) -> None:
        for period in other.periods.keys() - self.periods.keys():
            raise self.text.fault(self.text.last, f"the file ends without {name} at {period:g} s")


def _modes(text: Text, line: int, values: list[float]) -> tuple[int, ...]:
    return tuple(text.index(line, value, MOST_DOFS) for value in values)


def _header(text: Text) -> _Header:
    header, in_period_table = _Header(), False
    for n, line in text.lines.items():
        label, _, rest = line.strip().partition(":")
        if _PERIOD.match(line):
            break
        if label == "Gravity":
            in_period_table = False
            header.gravity, header.length = text.numbers(
                n, 2, text=rest.replace("Length scale:", "")
            )
            if not (header.gravity > 0 and header.length > 0):
                raise text.fault(n, "gravity and the length scale must be positive")
        elif label == "Water depth":
            first = "".join(rest.split()[:1]).replace("infinite", "inf")
            (header.depth,) = text.numbers(n, 1, text=first)
        elif label.startswith("Volumes"):
            header.volumes.append(float(np.median(text.numbers(n, 3, text=rest))))
        elif label[:6] in _RESTORING:
            row, column = (6 * (len(header.volumes) - 1) + i for i in _RESTORING[label[:6]])
            for j, value in enumerate(text.numbers(n, label.count("C"), text=rest), column):
                header.restoring[row, j] = value
                header.restoring[j, row] = value * (j % 6 != 5)
        elif line.split()[:2] == ["Period", "Time"]:
            in_period_table = True
        elif in_period_table and (period := parse_numbers(line.split()[0])):
            header.periods += period[0] > 0
    else:
        raise text.fault(text.last, "the file ends before any wave period of a WAMIT run")
    # Each body has eight coefficients, five of them off the diagonal.
    if header.depth is None or not 0 < 13 * len(header.volumes) == len(header.restoring):
        raise text.fault(n, "the water depth or a body's hydrostatics are missing above here")
    return header


def _tabulate(
    path: Path, kind: str, header: _Header, radiation: _Entries, forces: _Entries, notes: list[str]
) -> Table:
    pairs, loads = radiation.keys("radiation coefficients"), forces.keys("exciting forces")
    radiation.require_periods_of(forces, "radiation coefficients")
    forces.require_periods_of(radiation, "exciting forces")
    modes = sorted({mode for pair in pairs for mode in pair})
    headings, place = sorted({key[0] for key in loads}), {mode: i for i, mode in enumerate(modes)}
    periods = list(radiation.periods)
    require_room(path, len(periods), len(headings), len(modes))
    both = np.zeros((len(periods), len(modes), len(modes)), complex)
    force = np.full((len(periods), len(headings), len(modes)), np.nan, complex)
    for i, j in pairs:
        both[:, place[i], place[j]] = [radiation.periods[period][i, j] for period in periods]
    for heading, i in loads:
        if i in place:
            column = [forces.periods[period][heading, i] for period in periods]
            force[:, headings.index(heading), place[i]] = column

    bodies = len(header.volumes) or modes[-1] // 6 + 1
    names = rigid_names([6] * bodies if bodies > 1 else [max(modes[-1] + 1, 6)])
    if modes[-1] >= len(names):
        raise InputError(
            f"{path}: it has generalised modes on several bodies, which cannot be told apart. "
            "Convert the run with BEMIO, and give its .h5 file."
        )
    unknown = 0.0 if header.restoring else np.nan
    stiffness = np.array([[header.restoring.get((i, j), unknown) for j in modes] for i in modes])
    mass = np.full((len(names),) * 2, np.nan)
    if header.volumes:
        mass = floating_mass(names, _DENSITY * np.array(header.volumes))
    lever = header.length ** np.array([mode % 6 >= 3 and mode < 6 * bodies for mode in modes])
    omega, size = (
        2 * np.pi / np.array(periods),
        _DENSITY * header.length**3 * np.outer(lever, lever),
    )
    return Table.checked(
        path=path,
        format=kind,
        dofs=tuple(names[mode] for mode in modes),
        omega=omega,
        heading=np.radians(headings),
        added_mass=np.real(both) * size,
        radiation_damping=np.imag(both) * size * omega[:, None, None],
        excitation=force * _DENSITY * header.gravity * header.length**2 * lever,
        mass=mass[np.ix_(modes, modes)],
        stiffness=stiffness * size * header.gravity / header.length,
        depth=header.depth,
        density=_DENSITY,
        assumptions=tuple(notes),
        doubts={"density": "WAMIT stores no density, so it is taken as 1025. Set site.density."},
    )


def read_out(path: Path) -> Table:
    text = Text(path)
    header, radiation = _header(text), _Entries(text)
    forces = {"DIFFRACTION": _Entries(text), "HASKIND": _Entries(text)}
    period, heading, section = None, None, ""
    for n, line in text.lines.items():
        words = line.split()
        if found := _PERIOD.match(line):
            period = (
                0.0 if found[1] in ("zero", "infinite") else text.numbers(n, 1, text=found[1])[0]
            )
            section = ""
        elif not period or words[0] in ("I", "I,J") or set(words[0]) <= set("-*"):
            continue
        elif line.strip().startswith("Wave Heading") and section in forces:
            (heading,) = text.numbers(n, 1, text=line.partition(":")[2])
        elif re.match(r"\s*[A-Z][A-Z-]{3,}\b", line):
            section, heading = words[0], None
            section = section if "EXCITING" in words or section == "ADDED-MASS" else ""
        elif section == "ADDED-MASS":
            *modes, added_mass, damping = text.numbers(n, 4)
            radiation.add(n, period, _modes(text, n, modes), complex(added_mass, damping))
        elif section in forces:
            mode, modulus, phase = text.numbers(n, 3)
            if heading is None:
                raise text.fault(n, "no wave heading comes before this force")
            force = modulus * np.exp(1j * np.radians(phase))
            forces[section].add(n, period, (heading, *_modes(text, n, [mode])), force)
    if len(radiation.periods) < header.periods:
        found = f"{len(radiation.periods)} of the run's {header.periods} periods"
        raise text.fault(text.last, f"the file ends with only {found}")
    chosen = next((found for found in forces.values() if found.periods), forces["DIFFRACTION"])
    notes = ["Each body floats freely: its mass is the water that it displaces."]
    return _tabulate(path, "WAMIT", header, radiation, chosen, notes)


def _rows(path: Path, *counts: int) -> tuple[Text, list[tuple[int, list[float]]]]:
    text = Text(path)
    titled = [n for n, line in list(text.lines.items())[:1] if "WAMIT" in line]
    return text, [(n, text.numbers(n, *counts)) for n in text.lines if n not in titled]


def _restoring(path: Path) -> dict[tuple[int, int], float]:
    text, rows = _rows(path, 3)
    entries = {_modes(text, n, row[:2]): row[2] for n, row in rows}
    size = max((max(key) + 1 for key in entries), default=0)
    if size < 6 or not len(rows) == len(entries) == size**2:
        raise text.fault(text.last, "the stiffness matrix is incomplete, or repeats an entry")
    return {(i, j): value for (i, j), value in entries.items()}


def read_numeric(path: Path, length: float | None) -> Table:
    def sibling(*suffixes: str) -> Path | None:
        found = (find_any_case(path.parent, path.stem + suffix) for suffix in suffixes)
        return next(filter(None, found), None)

    first, third = sibling(".1"), sibling(".3", ".2")
    if first is None or third is None:
        missing = path.with_suffix(".1" if first is None else ".3").name
        raise InputError(f"{path}: WAMIT's numeric output also needs {missing}. Put it beside it.")
    text, rows = _rows(first, 4, 5)
    radiation = _Entries(text)
    for n, row in rows:
        if row[0] not in (0, -1):  # infinite and zero frequency
            period, i, j, added_mass, damping = text.numbers(n, 5)
            radiation.add(n, period, _modes(text, n, [i, j]), complex(added_mass, damping))
    text, rows = _rows(third, 7)
    forces = _Entries(text)
    for n, (period, heading, i, modulus, _, real, imaginary) in rows:
        if abs(math.hypot(real, imaginary) - modulus) > 1e-3 * modulus + 1e-30:
            raise text.fault(n, "the modulus disagrees with the real and imaginary parts")
        if period not in (0, -1):
            forces.add(n, period, (heading, *_modes(text, n, [i])), complex(real, imaginary))

    if (out := sibling(".out")) is not None:
        header = _header(Text(out))
        notes = [f"Gravity, length scale, depth and floating mass come from {out.name}."]
    else:
        header = _Header()
        notes = [
            f"Gravity is {GRAVITY} m/s², and each body has six modes.",
            f"The length scale is {length or 1:g} m; device.length_scale sets it.",
        ]
    header.length = length or header.length
    if (hst := sibling(".hst")) is not None:
        header.restoring = _restoring(hst)
    return _tabulate(path, "WAMIT numeric", header, radiation, forces, notes)
