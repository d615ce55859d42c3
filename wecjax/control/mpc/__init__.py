"""Centralised, decentralised and distributed model predictive control, after the MPC paper."""

from ._controller import MPC, MPCSettings, Scheme
from ._model import DiscreteModel, Prediction, unpack
from ._schemes import StepProblem

__all__ = ["MPC", "DiscreteModel", "MPCSettings", "Prediction", "Scheme", "StepProblem", "unpack"]
