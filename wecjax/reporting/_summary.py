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


def motion_summary(
    case: Case | None, result: Motion | Trajectory, terms: dict[str, TermRecord], dof_peak: Any
) -> Summary:
    """The keys that a plan and a simulation share."""
    peaks = {name: np.asarray(values) for name, values in result.peak._asdict().items()}
    limits = {name: term.as_limit(name) for name, term in terms.items()}
    positions = None if case is None else case.positions
    return {
        "device_power": result.device_power,
        "peak": {name: values.max() for name, values in peaks.items()},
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
    summary["mean_power"] = plan.mean_power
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
