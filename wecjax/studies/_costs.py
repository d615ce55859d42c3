"""What a design costs, and the objectives that weigh that against its energy."""

from collections.abc import Callable
from typing import get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arrays import floats
from .._errors import InputError
from ..hydro import Hydrodynamics
from ..waves import YEAR
from ._case import Case
from ._settings import ObjectiveKind

Objective = Callable[[Case, Float[Array, ""]], Float[Array, ""]]

_MWH_EACH_YEAR = YEAR / 3.6e9  # from one watt


def cable_length(positions: Float[Array, "device 2"]) -> Float[Array, ""]:
    """The shortest tree that joins the devices, by Prim's algorithm."""
    count = len(positions)
    distance = jnp.sqrt(jnp.sum((positions[:, None] - positions) ** 2, axis=-1) + jnp.eye(count))

    def join(joined: Array, _: None) -> tuple[Array, Array]:
        reach = jnp.where(joined[:, None] & ~joined, distance, jnp.inf)
        nearest = jnp.argmin(reach)
        return joined.at[nearest % count].set(True), reach.ravel()[nearest]

    return jnp.sum(jax.lax.scan(join, jnp.arange(count) == 0, length=count - 1)[1])


class Costs(eqx.Module):
    """A design's cost for one year, in any currency. Any function of a case can replace it.

    Each PTO costs `device`, plus a price for each unit of its limits: `stroke` for each m,
    `velocity` for each m/s, `force` and `rms_force` for each N. `cable` is for each metre of the
    shortest tree between the devices. A forecast costs `forecast` over the rms size of its errors.
    """

    device: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    stroke: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    velocity: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    force: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    rms_force: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    cable: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    forecast: Float[Array, ""] = eqx.field(converter=floats, default=0.0)

    def __call__(self, case: Case) -> Float[Array, ""]:
        total = self.device * case.devices
        for name, limit in case.limits.by_device(case.devices).items():
            price = self.stroke if name == "position" else getattr(self, name)
            total += price * jnp.sum(jnp.where((price > 0) | jnp.isfinite(limit), limit, 0))
        if not isinstance(case.device, Hydrodynamics):
            total += self.cable * cable_length(floats(case.positions))
        if case.uncertainty is not None:
            errors = case.uncertainty.polytope(case.device.omega).vertices
            total += self.forecast * (jnp.mean(errors.real**2 + errors.imag**2) + 1e-12) ** -0.5
        return total


def objective_of(case: Case) -> Objective:
    """What the search maximises. For the cost of energy that is its negative, for each MWh."""
    kind, price = case.search.objective, case.search.energy_price
    if callable(kind):
        return kind
    if kind not in get_args(ObjectiveKind):
        raise InputError(f"objective is {kind!r}; choose from {get_args(ObjectiveKind)}.")
    if kind in ("power", "annual_energy"):
        return lambda _, power: power * (1 if kind == "power" else YEAR)
    if case.costs is None or (kind == "net_value" and not price > 0):
        wanted = ", with energy_price" * (kind == "net_value")
        raise InputError(f"the objective {kind} needs prices. Add [costs]{wanted}.")

    def priced(case: Case, power: Array) -> Array:
        assert case.costs is not None
        cost, energy = case.costs(case), _MWH_EACH_YEAR * power
        return price * energy - cost if kind == "net_value" else -cost / jnp.maximum(energy, 1e-9)

    return priced
