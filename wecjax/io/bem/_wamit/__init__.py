"""WAMIT's formatted output (.out), and the numeric files (.1, .3, .hst) of WAMIT and HAMS."""

from ._numeric import read_numeric
from ._out import read_out
from ._run import FrequencyColumn, Run

__all__ = ["FrequencyColumn", "Run", "read_numeric", "read_out"]
