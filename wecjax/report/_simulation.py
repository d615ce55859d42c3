"""A simulation's figures of merit, for each controller."""

import jax.numpy as jnp

from .._errors import warn
from ..simulation import Trajectory
from ..studies import Case, Trial, solve
from ._summary import Summary, motion_summary, outcome, plain, worst_excess

_NOTABLE_IMBALANCE = 0.005


def _failure(case: Case, kind: str) -> Summary:
    if kind == "moment" and not (plan := solve(case)).solved:
        return outcome(case, plan)
    return {
        "status": "not_converged",
        "message": "the simulation diverged, or its plan failed for the misjudged force. "
        "Shorten simulation.step, or widen the limits.",
    }


def _warn_of_faults(case: Case, kind: str, run: Trajectory) -> None:
    if run.fallbacks:
        warn(
            f"{kind} control found no plan in {run.fallbacks} steps, and used its fallback. "
            "Raise limits.force, or the limits on motion."
        )
    if run.softened:
        warn(f"{kind} control softened its limits on motion in {run.softened} steps.")
    if excess := worst_excess(case.limits.usage(run.peak, run.rms.force)):
        warn(f"under {kind} control the {excess[0]} exceeds its limit by {excess[1]:.1%}.")
    if run.energy_imbalance > _NOTABLE_IMBALANCE:
        warn(
            f"under {kind} control the energy balance is off by {run.energy_imbalance:.1%}. "
            "Shorten simulation.step."
        )


def _run_summary(case: Case, kind: str, run: Trajectory) -> Summary:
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
    if not jnp.isfinite(run.mean_power):
        return figures | _failure(case, kind)
    _warn_of_faults(case, kind, run)
    return {"status": "solved", **figures}


def simulation_summary(trial: Trial, runs: dict[str, Trajectory]) -> Summary:
    case, scenario, radiation = trial.case, trial.case.scenario, trial.simulator.radiation
    controllers = {kind: _run_summary(case, kind, run) for kind, run in runs.items()}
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
