"""The moment operators of the array paper, and the per-frequency form that the solver uses."""

from ._collocation import collocation_matrix, default_instants, peak_bound
from ._generator import from_moments, generator_state, signal_generator, to_moments
from ._operators import moment_operator, radiation_blocks, state_space, sylvester_moment
from ._per_frequency import (
    MomentMap,
    QuadraticForm,
    mean_power,
    mean_product,
    mean_square,
    steady_state,
)
from ._uncertain import UncertainGenerator, uncertainty_map

__all__ = [
    "MomentMap",
    "QuadraticForm",
    "UncertainGenerator",
    "collocation_matrix",
    "default_instants",
    "from_moments",
    "generator_state",
    "mean_power",
    "mean_product",
    "mean_square",
    "moment_operator",
    "peak_bound",
    "radiation_blocks",
    "signal_generator",
    "state_space",
    "steady_state",
    "sylvester_moment",
    "to_moments",
    "uncertainty_map",
]
