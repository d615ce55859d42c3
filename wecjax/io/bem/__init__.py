"""Hydrodynamic coefficients from the files of boundary element solvers."""

from ._health import Finding, health
from ._read import TimeConvention, read_hydrodynamics, read_table
from ._table import RANGE_TOLERANCE, Table, motion_of

__all__ = [
    "RANGE_TOLERANCE",
    "Finding",
    "Table",
    "TimeConvention",
    "health",
    "motion_of",
    "read_hydrodynamics",
    "read_table",
]
