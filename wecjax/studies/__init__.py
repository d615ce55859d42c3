"""Studies of a design: its control, its sensitivities and its layout."""

from ._case import Case, LayoutSearch, q_factor, sensitivity, solve
from ._feasibility import Conflict, find_conflict
from ._optimize import Comparison, Optimization, optimize
from ._patterns import Pattern, PatternKind

__all__ = [
    "Case",
    "Comparison",
    "Conflict",
    "LayoutSearch",
    "Optimization",
    "Pattern",
    "PatternKind",
    "find_conflict",
    "optimize",
    "q_factor",
    "sensitivity",
    "solve",
]
