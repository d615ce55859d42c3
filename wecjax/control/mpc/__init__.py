"""Centralised, decentralised and distributed model predictive control, after the MPC paper."""

from ._controller import MPC
from ._model import DiscreteModel, Prediction, unpack
from ._schemes import StepProblem
from ._settings import MPCSettings, Scheme

__all__ = ["MPC", "DiscreteModel", "MPCSettings", "Prediction", "Scheme", "StepProblem", "unpack"]
