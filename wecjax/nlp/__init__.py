"""Nonlinear programs over periodic signals: their solvers and derivatives."""

from ._balance import balanced
from ._problem import HarmonicNLP, Inequality, Sampled, as_parts, as_phasors
from ._rules import Between, Product, Within, bounds_of
from ._solve import Effort, Solution, Start, solve

__all__ = [
    "Between",
    "Effort",
    "HarmonicNLP",
    "Inequality",
    "Product",
    "Sampled",
    "Solution",
    "Start",
    "Within",
    "as_parts",
    "as_phasors",
    "balanced",
    "bounds_of",
    "solve",
]
