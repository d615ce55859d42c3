"""Results as people read them: summaries, figures and folders of files."""

from ._inspection import inspection_summary
from ._simulation import simulation_summary
from ._summary import optimization_summary, plan_summary, sensitivity_summary

__all__ = [
    "inspection_summary",
    "optimization_summary",
    "plan_summary",
    "sensitivity_summary",
    "simulation_summary",
]
