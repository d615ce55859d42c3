"""A simulation's figures of merit, for each controller."""

import jax.numpy as jnp

from ..simulation import Trajectory
from ..studies import Trial, run_failure, warn_of_run
from ._summary import Summary, failure_summary, motion_summary, plain


def _run_summary(trial: Trial, kind: str, run: Trajectory) -> Summary:
    case = trial.case
    dof_peak = jnp.abs(run.dof_position[run.settled :]).max(axis=0)
    figures = {
        "mean_power": run.mean_power,
        "device_power": run.device_power,
        **motion_summary(case, run.peak, run.rms.force, dof_peak),
        "reactive_power": run.reactive_power,
        "peak_to_mean": run.peak_to_mean,
        "energy_imbalance": run.energy_imbalance,
        "fallbacks": run.fallbacks,
        "softened": run.softened,
    }
    if (error := run_failure(case, kind, run)) is not None:
        return figures | failure_summary(error)
    warn_of_run(case, trial.plant.hydrodynamics, kind, run)
    return {"status": "solved", **figures}


def simulation_summary(trial: Trial, runs: dict[str, Trajectory]) -> Summary:
    scenario, radiation = trial.case.scenario, trial.simulator.radiation
    controllers = {kind: _run_summary(trial, kind, run) for kind, run in runs.items()}
    return plain(
        {
            **controllers[scenario.controller],
            "controller": scenario.controller,
            "controllers": controllers,
            "duration": scenario.duration,
            "settle": scenario.settle,
            "step": runs[scenario.controller].time[1],
            "radiation_fit": {
                "poles": len(radiation.poles),
                "error": radiation.error,
                "passive": radiation.passive,
            },
        }
    )
