"""Results as plain dictionaries: the keys that `--json` prints."""

import math
from typing import Any

import jax
import numpy as np

from ..control import Motion, Plan, SolveError
from ..moments import default_instants
from ..simulation import Trajectory
from ..studies import (
    Assessment,
    Case,
    Pattern,
    Robustness,
    Sensitivities,
    TermRecord,
    further_series,
    motion_terms,
    units_of,
)

Summary = dict[str, Any]

_TERM_KEYS = ("signal", "unit", "peak", "usage", "cost", "shadow_price")


def plain(value: Any) -> Any:
    """Lists and numbers that JSON can hold; NaN and infinity become None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | jax.Array | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def status_summary(error: SolveError | None) -> Summary:
    if error is None:
        return {"status": "solved"}
    summary: Summary = {"status": error.status.name, "message": str(error)}
    if error.conflict is not None:
        summary["conflicting_limits"] = list(error.conflict.limits)
        summary["largest_feasible_scale"] = error.conflict.largest_scale
    return summary


def _terms_summary(terms: dict[str, TermRecord]) -> Summary:
    return {name: {key: getattr(term, key) for key in _TERM_KEYS} for name, term in terms.items()}


def _further_peaks(result: Motion | Trajectory) -> tuple[Summary, Summary]:
    """Those of each column, and those of the whole array."""
    series = further_series(result)
    if isinstance(result, Trajectory):
        velocity, force = (np.asarray(x)[result.settled :] for x in (result.velocity, result.force))
        own = {name: np.abs(x[result.settled :]).max(axis=0) for name, x in series.items()}
    else:
        _, velocity, force = (np.asarray(x).T for x in result.sampled(result.peak_instants))
        own = {name: np.asarray(result.signals[name].peak) for name in series}
    power, own = force * velocity, {"generator_force": np.abs(force).max(axis=0)} | own
    own |= {"power": power.max(axis=0), "reverse_power": np.maximum(-power.min(axis=0), 0)}
    whole = {"array_force": np.abs(force.sum(axis=1)).max(), "array_power": power.sum(axis=1).max()}
    return own, whole


def motion_summary(
    case: Case | None, result: Motion | Trajectory, terms: dict[str, TermRecord], dof_peak: Any
) -> Summary:
    """The keys that a plan and a simulation share."""
    peaks = {name: np.asarray(values) for name, values in result.peak._asdict().items()}
    own_peaks, array_peaks = _further_peaks(result)
    peaks |= own_peaks
    if (relative := terms.get("relative_position")) is not None and relative.peak is not None:
        peaks.setdefault("relative_position", relative.peak)
    limits = {name: term.as_limit(name) for name, term in terms.items()}
    if case is not None:
        limits |= case.limits.given() | case.limits.by_device(case.devices)
    positions = None if case is None else case.positions
    return {
        "device_power": result.device_power,
        "mechanical_power": result.mechanical_power,
        "power_flow": result.power_flow and result.power_flow._asdict(),
        "reactive_power": result.reactive_power,
        "peak_to_mean": result.peak_to_mean,
        "peak": {name: values.max() for name, values in peaks.items()} | array_peaks,
        "device_peak": peaks,
        "rms_force": result.rms.force,
        "dof_peak": dof_peak,
        "units": units_of(case),
        "limits": {name: limit for name, limit in limits.items() if limit is not None},
        "terms": _terms_summary(terms),
        "positions": positions,
        "interaction": None if case is None or positions is None else case.interaction,
    }


def _outcome(found: Assessment) -> Summary:
    plan, summary = found.plan, status_summary(found.error)
    if not isinstance(plan, Plan):
        return summary | {"mean_power": plan.device_power.sum()}
    summary |= {"mean_power": plan.mean_power, "optimum": plan.optimum}
    if plan.vertex_weights.size if found.case is None else found.case.uncertainty is not None:
        summary["worst_case_power"] = plan.worst_case_power
    if any(reading.weight is not None for reading in plan.terms.values()):
        summary["objective"] = plan.objective
    return summary


def _robustness_summary(found: Robustness) -> Summary:
    return {
        "worst_case_peak": found.worst_case_peak["robust"],
        "binding_vertices": found.binding_vertices,
        "price_of_robustness": found.price,
        "nominal_control": {
            "mean_power": found.nominal.mean_power,
            "worst_case_power": found.worst_case_power["nominal"],
            "worst_case_peak": found.worst_case_peak["nominal"],
        },
    }


def plan_summary(found: Assessment) -> Summary:
    case, plan, harmonics = found.case, found.plan, len(found.plan.omega)
    summary = {
        **_outcome(found),
        **motion_summary(case, plan, motion_terms(plan, case), getattr(plan, "dof_peak", None)),
        "pto_loss": np.asarray(plan.loss) @ np.square(np.asarray(plan.rms.force)),
        "q_factor": found.q_factor,
        "upper_bound": found.upper_bound,
        "grid_error": found.grid_error,
        "mean": plan.mean and {"position": plan.mean.position, "force": plan.mean.force},
        "period": 2 * np.pi / np.asarray(plan.omega)[0],
        "harmonics": harmonics,
        "collocation_points": case and (case.collocation_points or default_instants(harmonics)),
        "iterations": getattr(plan, "iterations", None),
    }
    if found.robustness is not None:
        summary |= _robustness_summary(found.robustness)
    if case is not None and isinstance(case.layout, Pattern):
        summary["spacing"] = case.layout.spacing
    return plain(summary)


def sensitivity_summary(found: Sensitivities) -> Summary:
    outcome = found.outcome
    assert outcome is not None and isinstance(outcome.plan, Plan)
    return plain(
        {
            **_outcome(outcome),
            "gradient": found.gradient,
            "parameters": found.values,
            "elasticities": found.elasticities,
            "shadow_prices": outcome.plan.shadow_prices,
            "terms": _terms_summary(motion_terms(outcome.plan, outcome.case)),
            "propagation": found.propagation,
        }
    )
