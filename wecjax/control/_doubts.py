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
_ROUNDING = 1e-3  # of the power
_LARGEST_TURN = 1.0  # rad
_DRAFT_OVER_MEAN = 1.5  # of a hemisphere, whose mean draft is its volume over its waterplane
_PLAUSIBLE_DRAG, _PLAUSIBLE_EFFICIENCY = 1.0, 0.8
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


def _about(phasors: Any, mean: Any) -> Float[np.ndarray, "instant column"]:
    return _sampled(np.asarray(phasors)) + (0 if mean is None else np.asarray(mean))


def plausible_power(water: Hydrodynamics, plan: Plan) -> float:
    """What an ideal plan's motion would deliver against drag in heave, through lossy PTOs."""
    heaving = np.array([motion == "heave" for motion in water.context.motions] or [False])
    # The stiffness is ρ g times the waterplane's area.
    buoyancy = np.maximum(np.nan_to_num(np.diag(np.asarray(water.stiffness))), 0)
    drag = _PLAUSIBLE_DRAG * heaving * buoyancy / (2 * GRAVITY)
    dragged = drag * np.abs(_about(plan.dof_velocity, None)) ** 3
    power = _about(plan.force, plan.mean and plan.mean.force) * _about(plan.velocity, None)
    own = dragged.shape == power.shape
    power -= dragged if own else dragged.sum(axis=1, keepdims=True) / power.shape[1]
    delivered = np.where(power > 0, power * _PLAUSIBLE_EFFICIENCY, power / _PLAUSIBLE_EFFICIENCY)
    return float(delivered.sum(axis=1).mean())


def _warn_of_ideal(water: Hydrodynamics, plan: Plan) -> None:
    ideal = float(np.asarray(plan.mean_power))
    if ideal > 0 and (kept := plausible_power(water, plan) / ideal) < 0.5:
        share = f"only {kept:.0%}" if kept > 0 else "none"
        warn(
            "the plan is for an ideal machine. With a drag coefficient of 1 in heave and an "
            f"efficiency of 80%, its motion would deliver {share} of this power. Give device.drag "
            "and drivetrain.efficiency, for a plan that knows of them."
        )


def _usage_between_instants(plan: Plan) -> dict[str, np.ndarray]:
    usage = {}
    for name, reading in plan.terms.items():
        if reading.upper is None or reading.upper.shape[-1] > 1:
            continue
        series = _about(reading.phasors, reading.mean)
        series = series if reading.samples is None else np.asarray(reading.samples).T
        lower, upper = np.asarray(reading.lower)[:, 0], np.asarray(reading.upper)[:, 0]
        beyond = np.maximum(series.max(axis=0) - upper, lower - series.min(axis=0))
        size = np.abs(series).max(axis=0) - np.maximum(beyond, 0)  # the limit, if it is symmetric
        usage[name] = 1 + np.maximum(beyond, 0) / np.maximum(size, 1e-30)
    return usage


def warn_of_plan(water: Hydrodynamics, plan: Plan, ideal: bool, radius: float = math.inf) -> None:
    """Every check of a solved plan. A traced one goes unchecked.

    The machine is `ideal` if the user has said nothing of its drag or its losses.
    """
    if type(plan) is DeferredPlan or is_traced((water, plan)) or np.asarray(plan.status):
        return
    if excess := worst_excess(_usage_between_instants(plan)):
        warn(
            f"between collocation instants the {excess[0]} exceeds its limit by {excess[1]:.1%}: "
            "control.collocation_points is too few. Leave it out to stay within 1%, or raise it."
        )
    position = np.asarray(plan.dof_velocity) / (1j * np.asarray(plan.omega)[:, None])
    warn_of_reach(water, np.abs(_about(position, plan.dof_mean)).max(axis=0), radius)
    warn_of_data_error(water, np.asarray(plan.dof_velocity)[: len(water.omega)], plan.mean_power)
    if plan.optimum == "local" and np.asarray(plan.mean_power) < 0:
        warn(
            "the plan draws more power than it delivers. Either the limits force that, or it is a "
            "poor local optimum; raise control.starts to find out."
        )
    if plan.delivered is not None and plan.power_flow is not None:
        loss, delivered = map(np.asarray, plan.power_flow[-2:])
        if loss < -_ROUNDING * abs(delivered):
            warn(
                "the drivetrain delivers more power than it takes from the hull. Its loss function "
                "is negative; make it return the watts that are lost."
            )
    if ideal:
        _warn_of_ideal(water, plan)
