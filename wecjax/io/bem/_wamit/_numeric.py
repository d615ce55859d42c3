"""The numeric files .1, .3 and .hst, which say nothing of their scale, frequencies or bodies."""

import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import numpy as np

from .... import hydro
from ...._errors import InputError
from ....waves import GRAVITY
from ..._text import Text
from .._table import Doubt, Table
from ._coefficients import (
    Coefficients,
    Entries,
    Restoring,
    mode_indices,
    numeric_rows,
    read_restoring,
)
from ._out import modes_of_bodies, read_header, rigid_restoring, stated_modes
from ._run import FrequencyColumn, Run, beside, configuration, hams_control, potential_control

_FORMAT = "WAMIT numeric"
_GOOD_FIT = 0.1  # the misfit to Haskind's relation that a rightly read file stays within
_RIGHT_SCALE = 0.05


def _coefficients(path: Path) -> Coefficients:
    first, third = beside(path, ".1"), beside(path, ".3", ".2")
    if first is None or third is None:
        missing = path.with_suffix(".1" if first is None else ".3").name
        raise InputError(f"{path}: WAMIT's numeric output also needs {missing}. Put it beside it.")
    text, rows = numeric_rows(first, 4, 5)
    radiation = Entries(text)
    for n, row in rows:
        if row[0] not in (0, -1):  # infinite and zero frequency
            period, i, j, added_mass, damping = text.numbers(n, 5)
            radiation.add(n, period, mode_indices(text, n, [i, j]), complex(added_mass, damping))
    text, rows = numeric_rows(third, 7)
    forces = Entries(text)
    for n, (period, heading, i, modulus, _, real, imaginary) in rows:
        if abs(math.hypot(real, imaginary) - modulus) > 1e-3 * modulus + 1e-30:
            raise text.fault(n, "the modulus disagrees with the real and imaginary parts")
        if period not in (0, -1):
            forces.add(n, period, (heading, *mode_indices(text, n, [i])), complex(real, imaginary))
    return Coefficients(path, radiation, forces)


def _omega(values: np.ndarray, column: FrequencyColumn, run: Run) -> np.ndarray:
    if column in ("period", "omega"):
        return values if column == "omega" else 2 * np.pi / values
    k = 2 * np.pi / values if column == "wavelength" else values
    k = k if run.from_hams or column == "wavelength" else k / (run.length or 1)
    depth = np.inf if column == "deep_wavenumber" else run.depth or np.inf
    return np.sqrt((run.gravity or GRAVITY) * k * np.tanh(k * depth))


def _column_with_periods(
    values: np.ndarray, periods: list[float], run: Run
) -> FrequencyColumn | None:
    """The reading under which the first column gives the periods of the .out file."""
    for column in get_args(FrequencyColumn) if len(periods) == len(values) else ():
        found = np.sort(2 * np.pi / _omega(values, column, run))
        if np.allclose(found, np.sort(periods), rtol=1e-3, atol=1e-4):
            return column
    return None


def _guess_modes(
    coefficients: Coefficients, restoring: Restoring
) -> tuple[tuple[int, ...], list[Doubt]]:
    """Several rigid bodies, or one with generalised modes."""
    highest, size = coefficients.modes[-1] + 1, math.isqrt(len(restoring))
    count = max(highest, size)
    if count <= 6:
        return (6,), []
    bodies = math.ceil(count / 6)
    computed = [{mode % 6 for mode in coefficients.modes if mode // 6 == b} for b in range(bodies)]
    repeated = all(modes == computed[0] for modes in computed)
    if size == count:
        # No rigid body is restored in surge or sway, or by the motion of another.
        strongest = max(map(abs, restoring.values()))
        held = [key for key, value in restoring.items() if abs(value) > 1e-6 * strongest]
        if count % 6 == 0 and all(i % 6 > 1 and i // 6 == j // 6 for i, j in held):
            return (6,) * bodies, []
        if count < 12:  # too few for a second body
            return (count,), []
    elif repeated:
        cause = f"Its modes are taken as those of {bodies} rigid bodies, not as generalised ones"
        return (6,) * bodies, [Doubt("modes", f"{cause}. Set device.modes = {[6] * bodies}.")]
    elif count < 12:
        cause = f"Its modes up to {count} are taken as those of one body, with generalised ones"
        return (count,), [Doubt("modes", f"{cause}. Set device.modes = [{count}].")]
    raise InputError(
        f"{coefficients.path}: it does not say to which bodies its {count} modes belong. Give each "
        f"body's number of modes as device.modes, such as [{count}] or [{count - 6}, 6]."
    )


def _fit(table: Table) -> hydro.LongWaveFit | None:
    return hydro.long_wave_fit(table.arrays()) if table.finite.any() else None


def _guess_column(coefficients: Coefficients, run: Run) -> tuple[FrequencyColumn, list[Doubt]]:
    """Haskind's relation ties the damping and the excitation to the wavenumber, so only the
    right reading of the first column keeps to it."""
    fits: dict[FrequencyColumn, hydro.LongWaveFit] = {}
    for column in get_args(FrequencyColumn):
        omega = _omega(coefficients.first_column, column, run)
        if (fit := _fit(coefficients.table(_FORMAT, run, omega, {}))) is not None:
            fits[column] = fit
    period = fits.pop("period", None)
    # One frequency can fit any reading by chance, and so can a depth chosen to suit.
    rivals = {column: fit for column, fit in fits.items() if fit.frequencies > 1}
    misfit, spread = (period.misfit, period.spread) if period else (np.inf, np.inf)
    for column, fit in sorted(rivals.items(), key=lambda pair: pair[1].misfit)[:1]:
        if fit.misfit < min(_GOOD_FIT, misfit / 4) and misfit > _RIGHT_SCALE:
            message = (
                f'Its first column is read as "{column}", not as periods, because only so does it '
                f'keep to Haskind\'s relation. Set device.frequency_column = "{column}".'
            )
            return column, [Doubt("frequency_column", message)]
    if misfit < _GOOD_FIT:
        return "period", []
    # A reading may fit in all but its scale.
    steadiest = min((fit.spread for fit in rivals.values() if fit.frequencies > 2), default=np.inf)
    if steadiest < min(_RIGHT_SCALE, spread / 4) and spread > _RIGHT_SCALE:
        raise InputError(
            f"{coefficients.path}: its first column cannot hold periods, for it would break "
            "Haskind's relation. Give device.frequency_column (WAMIT's IPEROUT), as one of "
            f"{', '.join(get_args(FrequencyColumn))}, and device.length_scale (ULEN)."
        )
    if period and period.frequencies > 2 and spread < _RIGHT_SCALE:
        return "period", []
    message = (
        "Its first column is taken to hold periods, which its coefficients do not confirm by "
        "Haskind's relation. Set device.frequency_column (WAMIT's IPEROUT)."
    )
    return "period", [Doubt("frequency_column", message)]


def _scale_doubts(table: Table, column: FrequencyColumn) -> Iterator[Doubt]:
    """The damping grows as ULEN³ and the force as ULEN², so Haskind's ratio grows as ULEN.
    WAMIT's wavenumbers are multiplied by ULEN, which cancels that."""
    fit = None if "wavenumber" in column else _fit(table)
    if fit is not None and abs(fit.ratio - 1) < _RIGHT_SCALE:
        return
    steady = fit is not None and fit.frequencies > 1 and fit.spread < _GOOD_FIT
    hint = f", but its coefficients fit {1 / fit.ratio:.2g} m" if fit and steady else ""
    yield Doubt(
        "length_scale",
        f"It states no length scale (ULEN), so that is taken as 1 m{hint}. "
        "Set device.length_scale.",
    )


def read_numeric(path: Path, given: Run) -> Table:
    """`given` overrides the files beside these, which override what the coefficients suggest."""
    coefficients = _coefficients(path)
    out, hst = beside(path, ".out"), beside(path, ".hst")
    header = None if out is None else read_header(Text(out))
    stated = header.run if header else hams_control(path).filled_from(potential_control(path))
    run = dataclasses.replace(given.filled_from(stated), depth=stated.depth or given.depth)
    restoring, doubts = {} if hst is None else read_restoring(hst), []

    bodies = len(run.volumes or run.origins or ()) or None
    modes = run.modes or stated_modes(path, bodies)
    if modes is None and bodies:
        modes = modes_of_bodies(coefficients, bodies)
    elif modes is None:
        modes, doubts = _guess_modes(coefficients, restoring)
    coefficients.require_modes(modes, bodies)
    run = dataclasses.replace(run, modes=modes)
    if header:
        restoring = rigid_restoring(header, modes) | restoring

    values = coefficients.first_column
    column = run.column or _column_with_periods(values, header.periods if header else [], run)
    column = column or configuration(path).column
    if column is None:
        column, unsure = _guess_column(coefficients, run)
        doubts += unsure
    table = coefficients.table(_FORMAT, run, _omega(values, column, run), restoring)
    if run.length is None:
        doubts += _scale_doubts(table, column)
    note = (
        f'The first column is read as "{column}", with a length scale of {run.length or 1:g} m and '
        f"a gravity of {table.gravity:g} m/s²."
    )
    return dataclasses.replace(table.doubting(*doubts), notes=(note,))
