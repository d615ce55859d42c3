"""The questions that take one solve, or a few: the plan, its q-factor, and why it fails."""

import dataclasses
import math

import jax
from jaxtyping import Array, Float

from .._errors import InputError, is_traced
from ..control import (
    AbstractTerm,
    Conflict,
    Limits,
    Plan,
    SolveError,
    failure_of,
    find_conflict_among,
    warn_of_plan,
)
from ..hydro import Hydrodynamics
from ._case import Case, unchecked


def warn_of_result(case: Case, hydrodynamics: Hydrodynamics, plan: Plan) -> None:
    if not is_traced(case):
        radius = math.inf if case.limits.holds_stroke else float(case.radius)
        warn_of_plan(hydrodynamics, plan, case.mechanics.is_ideal, radius)


def failure(case: Case, plan: Plan) -> SolveError | None:
    """Why the case's plan failed; None if it solved, or is traced."""
    return failure_of(plan, case.solver, lambda: find_conflict(case))


def solve(case: Case, *, throw: bool = False) -> Plan:
    """The optimal control of the case's design in its sea.

    Args:
        case: What to solve.
        throw: Whether a failed solve raises `SolveError` with its reason. By default, and always
            under `jit` or `vmap`, it gives a plan of NaN with its `status`.

    Example:
        >>> import wecjax
        >>> plan = wecjax.solve(wecjax.load_case(wecjax.example_path("buoy")), throw=True)
        >>> bool(plan.mean_power > 0)
        True
    """
    hydrodynamics = case.hydrodynamics()
    plan = case.control(hydrodynamics, case.seed)
    if throw and (error := failure(case, plan)) is not None:
        raise error
    warn_of_result(case, hydrodynamics, plan)
    return plan


def solve_quietly(case: Case) -> Plan:
    """`solve`, for a variant of a case whose warnings would only repeat or mislead."""
    return case.control(case.hydrodynamics(), case.seed)


def q_factor(case: Case, plan: Plan) -> Float[Array, ""]:
    """The power of a plan over that of isolated devices, in the same sea under the same limits.

    With uncertainty both are worst cases. It is NaN if the isolated devices are infeasible.

    Args:
        case: A case with a layout.
        plan: Its optimal control.
    """
    if case.layout is None:
        raise InputError("the q-factor needs the isolated device; describe it by a shape.")
    isolated = solve_quietly(unchecked(case, interaction="none"))
    return plan.worst_case_power / isolated.worst_case_power


def find_conflict(case: Case) -> Conflict:
    """Explain an infeasible case, by bisection on the uncertainty's scale and by lifting bounds.

    Args:
        case: A case whose plan has the status `infeasible`.
    """
    case = jax.tree.map(lambda x: jax.lax.stop_gradient(x) if is_traced(x) else x, case)
    hydrodynamics, uncertainty = case.hydrodynamics(), case.uncertainty

    def status(terms: tuple[AbstractTerm, ...], scale: float) -> int:
        scaled = uncertainty and dataclasses.replace(uncertainty, scale=scale)
        variant = unchecked(case, limits=Limits(), terms=terms, uncertainty=scaled)
        return int(variant.control(hydrodynamics, case.seed).status)

    scale = None if uncertainty is None else float(uncertainty.scale)
    return find_conflict_among(case.every_term, case.limits, scale, status)
