"""The conventions that a hydrodynamic file may follow. The commands' help lists them too."""

from typing import Literal

TimeConvention = Literal["+iwt", "-iwt"]
FrequencyColumn = Literal["period", "omega", "deep_wavenumber", "wavenumber", "wavelength"]
