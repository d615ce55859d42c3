"""The one entry point: scale, run a solver, attach derivatives."""

import equinox as eqx
import jax
import jax.numpy as jnp

from ._derivatives import optimal_point, optimal_value
from ._harmonic_form import HarmonicForm
from ._problem import HarmonicQP
from ._scaling import Scaling
from ._solution import AbstractSolver, Iterate, Solution, Status


@eqx.filter_jit
def solve(
    problem: HarmonicQP,
    solver: AbstractSolver,
    warm_start: Iterate | None = None,
    *,
    nan_on_failure: bool = True,
) -> Solution:
    """Solve `problem`. The result's `x` and `value` differentiate in forward and reverse mode.

    A caller with its own fallback turns off `nan_on_failure`, which would reach its derivatives.
    """
    scaling = Scaling.of(problem)
    scaled = scaling.problem(problem)
    cold = Iterate.cold(scaled)
    start = cold if warm_start is None else scaling.iterate(warm_start)
    fixed, start, cold = jax.lax.stop_gradient((scaled, start, cold))
    outcome = solver.run(fixed, start)

    solved = outcome.status == Status.solved
    iterate = jax.tree.map(lambda *pair: jnp.where(solved, *pair), outcome.iterate, cold)
    form = HarmonicForm(scaled)
    u, duals = optimal_point(form, *HarmonicForm(fixed).flatten(iterate))
    # A factor, unlike a selection, carries the failure into derivatives too.
    validity = jnp.where(solved | (not nan_on_failure), 1, jnp.nan).astype(u.dtype)
    return Solution(
        x=form.phasors(u) * (scaling.unknown * validity),
        value=optimal_value(form, u, duals) * (scaling.objective * validity),
        status=outcome.status,
        iterations=outcome.iterations,
        iterate=scaling.inverse().iterate(iterate),
    )
