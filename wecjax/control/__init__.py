"""Controllers."""

from ._limits import SIGNALS, Limits
from ._moment import optimal_control
from ._plan import Motion, Plan, Signals
from ._polytope import Polytope, outer_vertices
from ._robust import evaluate, worst_case
from ._uncertainty import Uncertainty

__all__ = [
    "SIGNALS",
    "Limits",
    "Motion",
    "Plan",
    "Polytope",
    "Signals",
    "Uncertainty",
    "evaluate",
    "optimal_control",
    "outer_vertices",
    "worst_case",
]
