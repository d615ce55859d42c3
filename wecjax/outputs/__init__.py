"""Results for Python users: the studies finish each one, and `reporting` shows it."""

from ._inspect import inspect
from ._present import Result, plot, report, to_dataset

__all__ = ["Result", "inspect", "plot", "report", "to_dataset"]
