"""Results as plain dictionaries: the keys that `--json` prints."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from .._signals import Signals
from ..control import Plan, SolveError
from ..moments import default_instants
from ..qp import Status
from ..studies import Case, Pattern, elasticities, failure, propagate, q_factor
from ._robustness import Robustness

Summary = dict[str, Any]


def plain(value: Any) -> Any:
    """Lists and numbers that JSON can hold; NaN and infinity become None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | jax.Array | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def failure_summary(error: SolveError) -> Summary:
    summary: Summary = {"status": error.status.name, "message": str(error)}
    if error.conflict is not None:
        summary["conflicting_limits"] = list(error.conflict.limits)
        summary["largest_feasible_scale"] = error.conflict.largest_scale
    return summary


def motion_summary(case: Case, peak: Signals, rms_force: Array, dof_peak: Array) -> Summary:
    """The keys that a plan and a simulation share."""
    peaks = {name: np.asarray(values) for name, values in peak._asdict().items()}
    return {
        "peak": {name: values.max() for name, values in peaks.items()},
        "device_peak": peaks,
        "rms_force": rms_force,
        "dof_peak": dof_peak,
        "units": case.units,
        "limits": case.limits.by_device(len(peak.force)),
        "positions": case.positions,
        "interaction": None if case.layout is None else case.interaction,
    }


def outcome(case: Case, plan: Plan) -> Summary:
    status = Status(int(plan.status))
    keys = {"status": status.name, "mean_power": plan.mean_power}
    if case.uncertainty is not None:
        keys["worst_case_power"] = plan.worst_case_power
    return keys if (error := failure(case, plan)) is None else keys | failure_summary(error)


def plan_summary(case: Case, plan: Plan) -> Summary:
    harmonics, peak, rms_force = len(plan.omega), plan.peak, plan.rms.force
    known_alone = case.layout is not None and plan.solved
    summary = {
        **outcome(case, plan),
        "device_power": plan.device_power,
        "pto_loss": np.asarray(plan.loss) @ np.square(rms_force),
        **motion_summary(case, peak, rms_force, plan.dof_peak),
        "q_factor": q_factor(case, plan) if known_alone else None,
        "period": 2 * np.pi / np.asarray(plan.omega)[0],
        "harmonics": harmonics,
        "collocation_points": case.collocation_points or default_instants(harmonics),
        "iterations": plan.iterations,
    }
    if case.uncertainty is not None and plan.solved:
        summary |= Robustness(case, case.uncertainty, plan).summary()
    if isinstance(case.layout, Pattern):
        summary["spacing"] = case.layout.spacing
    return plain(summary)


def sensitivity_summary(case: Case, plan: Plan, gradient: dict[str, Array]) -> Summary:
    values, spread = case.parameters(), None
    if case.deviations:
        deviation, shares = propagate(gradient, case.deviations)
        spread = {"power_std": deviation, "variance_shares": shares}
    return plain(
        {
            **outcome(case, plan),
            "gradient": {key: gradient[key] for key in values},
            "parameters": values,
            "elasticities": elasticities(case, plan.worst_case_power, gradient),
            "shadow_prices": plan.shadow_prices,
            "propagation": spread,
        }
    )
