"""Hydrodynamic coefficients from the files of boundary element solvers."""

from ._health import Finding, health
from ._names import motion_of
from ._read import TimeConvention, read_hydrodynamics, read_table, warn_of_doubts
from ._repaired import RepairedTable
from ._rotations import body_centres, point_text
from ._table import RANGE_TOLERANCE, Table
from ._wamit import FrequencyColumn

__all__ = [
    "RANGE_TOLERANCE",
    "Finding",
    "FrequencyColumn",
    "RepairedTable",
    "Table",
    "TimeConvention",
    "body_centres",
    "health",
    "motion_of",
    "point_text",
    "read_hydrodynamics",
    "read_table",
    "warn_of_doubts",
]
