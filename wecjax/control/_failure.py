"""Why a solve failed."""

import dataclasses
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from .._errors import concrete
from ..qp import AbstractSolver, Status
from ._limits import Limits
from ._plan import Plan
from ._terms import AbstractTerm, Bound, Cost

_BISECTIONS = 10

Terms = tuple[AbstractTerm, ...]


@dataclasses.dataclass(frozen=True)
class Conflict:
    """Why a problem is infeasible.

    Args:
        limits: What cannot hold together: a limit as "limits.position", and a term by its name.
        largest_scale: The largest scale of the uncertainty that can be borne. It is None without
            uncertainty, or if even the forecast sea is infeasible.
    """

    limits: tuple[str, ...]
    largest_scale: float | None

    @property
    def message(self) -> str:
        """The reason and the remedy, in words."""
        limits = " and ".join(self.limits)
        if self.largest_scale is None:
            return f"no control can hold {limits} in this sea. Raise one of them."
        return (
            f"the uncertainty is too wide for {limits}. The largest feasible scale of the set is "
            f"{math.floor(1000 * self.largest_scale) / 1000:g}. Lower uncertainty.scale, or raise "
            "a limit."
        )


class SolveError(RuntimeError):
    """A solve failed, and was asked to `throw`.

    Args:
        message: The reason and the remedy.
        status: How the solve ended. The default is `Status.not_converged`.
        conflict: What cannot hold together, if it was infeasible. The default is None.
    """

    def __init__(
        self, message: str, status: Status = Status.not_converged, conflict: Conflict | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.conflict = status, conflict


def _lifted(term: AbstractTerm) -> AbstractTerm:
    """With infinite levels of the same shapes, so that the compiled solver serves again."""
    sides = ("limit", "lower", "upper") if isinstance(term, Bound) else ("limit",)
    levels = {side: level for side in sides if (level := getattr(term, side)) is not None}
    shapes = {side: () if callable(level) else level.shape for side, level in levels.items()}
    return term.with_numbers(
        **{
            side: jnp.full(shape, -jnp.inf if side == "lower" else jnp.inf)
            for side, shape in shapes.items()
        }
    )


def find_conflict_among(
    terms: Terms, limits: Limits, scale: float | None, status: Callable[[Terms, float], int]
) -> Conflict:
    """Bisect on the uncertainty's `scale`, then lift each bound that is not to blame.

    `status` solves under other terms and another scale. `limits` only names its own terms.
    """
    terms = jax.tree.map(lambda x: jax.lax.stop_gradient(x) if isinstance(x, Array) else x, terms)
    largest, infeasible = None, scale or 0.0
    if scale is not None and status(terms, 0.0) == Status.infeasible:
        infeasible = 0.0
    elif scale is not None:
        largest, high = 0.0, scale
        for _ in range(_BISECTIONS):  # the feasible scales are an interval, by convexity
            middle = (largest + high) / 2
            found = status(terms, middle)
            largest, high = (middle, high) if found == Status.solved else (largest, middle)
            infeasible = middle if found == Status.infeasible else infeasible

    needed = []
    for index, term in reversed(list(enumerate(terms))):
        if isinstance(term, Cost):
            continue
        without = (*terms[:index], _lifted(term), *terms[index + 1 :])
        if status(without, infeasible) == Status.infeasible:
            terms = without
        else:
            needed.insert(0, f"limits.{term.name}" if term.name in limits.given() else term.name)
    return Conflict(tuple(needed), largest)


def failure_of(
    plan: Plan, solver: AbstractSolver, conflict: Callable[[], Conflict]
) -> SolveError | None:
    """The error that a plan's status stands for; None if it is solved, or traced."""
    known = concrete(plan.status)
    if known is None or known == Status.solved:
        return None
    if known == Status.infeasible:
        found = conflict()
        return SolveError(found.message, Status.infeasible, found)
    if plan.optimum == "local":
        return SolveError(
            "the nonlinear solver found no plan that holds the limits and meets solver.tolerance, "
            f"{solver.tolerance:g}. There may be none: widen the limits. Otherwise raise "
            "control.starts, or smooth any force or loss that has a jump."
        )
    return SolveError(
        f"the solver did not reach solver.tolerance, {solver.tolerance:g}. Raise it or "
        "solver.max_iterations. Without limits or viscous damping the power may be unbounded; "
        "then add either."
    )
