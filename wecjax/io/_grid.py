"""The harmonic grid that a case implies, and whether it holds the sea."""

import math
from typing import cast

import numpy as np

from .._errors import InputError, warn
from ..waves import AbstractSea, Components, Jonswap, RegularWave

_PEAK_PERIODS = 15  # in one period of the grid
_SPECTRUM_REACH = 10 / 3  # the last harmonic, in peak frequencies
_REGULAR_REACH = 7  # harmonics above the wave let the motion flatten against its limits
_MAX_COMMON_HARMONIC = 5000
_NOTABLE_LOSS = 0.02


def _common_period(omega: np.ndarray) -> float:
    for first in range(1, int(_MAX_COMMON_HARMONIC * omega.min() / omega.max()) + 1):
        order = np.round(omega * first / omega.min())
        step = order @ omega / (order @ order)
        if np.abs(omega / step - order).max() < 2e-3:
            return 2 * np.pi / step
    raise InputError(
        "sea.file: the components are not harmonics of one period. "
        "Round each omega to a multiple of 2π / control.period."
    )


def default_grid(
    sea: AbstractSea, period: float | None, useful: float, available: float
) -> tuple[float, int]:
    """The period and the number of harmonics.

    Harmonics above `useful` rad/s are taken only if the sea has energy there, and none above
    `available`.
    """
    if isinstance(sea, Jonswap):
        # In steps of a quarter octave, so that a small change of tp keeps the grid and its cache.
        octaves = round(4 * math.log2(float(sea.tp) / 8)) / 4
        natural = float(f"{_PEAK_PERIODS * 8 * 2**octaves:.2g}")
        top = _SPECTRUM_REACH * _PEAK_PERIODS * 2 * np.pi / natural
    elif isinstance(sea, RegularWave):
        natural = float(sea.period)
        wave = 2 * np.pi / natural
        top = max(wave, min(_REGULAR_REACH * wave, useful))
    else:
        assert isinstance(sea, Components)
        omega = np.asarray(sea.omega, np.float64)
        natural = period or _common_period(omega)
        top = max(omega.max(), min(_SPECTRUM_REACH * 2 * np.pi / peak_period(sea), useful))
    period = period or natural
    step = 2 * np.pi / period
    return period, max(1, int(min(top / step + 0.5, available / step)))


def check_coverage(sea: AbstractSea, omega: np.ndarray, tabulated_from: float) -> None:
    low, high = max(omega[0] / 2, tabulated_from), omega[-1] + omega[0] / 2
    share = float(sea.energy_outside(low, high))
    if share <= _NOTABLE_LOSS:
        return
    above = float(sea.energy_outside(0, high))
    fate = (
        "it is left out. Raise control.harmonics, and extend any hydro file to match"
        if above >= share / 2
        else "it is left out or meets extrapolated coefficients. Lengthen control.period, "
        "and extend any hydro file to match"
    )
    message = (
        f"{share:.1%} of the wave energy lies outside the frequency range, {low:.3g} to "
        f"{high:.3g} rad/s, so {fate}."
    )
    if share > 0.999:
        raise InputError(message)
    warn(message)


def peak_period(sea: AbstractSea) -> float:
    if isinstance(sea, Components):
        return 2 * np.pi / float(sea.omega[np.argmax(sea.amplitude**2)])
    return float(sea.tp if isinstance(sea, Jonswap) else cast(RegularWave, sea).period)
