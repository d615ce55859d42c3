"""Control and co-design of wave energy converter arrays, differentiable end to end.

The names here and in `wecjax.moments` are the public interface. Importing wecjax changes no
JAX setting; for float64, call `jax.config.update("jax_enable_x64", True)` first.
"""

from . import moments
from ._errors import InputError, WecjaxWarning
from .control import Limits, Plan, Polytope, Uncertainty, evaluate, optimal_control, worst_case
from .hydro import (
    Cylinder,
    DeviceOperators,
    Hydrodynamics,
    MeshFile,
    Plant,
    Profile,
    Sphere,
    array_hydrodynamics,
)
from .io import characterise, example_path, load_case, read_capytaine
from .qp import ADMM, BoxOSQP, Status
from .studies import (
    Case,
    LayoutSearch,
    Pattern,
    find_conflict,
    optimize,
    q_factor,
    sensitivity,
    solve,
)
from .waves import Components, Jonswap, RegularWave, Waves, harmonic_grid, pierson_moskowitz

__all__ = [
    "ADMM",
    "BoxOSQP",
    "Case",
    "Components",
    "Cylinder",
    "DeviceOperators",
    "Hydrodynamics",
    "InputError",
    "Jonswap",
    "LayoutSearch",
    "Limits",
    "MeshFile",
    "Pattern",
    "Plan",
    "Plant",
    "Polytope",
    "Profile",
    "RegularWave",
    "Sphere",
    "Status",
    "Uncertainty",
    "Waves",
    "WecjaxWarning",
    "array_hydrodynamics",
    "characterise",
    "evaluate",
    "example_path",
    "find_conflict",
    "harmonic_grid",
    "load_case",
    "moments",
    "optimal_control",
    "optimize",
    "pierson_moskowitz",
    "q_factor",
    "read_capytaine",
    "sensitivity",
    "solve",
    "worst_case",
]
