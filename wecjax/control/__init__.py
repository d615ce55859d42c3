"""Controllers."""

from ._baseline import SpringDamper, optimal_gains
from ._limits import Limits
from ._moment import optimal_control, plan_for_force
from ._plan import Motion, Plan
from ._playback import Playback
from ._polytope import Polytope, outer_vertices
from ._receding import WINDOW_TOLERANCE, RecedingHorizon
from ._robust import evaluate, worst_case
from ._uncertainty import Uncertainty
from .mpc import MPC, MPCSettings, Scheme

__all__ = [
    "MPC",
    "WINDOW_TOLERANCE",
    "Limits",
    "MPCSettings",
    "Motion",
    "Plan",
    "Playback",
    "Polytope",
    "RecedingHorizon",
    "Scheme",
    "SpringDamper",
    "Uncertainty",
    "evaluate",
    "optimal_control",
    "optimal_gains",
    "outer_vertices",
    "plan_for_force",
    "worst_case",
]
