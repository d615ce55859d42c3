"""A climate as a few bands of wave height, each with its energy by frequency and heading."""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ...waves import AbstractSea
from .._batch import Jobs
from ._landscape import Seas

_BANDS = 3
_REALISATIONS = 256  # from which the headings are counted
_GOLDEN = (5**0.5 - 1) / 2


class Band(NamedTuple):
    """The sea states of about one height, in which the limits bind about as hard."""

    sea: AbstractSea  # the one that stands for them
    share: float  # of the time
    energy: Float[np.ndarray, "frequency direction"]  # the mean squared amplitude, in m²
    heading: Float[np.ndarray, "frequency direction"]


@eqx.filter_jit
def _realised(
    seas: AbstractSea, seeds: Int[ArrayLike, " job"], omega: Float[ArrayLike, " frequency"]
) -> tuple[Float[Array, "job frequency wave"], Float[Array, "job frequency wave"]]:
    waves = jax.vmap(lambda sea, seed: sea.realise(omega, seed))(seas, seeds)
    return abs(waves.amplitude) ** 2, waves.heading + 0 * waves.amplitude.real


def _every_state(seas: Seas) -> Jobs:
    """Each state equally often, with its own weight. A large climate is sampled."""
    states = np.flatnonzero(seas.chance)
    if len(states) > _REALISATIONS:
        return seas.draw(4 * _REALISATIONS, 0)
    repeats = _REALISATIONS // len(states) if seas.climate.random else 1
    states = np.repeat(states, repeats)
    seeds = np.arange(len(states), dtype=np.int32)
    return Jobs(seas.climate[states], seeds, seas.climate.weights[states] / repeats)


def _directions(
    energy: Float[np.ndarray, " wave"], heading: Float[np.ndarray, " wave"], most: int, turn: float
) -> tuple[np.ndarray, np.ndarray]:
    """At most so many headings with their energies. `turn` shifts the quantiles that are taken."""
    distinct, index = np.unique(heading.round(6), return_inverse=True)
    merged = np.bincount(index, energy)
    if len(distinct) <= most:
        return merged, distinct
    quantiles = (np.arange(most) + turn % 1) / most * merged.sum()
    picked = np.searchsorted(np.cumsum(merged), quantiles).clip(max=len(distinct) - 1)
    return np.full(most, merged.sum() / most), distinct[picked]


def bands_of(
    seas: Seas, omega: Float[np.ndarray, " frequency"], most_directions: int
) -> list[Band]:
    """Bands that yield about equally. Each frequency takes other headings from a spread sea, so
    that no layout can suit the few that it is shown."""
    jobs = _every_state(seas)
    energy, heading = map(np.asarray, _realised(jobs.seas, jobs.seeds, omega))
    height = np.asarray(_heights(jobs.seas)).round(6)
    heights, index = np.unique(height, return_inverse=True)
    harvest = np.bincount(index, jobs.weights * height**1.5) + 1e-300
    middles = (np.cumsum(harvest) - harvest / 2) / harvest.sum()
    labels = np.arange(len(heights)) if len(heights) <= _BANDS else (_BANDS * middles).astype(int)
    bands = []
    for label in np.unique(labels):
        inside = np.flatnonzero(labels[index] == label)
        weights = jobs.weights[inside]
        weighted = weights[:, None, None] * energy[inside]
        found = [
            _directions(
                weighted[:, row].ravel(),
                heading[inside, row].ravel(),
                most_directions,
                _GOLDEN * (row + len(omega) * label),
            )
            for row in range(len(omega))
        ]
        width = max(len(energies) for energies, _ in found)
        energies, headings = (
            np.array([np.pad(row, (0, width - len(row))) for row in part])
            for part in zip(*found, strict=True)
        )
        # The sea whose spectrum is nearest to the band's mean stands for it.
        spectra = np.sqrt(energy[inside].sum(axis=2))
        mean = np.sqrt(energies.sum(axis=1) / weights.sum())
        typical = inside[np.argmin(np.linalg.norm(spectra - mean, axis=1))]
        sea = jax.tree.map(lambda leaf, typical=typical: leaf[typical], jobs.seas)
        bands.append(Band(sea, float(weights.sum()), energies, headings))
    return bands


@eqx.filter_jit
def _heights(seas: AbstractSea) -> Float[Array, " job"]:
    return jax.vmap(lambda sea: sea.significant_height)(seas)


def mean_heading(bands: list[Band]) -> float:
    """By wave energy, in rad."""
    total = sum(np.sum(band.energy * np.exp(1j * band.heading)) for band in bands)
    return math.atan2(np.imag(total), np.real(total))
