"""Records of spectra, in the one form that every reader of them returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._directions import BEARINGS, as_heading, maximum_entropy

# From a record's index to headings, and to the energy [band, heading] that travels along them.
Spreading = Callable[[int], tuple[np.ndarray, np.ndarray]]
_UNDIRECTED_SHARE = 0.01


class Records(NamedTuple):
    times: list[str]
    frequency: Float[np.ndarray, " band"]  # Hz
    values: Float[np.ndarray, "time band"]  # m²/Hz, if densities; NaN where missing
    spreading: Spreading | None = None


def with_buoy_directions(
    records: Records,
    bearings: Float[np.ndarray, "2 time band"],
    sizes: Float[np.ndarray, "2 time band"],
) -> Records:
    """Add the spreading of a buoy's α1 and α2, in degrees that waves come from, and r1 and r2."""
    sizes = sizes / (100 if np.any(sizes > 1) else 1)  # historical files hold hundredths
    moments = sizes * np.exp(1j * np.radians(bearings) * [[[1]], [[2]]])
    # Buoys give no direction for the faintest bands. Any more than that is a gap in the record.
    energy = records.values * np.gradient(records.frequency)
    undirected = np.sum(energy * np.isnan(moments).any(axis=0), axis=1)
    incomplete = undirected > _UNDIRECTED_SHARE * energy.sum(axis=1)

    def spreading(record: int) -> tuple[np.ndarray, np.ndarray]:
        return as_heading(BEARINGS, "from"), maximum_entropy(moments[:, record])

    values = np.where(incomplete[:, None], np.nan, records.values)
    return records._replace(values=values, spreading=spreading)
