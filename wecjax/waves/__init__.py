"""Sea states and their realisations on a harmonic grid."""

from ._breaking import warn_of_breaking
from ._climate import YEAR, Climate
from ._dispersion import GRAVITY, group_velocity, wavenumber
from ._listed import Components, RegularWave
from ._sea import AbstractSea, Waves, harmonic_grid
from ._spectra import AbstractRandomSea, Jonswap, Spectrum, pierson_moskowitz

__all__ = [
    "GRAVITY",
    "YEAR",
    "AbstractRandomSea",
    "AbstractSea",
    "Climate",
    "Components",
    "Jonswap",
    "RegularWave",
    "Spectrum",
    "Waves",
    "group_velocity",
    "harmonic_grid",
    "pierson_moskowitz",
    "warn_of_breaking",
    "wavenumber",
]
