"""Warnings of a motion that solves the equations, but takes them where they do not hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Complex, Float

from .._errors import is_traced, warn
from ..hydro import RIGID_DOFS, Hydrodynamics, warn_of_data_error
from ..waves import GRAVITY
from ._deferred import DeferredPlan
from ._plan import Plan

_NOTABLE_EXCESS = 0.05
_LARGEST_TURN = 1.0  # rad
_DRAFT_OVER_MEAN = 1.5  # of a hemisphere, whose mean draft is its volume over its waterplane
_INSTANTS_PER_HARMONIC = 32  # misses a peak by under 0.5%


def worst_excess(usage: Mapping[str, Any]) -> tuple[str, float] | None:
    """The term furthest beyond its bound and by what share, if that is notable."""
    excess = {
        name: float(np.nan_to_num(np.asarray(shares)).max(initial=0)) - 1
        for name, shares in usage.items()
    }
    worst = max(excess, key=excess.__getitem__, default=None)
    return (worst, excess[worst]) if worst and excess[worst] > _NOTABLE_EXCESS else None


def _draft(water: Hydrodynamics, dof: int) -> float:
    if water.context.drafts:
        return water.context.drafts[dof]
    mass, stiffness = (np.asarray(matrix)[dof, dof] for matrix in (water.mass, water.stiffness))
    # A file does not give the draft, but a floating body's mass and stiffness imply it.
    return _DRAFT_OVER_MEAN * GRAVITY * mass / stiffness if stiffness > 0 < mass else math.inf


def warn_of_reach(
    water: Hydrodynamics, dof_peak: Float[np.ndarray, " dof"], radius: float = math.inf
) -> None:
    """Warn of the displacement furthest beyond linear theory. `radius` bounds any translation."""
    if is_traced((water, dof_peak)):
        return
    worst_share, worst = 1.0, ""
    for dof, motion in enumerate(water.context.motions):
        peak = float(dof_peak[dof])
        if motion in RIGID_DOFS[3:]:
            bounds = {f"rad in {motion}": _LARGEST_TURN}
        else:
            bounds = {"m, more than the device's radius": radius}
        if motion == "heave":
            draft, about = _draft(water, dof), "" if water.context.drafts else "about "
            # A limit that equals the draft may be passed by 1% between the instants.
            bounds[f"m, more than the draft of {about}{draft:.3g} m"] = 1.02 * draft
        for description, bound in bounds.items():
            if peak / bound > worst_share:
                worst_share, worst = peak / bound, f"{peak:.3g} {description}"
    if worst:
        warn(
            f"the motion reaches {worst}, where linear theory does not hold. "
            "Set limits.position lower."
        )


def _sampled(
    phasors: Complex[np.ndarray, "harmonic column"],
) -> Float[np.ndarray, "instant column"]:
    # In NumPy, so that a check compiles nothing.
    count = _INSTANTS_PER_HARMONIC * len(phasors)
    return np.fft.irfft(np.pad(phasors, ((1, 0), (0, 0))), count, axis=0) * count / 2


def _usage_between_instants(plan: Plan) -> dict[str, np.ndarray]:
    usage = {}
    for name, reading in plan.terms.items():
        if reading.upper is None or reading.upper.shape[-1] > 1:
            continue
        series = _sampled(np.asarray(reading.phasors))
        lower, upper = np.asarray(reading.lower)[:, 0], np.asarray(reading.upper)[:, 0]
        beyond = np.maximum(series.max(axis=0) - upper, lower - series.min(axis=0))
        size = np.abs(series).max(axis=0) - np.maximum(beyond, 0)  # the limit, if it is symmetric
        usage[name] = 1 + np.maximum(beyond, 0) / np.maximum(size, 1e-30)
    return usage


def warn_of_plan(water: Hydrodynamics, plan: Plan, radius: float = math.inf) -> None:
    """Every check of a solved plan. A traced one goes unchecked."""
    if type(plan) is DeferredPlan or is_traced((water, plan)) or np.asarray(plan.status):
        return
    if excess := worst_excess(_usage_between_instants(plan)):
        warn(
            f"between collocation instants the {excess[0]} exceeds its limit by {excess[1]:.1%}: "
            "control.collocation_points is too few. Leave it out to stay within 1%."
        )
    position = np.asarray(plan.dof_velocity) / (1j * np.asarray(plan.omega)[:, None])
    warn_of_reach(water, np.abs(_sampled(position)).max(axis=0), radius)
    warn_of_data_error(water, plan.dof_velocity, plan.mean_power)
