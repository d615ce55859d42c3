"""Studies of a design: its control, its sensitivities and its layout."""

from ._case import Case, LayoutSearch, Site, q_factor, sensitivity, solve
from ._feasibility import Conflict, find_conflict
from ._optimize import Comparison, Optimization, optimize
from ._patterns import Pattern, PatternKind
from ._scenario import ControllerKind, Forecast, Scenario
from ._simulate import Trial, simulate

__all__ = [
    "Case",
    "Comparison",
    "Conflict",
    "ControllerKind",
    "Forecast",
    "LayoutSearch",
    "Optimization",
    "Pattern",
    "PatternKind",
    "Scenario",
    "Site",
    "Trial",
    "find_conflict",
    "optimize",
    "q_factor",
    "sensitivity",
    "simulate",
    "solve",
]
