"""Warnings of seas that are too steep, or too high for their depth, to exist."""

import math

import numpy as np
from jaxtyping import Float

from .._errors import is_traced, warn
from ._climate import Climate
from ._dispersion import wavenumber
from ._sea import AbstractSea, Waves

# Miche's limit is this steepness times the wavelength times tanh(k · depth). The second figure is
# for a significant height, whose largest waves are already breaking.
_REGULAR_STEEPNESS, _IRREGULAR_STEEPNESS = 0.142, 0.1
_NOTABLE_SHARE = 0.01  # of a climate's harvest; the edge bins of real tables hold less


def _highest(
    period: Float[np.ndarray, "..."] | float, depth: float, steepness: float
) -> Float[np.ndarray, "..."]:
    k = wavenumber(2 * np.pi / period, depth)
    return steepness * 2 * np.pi / k * np.tanh(k * depth)


def _water(depth: float) -> str:
    return "deep water" if math.isinf(depth) else f"{depth:g} m of water"


def _warn_of_lines(
    omega: Float[np.ndarray, " line"], variance: Float[np.ndarray, " line"], depth: float
) -> None:
    total = variance.sum()
    if not total > 0:
        return
    period = np.average(2 * np.pi / omega, weights=variance)
    regular = variance.max() > 0.99 * total
    height = np.sqrt(8 * total) if regular else 4 * np.sqrt(total)
    highest = _highest(period, depth, _REGULAR_STEEPNESS if regular else _IRREGULAR_STEEPNESS)
    if height > highest:
        sea = "a wave" if regular else "a sea with an energy period"
        warn(
            f"{sea} of {period:.3g} s breaks above a height of about {highest:.3g} m in "
            f"{_water(depth)}, but this one is {height:.3g} m high. It cannot exist, so its power "
            "means nothing. Check the height, the period, the depth and their units."
        )


def _warn_of_climate(climate: Climate, depth: float) -> None:
    found = climate.each(lambda sea: (sea.significant_height, sea.energy_period))
    hs, period = (np.asarray(values, np.float64) for values in found)
    period = np.where(hs > 0, period, 1)
    # A regular wave's significant height is √2 times its own, so one steepness serves both.
    steepness = _IRREGULAR_STEEPNESS if climate.random else _REGULAR_STEEPNESS * 2**0.5
    breaking = hs > _highest(period, depth, steepness)
    harvest = np.asarray(climate.importance()) * breaking
    if harvest.sum() > _NOTABLE_SHARE:
        worst = np.argmax(harvest)
        warn(
            f"{breaking.sum()} of the climate's {len(hs)} states break in {_water(depth)}, such as "
            f"Hs {hs[worst]:.3g} m with Te {period[worst]:.3g} s. They cannot exist, yet hold "
            "about "
            f"{harvest.sum():.0%} of the harvest. Check their units, or give them no weight."
        )


def warn_of_breaking(waves: AbstractSea | Climate | Waves, depth: float) -> None:
    """Warn of waves past Miche's limit in `depth` m of water. Traced waves go unchecked."""
    if is_traced(waves):
        return
    if isinstance(waves, Climate):
        _warn_of_climate(waves, depth)
    elif isinstance(waves, Waves):
        variance = np.sum(np.abs(np.asarray(waves.amplitude)) ** 2, axis=1) / 2
        _warn_of_lines(np.asarray(waves.omega), variance, depth)
    else:
        omega, variance = waves.compiled_lines()
        _warn_of_lines(np.asarray(omega), np.asarray(variance), depth)
