"""Files: case files, hydrodynamic data, the cache of characterised devices, and results."""

from ._cache import cache_directory, characterise
from ._capytaine import read_capytaine
from ._case_file import load_case
from ._examples import example_names, example_path
from ._files import FORMAT_VERSION, staged

__all__ = [
    "FORMAT_VERSION",
    "cache_directory",
    "characterise",
    "example_names",
    "example_path",
    "load_case",
    "read_capytaine",
    "staged",
]
