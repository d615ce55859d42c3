"""The harmonic grid that a case implies, and whether it holds the sea."""

import math

import numpy as np

from .._errors import InputError, warn
from ..waves import AbstractRandomSea, AbstractSea, Climate, Components, RegularWave

_PEAK_PERIODS = 15  # in one period of the grid
_FEWEST_PEAK_PERIODS = 2  # with fewer, one harmonic stands for most of a spectrum
_SPECTRUM_REACH = 10 / 3  # the last harmonic, in peak frequencies
_REGULAR_REACH = 7  # harmonics above the wave let the motion flatten against its limits
_MAX_COMMON_HARMONIC = 5000
_NOTABLE_LOSS = 0.02
_TAIL = 0.015  # of the wave energy, above the last harmonic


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


def _outside(waves: AbstractSea | Climate, low: float, high: float) -> float:
    """The share of the wave energy outside a range; for a climate, of the year's."""
    if isinstance(waves, AbstractSea):
        return float(waves.energy_outside(low, high))
    shares, hs = waves.each(lambda sea: (sea.energy_outside(low, high), sea.significant_height))
    return float(np.average(shares, weights=waves.weights * hs**2 + 1e-30))


def _peak_period(waves: AbstractSea | Climate) -> float:
    if isinstance(waves, Climate):
        return float(waves.importance() @ waves.each(lambda sea: sea.peak_period))
    return float(waves.peak_period)


def _random_grid(waves: AbstractSea | Climate, useful: float) -> tuple[float, float]:
    """The period and the last frequency for a spectrum, or for all of a climate's."""
    peak = _peak_period(waves)
    # In steps of a quarter octave, so that a small change of tp keeps the grid and its cache.
    period = float(f"{_PEAK_PERIODS * 8 * 2 ** (round(4 * math.log2(peak / 8)) / 4):.2g}")
    top = _SPECTRUM_REACH * _PEAK_PERIODS * 2 * np.pi / period
    for _ in range(5):
        if 1.2 * top <= useful and _outside(waves, 0, top) > _TAIL:
            top *= 1.2
    return period, top


def default_grid(
    sea: AbstractSea | Climate, period: float | None, useful: float, available: float
) -> tuple[float, int]:
    """The period and the number of harmonics.

    Harmonics above `useful` rad/s are taken only if the sea needs them, and none above
    `available`. Listed components are all kept; a record's reach to its noise.
    """
    if isinstance(sea, AbstractRandomSea | Climate):
        natural, top = _random_grid(sea, useful)
    elif isinstance(sea, RegularWave):
        natural = float(sea.period)
        wave = 2 * np.pi / natural
        top = max(wave, min(_REGULAR_REACH * wave, useful))
    elif isinstance(sea, Components):
        omega, listed = np.asarray(sea.omega, np.float64), not sea.recorded
        natural = period or float(_common_period(omega) if listed else 2 * np.pi / omega[0])
        top = max(
            listed * omega.max(), min(_SPECTRUM_REACH * 2 * np.pi / float(sea.peak_period), useful)
        )
    else:  # a user's own kind of sea
        natural, top = _random_grid(sea, useful)
    step = 2 * np.pi / (period or natural)
    return period or natural, max(1, int(min(top / step + 0.5, available / step)))


def check_coverage(sea: AbstractSea | Climate, omega: np.ndarray, tabulated_from: float) -> None:
    low, high = max(omega[0] / 2, tabulated_from), omega[-1] + omega[0] / 2
    share = _outside(sea, low, high)
    if share <= _NOTABLE_LOSS:
        return
    above = _outside(sea, 0, high)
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


def warn_if_coarse(waves: AbstractSea | Climate, omega: np.ndarray) -> None:
    if not isinstance(getattr(waves, "seas", waves), AbstractRandomSea):
        return
    period, peak = 2 * np.pi / omega[0], _peak_period(waves)
    if period < _FEWEST_PEAK_PERIODS * peak:
        warn(
            f"the grid repeats after {period:.3g} s, which is too short to resolve a spectrum with "
            f"a peak period of {peak:.3g} s. Set control.period to about {_PEAK_PERIODS} times "
            "that."
        )
