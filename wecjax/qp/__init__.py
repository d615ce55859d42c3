"""Quadratic programs over periodic signals: solvers and their derivatives."""

from ._admm import ADMM, dense_bytes
from ._box_osqp import BoxOSQP
from ._dense import DenseQP, solve_dense
from ._problem import HarmonicQP, analyse, rms, synthesise
from ._solution import AbstractSolver, Iterate, Outcome, Solution, Status
from ._solve import solve

__all__ = [
    "ADMM",
    "AbstractSolver",
    "BoxOSQP",
    "DenseQP",
    "HarmonicQP",
    "Iterate",
    "Outcome",
    "Solution",
    "Status",
    "analyse",
    "dense_bytes",
    "rms",
    "solve",
    "solve_dense",
    "synthesise",
]
