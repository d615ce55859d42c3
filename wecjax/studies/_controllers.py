"""Several controllers, on one plant and in one sea."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from .._errors import InputError
from ..control import SolveError
from ..hydro import Progress
from ..simulation import AbstractController, Trajectory
from ._case import Case
from ._run_checks import run_failure, warn_of_run
from ._scenario import ControllerKind
from ._simulate import Trial


@dataclasses.dataclass(frozen=True)
class ControllerComparison:
    """The result of `compare_controllers`, which is all that `wecjax simulate` reports.

    Args:
        case: What was run, if that is known.
        runs: Each controller's trajectory, by its name. Reports show the first in full.
        errors: Why a run failed, by the same names. The default is none.
        radiation_fit: The radiation model's number of "poles", its relative "error" and whether it
            is "passive". The default, None, means unknown.
    """

    case: Case | None
    runs: dict[str, Trajectory]
    errors: dict[str, SolveError] = dataclasses.field(default_factory=dict)
    radiation_fit: dict[str, float] | None = None


def compared(trial: Trial, runs: dict[str, Trajectory]) -> ControllerComparison:
    """Finished runs, with the reasons for any that failed."""
    failures = {name: run_failure(trial.case, name, run) for name, run in runs.items()}
    errors = {name: error for name, error in failures.items() if error is not None}
    model = trial.simulator.radiation
    fit = {
        "poles": len(model.poles),
        "error": np.asarray(model.error).item(),
        "passive": np.asarray(model.passive).item(),
    }
    return ControllerComparison(trial.case, runs, errors, fit)


def compare_controllers(
    case: Case,
    controllers: Sequence[ControllerKind]
    | Mapping[str, ControllerKind | AbstractController]
    | None = None,
    progress: Progress | None = None,
) -> ControllerComparison:
    """Simulate the case under each of several controllers. It does not work under `jit` or `grad`.

    Args:
        case: What to run.
        controllers: A list of kinds such as "mpc", or a dictionary from your own names to kinds or
            to any `AbstractController`. The default is the case's, then its `scenario.compare`.
        progress: Called with the runs done and their total. The default is None.

    Example:
        >>> import wecjax
        >>> case = wecjax.load_case(wecjax.example_path("buoy"))
        >>> runs = wecjax.compare_controllers(case, ["moment", "damping"]).runs
        >>> bool(runs["moment"].mean_power > runs["damping"].mean_power)
        True
    """
    if controllers is None:
        controllers = [case.scenario.controller, *case.scenario.compare]
    kinds_only = not isinstance(controllers, str | AbstractController) and all(
        isinstance(name, str) for name in controllers
    )
    if not kinds_only or not controllers:
        raise InputError(
            'controllers must be a list of kinds, such as ["moment", "damping"], or a dictionary '
            "from names to controllers."
        )
    named: Mapping[str, Any] = (
        controllers if isinstance(controllers, Mapping) else {k: k for k in controllers}
    )
    trial, runs, tick = Trial(case), {}, progress or (lambda done, total: None)
    tick(0, len(named))
    for name, given in named.items():
        controller = given if isinstance(given, AbstractController) else trial.controller(given)
        runs[name] = jax.block_until_ready(trial.run(controller))
        tick(len(runs), len(named))
    for name, run in runs.items():
        warn_of_run(case, trial.plant.hydrodynamics, name, run)
    return compared(trial, runs)
