"""What a search maximises. Its numbers are arrays, so that one compilation serves a whole front."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._arrays import floats
from .._case import Case
from .._costs import cable_length, objective_of

# What passing the cap by the front's whole length costs, in typical powers. The linear price holds
# most designs at their caps, and the quadratic one brings back those that start far beyond.
_LINEAR, _QUADRATIC = 2.0, 5.0


def spent(case: Case) -> Float[Array, ""]:
    """What the case's front sets against the energy: cable in m, or the cost for a year."""
    if case.search.front == "cable":
        return cable_length(floats(case.positions))
    assert case.costs is not None
    return floats(case.costs(case))


class Goal(eqx.Module):
    """The case's own objective."""

    def __call__(self, case: Case, power: Float[Array, ""]) -> Float[Array, ""]:
        return objective_of(case)(case, power)


class Capped(Goal):
    """The most power for what may be spent."""

    cap: Float[Array, ""] = eqx.field(converter=floats)
    span: Float[Array, ""] = eqx.field(converter=floats)  # of the whole front
    power: Float[Array, ""] = eqx.field(converter=floats)  # a typical one

    def __call__(self, case: Case, power: Float[Array, ""]) -> Float[Array, ""]:
        excess = jnp.maximum(spent(case) - self.cap, 0) / self.span
        return power - self.power * (_LINEAR * excess + _QUADRATIC * excess**2)
