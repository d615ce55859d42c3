"""Results as plain dictionaries: the keys that `--json` prints."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from .._errors import warn
from ..control import Plan
from ..hydro import DeviceOperators
from ..moments import default_instants
from ..qp import Status
from ..studies import Case, Optimization, Pattern, q_factor

Summary = dict[str, Any]

_NOTABLE_EXCESS = 0.05


def _plain(value: Any) -> Any:
    """Lists and numbers that JSON can hold; NaN and infinity become None."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | jax.Array | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _explain_failure(case: Case, status: Status) -> str:
    if status == Status.infeasible:
        return (
            "no force within limits.force keeps the motion within its limits in this sea. "
            "Raise limits.force, or the limits on position and velocity."
        )
    return (
        f"the solver did not reach solver.tolerance, {case.solver.tolerance:g}. Raise it or "
        "solver.max_iterations. Without limits or viscous damping the power may be unbounded; "
        "then add either."
    )


def _warn_of_peaks(case: Case, peak: dict[str, np.ndarray]) -> None:
    limits = case.limits.given()
    excess = {name: float(np.max(peak[name] / limit)) - 1 for name, limit in limits.items()}
    worst = max(excess, key=excess.__getitem__, default=None)
    if worst is not None and excess[worst] > _NOTABLE_EXCESS:
        warn(
            f"between collocation instants the {worst} exceeds its limit by {excess[worst]:.1%}: "
            "control.collocation_points is too few. Leave it out to stay within 1%."
        )
    if isinstance(case.device, DeviceOperators) and "position" not in limits:
        stroke, radius = peak["position"].max(), float(case.device.radius)
        if stroke > radius:
            warn(
                f"the motion reaches {stroke:.3g} m, more than the device's radius, where linear "
                "theory does not hold. Set limits.position."
            )


def _outcome(case: Case, plan: Plan) -> Summary:
    status = Status(int(plan.status))
    outcome = {"status": status.name, "mean_power": plan.mean_power}
    if status != Status.solved:
        outcome["message"] = _explain_failure(case, status)
    return outcome


def plan_summary(case: Case, plan: Plan) -> Summary:
    harmonics, devices = plan.velocity.shape
    peak = {name: np.asarray(values) for name, values in plan.peak._asdict().items()}
    if plan.solved:
        _warn_of_peaks(case, peak)
    known_alone = case.layout is not None and plan.solved
    summary = {
        **_outcome(case, plan),
        "device_power": plan.device_power,
        "peak": {name: values.max() for name, values in peak.items()},
        "device_peak": peak,
        "limits": case.limits.by_device(devices),
        "q_factor": q_factor(case, plan) if known_alone else None,
        "positions": case.positions,
        "period": 2 * np.pi / plan.omega[0],
        "harmonics": harmonics,
        "collocation_points": case.collocation_points or default_instants(harmonics),
        "iterations": plan.iterations,
    }
    if isinstance(case.layout, Pattern):
        summary["spacing"] = case.layout.spacing
    return _plain(summary)


def sensitivity_summary(case: Case, plan: Plan, gradient: dict[str, Array]) -> Summary:
    values = case.parameters()
    ordered = {key: gradient[key] for key in values}
    return _plain({**_outcome(case, plan), "gradient": ordered, "parameters": values})


def optimization_summary(result: Optimization) -> Summary:
    summary: Summary = {
        **_outcome(result.final, result.final_plan),
        "initial": plan_summary(result.initial, result.initial_plan),
        "final": plan_summary(result.final, result.final_plan),
        "history": result.history,
        "validation": None,
    }
    if (unseen := result.validation) is not None and unseen.solved.any():
        gain, interval = unseen.gain()
        summary["validation"] = {
            "realisations": unseen.solved.sum(),
            "failed": (~unseen.solved).sum(),
            "initial_mean_power": unseen.initial[unseen.solved].mean(),
            "final_mean_power": unseen.final[unseen.solved].mean(),
            "gain": gain,
            "gain_interval": [gain - interval, gain + interval],
        }
    return _plain(summary)
