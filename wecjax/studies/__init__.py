"""Studies of a design: its control, its sensitivities, its climate and its improvement."""

from ._case import Case, excitation, q_factor, solve
from ._costs import Costs
from ._feasibility import Conflict, find_conflict
from ._patterns import Pattern, PatternKind
from ._scenario import ControllerKind, Forecast, Scenario
from ._sensitivity import elasticities, propagate, sensitivity
from ._settings import ObjectiveKind, OptimiserKind, Sampling, Search, Site, Variable
from ._simulate import Trial, simulate
from ._sweep import BINDING, Sweep, annual_energy, climate_of, sweep
from .codesign import Comparison, Optimization, Space, optimize

__all__ = [
    "BINDING",
    "Case",
    "Comparison",
    "Conflict",
    "ControllerKind",
    "Costs",
    "Forecast",
    "ObjectiveKind",
    "OptimiserKind",
    "Optimization",
    "Pattern",
    "PatternKind",
    "Sampling",
    "Scenario",
    "Search",
    "Site",
    "Space",
    "Sweep",
    "Trial",
    "Variable",
    "annual_energy",
    "climate_of",
    "elasticities",
    "excitation",
    "find_conflict",
    "optimize",
    "propagate",
    "q_factor",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
]
