"""Why a case is infeasible."""

import dataclasses

import jax.numpy as jnp

from ..qp import Status
from ._case import Case

_BISECTIONS = 10


@dataclasses.dataclass(frozen=True)
class Conflict:
    """The limits that cannot hold together, and the largest share of the uncertainty that can
    be borne. That is None without uncertainty, or if even the forecast sea is infeasible."""

    limits: tuple[str, ...]
    largest_scale: float | None


def find_conflict(case: Case) -> Conflict:
    """Explain an infeasible case, by bisection on the set's scale and by lifting limits."""
    hydrodynamics = case.hydrodynamics()

    def status(case: Case) -> int:
        return int(case.control(hydrodynamics, case.seed).status)

    largest = None
    if (uncertainty := case.uncertainty) is not None:

        def shrunk(share: float) -> Case:
            return case.with_parameters({"uncertainty.scale": share * uncertainty.scale})

        low, high, infeasible = 0.0, 1.0, 1.0
        if status(shrunk(0)) == Status.infeasible:
            infeasible = 0.0
        else:
            for _ in range(_BISECTIONS):  # the feasible scales are an interval, by convexity
                middle = (low + high) / 2
                found = status(shrunk(middle))
                low, high = (middle, high) if found == Status.solved else (low, middle)
                infeasible = middle if found == Status.infeasible else infeasible
            largest = low * float(uncertainty.scale)
        case = shrunk(infeasible)

    needed = []
    for name, limit in reversed(case.limits.given().items()):
        lifted = case.with_parameters({f"limits.{name}": jnp.full_like(limit, jnp.inf)})
        if status(lifted) == Status.infeasible:
            case = lifted
        else:
            needed.insert(0, f"limits.{name}")
    return Conflict(tuple(needed), largest)
