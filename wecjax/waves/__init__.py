"""Sea states and their realisations on a harmonic grid."""

from ._dispersion import GRAVITY, wavenumber
from ._listed import Components, RegularWave
from ._sea import AbstractSea, Waves, harmonic_grid
from ._spectra import Jonswap, pierson_moskowitz

__all__ = [
    "GRAVITY",
    "AbstractSea",
    "Components",
    "Jonswap",
    "RegularWave",
    "Waves",
    "harmonic_grid",
    "pierson_moskowitz",
    "wavenumber",
]
