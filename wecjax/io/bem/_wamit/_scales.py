"""The frequencies and the length scale of numeric files, as far as their coefficients show them.

Haskind's relation ties the damping and the excitation to the wavenumber times the length scale,
so only the right reading keeps to it.
"""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from .... import hydro
from ...._errors import InputError
from ....devices import Doubt, Table
from ....waves import GRAVITY
from ._coefficients import Coefficients
from ._run import FrequencyColumn, Run

_GOOD_FIT = 0.1  # the misfit that a rightly read file stays within
_RIGHT_SCALE = 0.05


def omega_of(values: np.ndarray, column: FrequencyColumn, run: Run) -> np.ndarray:
    if column in ("period", "omega"):
        return values if column == "omega" else 2 * np.pi / values
    k = 2 * np.pi / values if column == "wavelength" else values
    k = k if run.from_hams or column == "wavelength" else k / (run.length or 1)
    depth = np.inf if column == "deep_wavenumber" else run.depth or np.inf
    return np.sqrt((run.gravity or GRAVITY) * k * np.tanh(k * depth))


def column_with_periods(
    values: np.ndarray, periods: list[float], run: Run
) -> FrequencyColumn | None:
    """The reading under which the first column gives the periods of the .out file."""
    for column in get_args(FrequencyColumn) if len(periods) == len(values) else ():
        found = np.sort(2 * np.pi / omega_of(values, column, run))
        if np.allclose(found, np.sort(periods), rtol=1e-3, atol=1e-4):
            return column
    return None


def _fit(table: Table) -> hydro.LongWaveFit | None:
    return hydro.long_wave_fit(table.arrays()) if table.finite.any() else None


def _fits(coefficients: Coefficients, run: Run) -> dict[FrequencyColumn, hydro.LongWaveFit]:
    """For each reading with more frequencies than it could fit by chance, best first."""
    fits = {}
    for column in get_args(FrequencyColumn):
        if column == "wavenumber" and (run.depth or np.inf) == np.inf:
            continue  # it is then the same as "deep_wavenumber"
        omega = omega_of(coefficients.first_column, column, run)
        if (fit := _fit(coefficients.table("", run, omega, {}))) is None:
            continue
        depth_was_chosen = run.depth is None and np.isfinite(fit.depth)
        if fit.frequencies > 1 + depth_was_chosen:
            fits[column] = fit
    return dict(sorted(fits.items(), key=lambda pair: pair[1].misfit))


def guess_column(coefficients: Coefficients, run: Run) -> tuple[FrequencyColumn, list[Doubt]]:
    """Periods, as is usual, unless they plainly cannot be."""
    fits = _fits(coefficients, run)
    period = fits.pop("period", None)
    misfit, spread = (period.misfit, period.spread) if period else (np.inf, np.inf)
    better: list[FrequencyColumn] = [
        column for column, fit in fits.items() if fit.misfit < min(_GOOD_FIT, misfit / 4)
    ]
    # These fit in all but their scale.
    steadier = [fit for fit in fits.values() if fit.frequencies > 2 and fit.spread < spread / 4]
    if len(better) == 1 and misfit > _GOOD_FIT:
        message = (
            f'Its first column is read as "{better[0]}", not as periods, because only so does it '
            f'keep to Haskind\'s relation. Set device.frequency_column = "{better[0]}".'
        )
        return better[0], [Doubt("frequency_column", message)]
    if misfit < _GOOD_FIT and not better:
        return "period", []
    if period and period.frequencies > 2 and spread < _RIGHT_SCALE and not better:
        return "period", []
    if misfit > _GOOD_FIT and (better or any(fit.spread < _RIGHT_SCALE for fit in steadier)):
        raise InputError(
            f"{coefficients.path}: its first column does not hold periods, by Haskind's relation. "
            "Give device.frequency_column (WAMIT's IPEROUT), as one of "
            f"{', '.join(get_args(FrequencyColumn))}, and device.length_scale (ULEN)."
        )
    message = (
        "Its first column is taken to hold periods, which its coefficients do not confirm by "
        "Haskind's relation. Set device.frequency_column (WAMIT's IPEROUT)."
    )
    return "period", [Doubt("frequency_column", message)]


def scale_doubts(table: Table, column: FrequencyColumn) -> Iterator[Doubt]:
    """The damping grows as ULEN³ and the force as ULEN², so Haskind's ratio grows as ULEN.
    WAMIT's wavenumbers are multiplied by ULEN, which cancels that."""
    fit = None if "wavenumber" in column else _fit(table)
    if fit is not None and abs(fit.ratio - 1) < _RIGHT_SCALE:
        return
    steady = fit is not None and fit.frequencies > 1 and fit.spread < _GOOD_FIT
    clear = fit is not None and steady and abs(np.log(fit.ratio)) > 3 * _RIGHT_SCALE
    hint = f", but its coefficients fit {1 / fit.ratio:.2g} m" if fit and clear else ""
    yield Doubt(
        "length_scale",
        f"It states no length scale (ULEN), so that is taken as 1 m{hint}. "
        "Set device.length_scale.",
    )
