"""Files: case files, hydrodynamic data, the cache of characterised devices, and results."""

from .._files import FORMAT_VERSION, staged
from ._cache import cache_directory, characterise
from ._case_file import load_case
from ._examples import example_names, example_path
from .bem import Table, health, read_hydrodynamics, read_table
from .seas import read_scatter, read_spectra

__all__ = [
    "FORMAT_VERSION",
    "Table",
    "cache_directory",
    "characterise",
    "example_names",
    "example_path",
    "health",
    "load_case",
    "read_hydrodynamics",
    "read_scatter",
    "read_spectra",
    "read_table",
    "staged",
]
