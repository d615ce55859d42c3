"""A site's waves from files: scatter tables, spectra and records."""

from ._components import read_components
from ._elevation import ROUNDING, read_elevation
from ._scatter import read_scatter, scatter_climate
from ._spectra import read_spectra

__all__ = [
    "ROUNDING",
    "read_components",
    "read_elevation",
    "read_scatter",
    "read_spectra",
    "scatter_climate",
]
