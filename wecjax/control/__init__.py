"""Controllers."""

from ._limits import SIGNALS, Limits
from ._moment import optimal_control
from ._plan import Plan, Signals

__all__ = ["SIGNALS", "Limits", "Plan", "Signals", "optimal_control"]
