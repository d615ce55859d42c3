"""Control and co-design of wave energy converter arrays, differentiable end to end.

The names here and in `wecjax.moments` are the public interface. Importing wecjax changes no
JAX setting; for float64, call `jax.config.update("jax_enable_x64", True)` first.
"""

from . import moments
from ._errors import InputError, WecjaxWarning
from .control import (
    Limits,
    Plan,
    Playback,
    Polytope,
    RecedingHorizon,
    SpringDamper,
    Uncertainty,
    evaluate,
    optimal_control,
    optimal_gains,
    worst_case,
)
from .hydro import (
    Cylinder,
    DeviceOperators,
    Hydrodynamics,
    MeshFile,
    Plant,
    Profile,
    Sphere,
    array_hydrodynamics,
    fit_radiation,
)
from .io import characterise, example_path, load_case, read_capytaine
from .qp import ADMM, BoxOSQP, Status
from .simulation import AbstractController, Drag, EndStop, Mooring, Simulator, Sinusoids, Trajectory
from .studies import (
    Case,
    Forecast,
    LayoutSearch,
    Pattern,
    Scenario,
    find_conflict,
    optimize,
    q_factor,
    sensitivity,
    simulate,
    solve,
)
from .waves import Components, Jonswap, RegularWave, Waves, harmonic_grid, pierson_moskowitz

__all__ = [
    "ADMM",
    "AbstractController",
    "BoxOSQP",
    "Case",
    "Components",
    "Cylinder",
    "DeviceOperators",
    "Drag",
    "EndStop",
    "Forecast",
    "Hydrodynamics",
    "InputError",
    "Jonswap",
    "LayoutSearch",
    "Limits",
    "MeshFile",
    "Mooring",
    "Pattern",
    "Plan",
    "Plant",
    "Playback",
    "Polytope",
    "Profile",
    "RecedingHorizon",
    "RegularWave",
    "Scenario",
    "Simulator",
    "Sinusoids",
    "Sphere",
    "SpringDamper",
    "Status",
    "Trajectory",
    "Uncertainty",
    "Waves",
    "WecjaxWarning",
    "array_hydrodynamics",
    "characterise",
    "evaluate",
    "example_path",
    "find_conflict",
    "fit_radiation",
    "harmonic_grid",
    "load_case",
    "moments",
    "optimal_control",
    "optimal_gains",
    "optimize",
    "pierson_moskowitz",
    "q_factor",
    "read_capytaine",
    "sensitivity",
    "simulate",
    "solve",
    "worst_case",
]
