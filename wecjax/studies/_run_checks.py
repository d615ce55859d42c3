"""What a simulation's record says of its own trustworthiness."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._errors import concrete, is_traced, warn
from ..control import Bound, Cost, SolveError, warn_of_reach, worst_excess
from ..hydro import Hydrodynamics
from ..simulation import Trajectory
from ._case import Case
from ._solve import failure, solve_quietly

_NOTABLE_IMBALANCE = 0.005


def shares_in_run(case: Case, run: Trajectory) -> dict[str, Float[Array, "column time"]]:
    """Each bound's usage at each step after settling.

    It is NaN for a user's own signal or a level that varies, which only a steady motion has.
    """
    series: dict[Any, Array] = {
        "position": run.position,
        "velocity": run.velocity,
        "acceleration": jnp.asarray(jnp.gradient(run.velocity, run.time[1], axis=0)),
        "force": run.force,
    }
    shares = {}
    for term in case.every_term:
        if isinstance(term, Cost):
            continue
        if not isinstance(term.signal, str) or (isinstance(term, Bound) and term.varies):
            shares[term.name] = jnp.full((1, 1), jnp.nan)
            continue
        values = series[term.signal][run.settled :].T
        shape_only = jnp.zeros((len(case.omega), len(values)), complex)
        shares[term.name] = term.reading(case.omega, shape_only, 1).shares_of(values)
    return shares


def run_failure(case: Case, kind: str, run: Trajectory) -> SolveError | None:
    """Why a run has no result; None if it has one, or is traced."""
    finite = concrete(jnp.isfinite(run.mean_power))
    if finite is None or finite:
        return None
    if kind == "moment" and (error := failure(case, solve_quietly(case))) is not None:
        return error
    return SolveError(
        "the simulation diverged, or its plan failed for the misjudged force. "
        "Shorten simulation.step, or widen the limits."
    )


def _warn_of_unused(case: Case) -> None:
    """Settings that the case's own controller ignores. A case file refuses them."""
    scenario = case.scenario
    if scenario.forecast.causal and scenario.controller in ("moment", "mpc"):
        warn(
            f"{scenario.controller} control cannot be causal, so it knew the waves in advance. "
            'Use the controller "receding".'
        )
    if case.uncertainty is not None and "moment" not in (scenario.controller, *scenario.compare):
        warn(f'{scenario.controller} control ignores the uncertainty. Use the controller "moment".')


def warn_of_run(case: Case, hydrodynamics: Hydrodynamics, kind: str, run: Trajectory) -> None:
    if is_traced((case, run)) or not np.isfinite(run.mean_power):
        return
    if kind == case.scenario.controller:
        _warn_of_unused(case)
    if run.fallbacks:
        warn(
            f"{kind} control found no plan in {run.fallbacks} steps, and used its fallback. "
            "Raise limits.force, or the limits on motion."
        )
    if run.softened:
        warn(f"{kind} control softened its limits on motion in {run.softened} steps.")
    if excess := worst_excess(shares_in_run(case, run)):
        warn(f"under {kind} control the {excess[0]} exceeds its limit by {excess[1]:.1%}.")
    if run.energy_imbalance > _NOTABLE_IMBALANCE:
        warn(
            f"under {kind} control the energy balance is off by {run.energy_imbalance:.1%}. "
            "Shorten simulation.step."
        )
    warn_of_reach(hydrodynamics, np.abs(np.asarray(run.dof_position)[run.settled :]).max(axis=0))
