"""A simulation's figures of merit, for each controller."""

import numpy as np

from ..studies import ControllerComparison, run_terms
from ._summary import Summary, motion_summary, plain, status_summary


def _run_summary(comparison: ControllerComparison, name: str) -> Summary:
    case, run = comparison.case, comparison.runs[name]
    dof_peak = np.abs(np.asarray(run.dof_position)[run.settled :]).max(axis=0)
    return {
        **status_summary(comparison.errors.get(name)),
        "mean_power": run.mean_power,
        **motion_summary(case, run, run_terms(run, case), dof_peak),
        "energy_imbalance": run.energy_imbalance,
        "fallbacks": run.fallbacks,
        "softened": run.softened,
    }


def simulation_summary(comparison: ControllerComparison) -> Summary:
    controllers = {name: _run_summary(comparison, name) for name in comparison.runs}
    (first, run), *_ = comparison.runs.items()
    scenario = comparison.case and comparison.case.scenario
    return plain(
        {
            **controllers[first],
            "controller": first,
            "controllers": controllers,
            "duration": scenario.duration if scenario else run.time[-1],
            "settle": scenario.settle if scenario else run.time[run.settled],
            "step": run.time[1],
            "radiation_fit": comparison.radiation_fit,
        }
    )
