"""A site's waves from files: scatter tables, spectra and records."""

from ._elevation import read_elevation
from ._scatter import read_scatter
from ._spectra import read_spectra

__all__ = ["read_elevation", "read_scatter", "read_spectra"]
