"""Results as people read them: summaries, text, figures and folders of files."""

from . import text
from ._codesign import optimization_summary
from ._inspection import inspection_summary
from ._simulation import simulation_summary
from ._summary import Summary, plan_summary, sensitivity_summary
from ._sweep import sweep_summary

__all__ = [
    "Summary",
    "inspection_summary",
    "optimization_summary",
    "plan_summary",
    "sensitivity_summary",
    "simulation_summary",
    "sweep_summary",
    "text",
]
