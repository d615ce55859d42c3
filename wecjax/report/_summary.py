"""Results as plain dictionaries: the keys that `--json` prints."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from .._errors import warn
from .._signals import Signals
from ..control import Plan
from ..hydro import Hydrodynamics
from ..moments import default_instants
from ..qp import Status
from ..studies import Case, Pattern, elasticities, find_conflict, propagate, q_factor
from ._robustness import Robustness

Summary = dict[str, Any]

_NOTABLE_EXCESS = 0.05


def plain(value: Any) -> Any:
    """Lists and numbers that JSON can hold; NaN and infinity become None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | jax.Array | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _failure(case: Case, status: Status) -> Summary:
    if status == Status.not_converged:
        return {
            "message": f"the solver did not reach solver.tolerance, {case.solver.tolerance:g}. "
            "Raise it or solver.max_iterations. Without limits or viscous damping the power may "
            "be unbounded; then add either."
        }
    conflict = find_conflict(case)
    limits, scale = " and ".join(conflict.limits), conflict.largest_scale
    message = f"no control can hold {limits} in this sea. Raise one of them."
    if scale is not None:
        message = (
            f"the uncertainty is too wide for {limits}. The largest feasible scale of the set is "
            f"{math.floor(1000 * scale) / 1000:g}. Lower uncertainty.scale, or raise a limit."
        )
    return {
        "message": message,
        "conflicting_limits": list(conflict.limits),
        "largest_feasible_scale": scale,
    }


def worst_excess(usage: Mapping[str, Any]) -> tuple[str, float] | None:
    """The signal furthest beyond its limit and by what share, if that is notable."""
    excess = {name: float(np.asarray(shares).max()) - 1 for name, shares in usage.items()}
    worst = max(excess, key=excess.__getitem__, default=None)
    return (worst, excess[worst]) if worst and excess[worst] > _NOTABLE_EXCESS else None


def _warn_of_peaks(case: Case, peak: Signals, rms_force: Array) -> None:
    if excess := worst_excess(case.limits.usage(peak, rms_force)):
        warn(
            f"between collocation instants the {excess[0]} exceeds its limit by {excess[1]:.1%}: "
            "control.collocation_points is too few. Leave it out to stay within 1%."
        )
    if not isinstance(case.device, Hydrodynamics) and case.limits.position is None:
        stroke, size = np.max(peak.position), 1 if case.angular else float(case.device.radius)
        if stroke > size:
            reach = "rad" if case.angular else "m, more than the device's radius"
            warn(
                f"the motion reaches {stroke:.3g} {reach}, where linear theory does not hold. "
                "Set limits.position."
            )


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
    return keys if status == Status.solved else keys | _failure(case, status)


def plan_summary(case: Case, plan: Plan) -> Summary:
    harmonics, peak, rms_force = len(plan.omega), plan.peak, plan.rms.force
    if plan.solved:
        _warn_of_peaks(case, peak, rms_force)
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
