"""What a design costs, and the objectives that weigh that against its energy."""

from collections.abc import Callable
from typing import Any, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arrays import floats
from .._errors import InputError
from .._keys import Converted, check_keys, documents_keys, number
from .._kinds import NonNegative
from ..waves import YEAR
from ._case import Case
from ._search import ObjectiveKind

Objective = Callable[[Case, Float[Array, ""]], Float[Array, ""]]

_MWH_EACH_YEAR = YEAR / 3.6e9  # from one watt


def cable_length(positions: Float[Array, "device 2"]) -> Float[Array, ""]:
    """The shortest tree that joins the devices, by Prim's algorithm."""
    count, fixed = len(positions), jax.lax.stop_gradient(positions)

    def join(state: tuple[Array, Array, Array], _: None) -> tuple[Any, tuple[Array, Array]]:
        newest, reach, source = state  # a reach of NaN marks a device that is joined
        distance = jnp.linalg.norm(fixed - fixed[newest], axis=1)
        source = jnp.where(distance < reach, newest, source)
        reach = jnp.minimum(reach, distance).at[newest].set(jnp.nan)
        nearest = jnp.nanargmin(reach)
        return (nearest, reach, source), (nearest, source[nearest])

    first = jnp.zeros((), int), jnp.full(count, jnp.inf, fixed.dtype), jnp.zeros(count, int)
    ends, starts = jax.lax.scan(join, first, length=count - 1)[1]
    return jnp.sum(jnp.linalg.norm(positions[ends] - positions[starts], axis=1))


def _price(name: str, meaning: str) -> Any:
    return number(f"costs.{name}", NonNegative, meaning, default=0.0)


@documents_keys
class Costs(eqx.Module):
    """A design's cost for one year, in any currency. Any function of a case can replace it."""

    device: Converted[Float[Array, ""]] = _price("device", "The price of each PTO.")
    stroke: Converted[Float[Array, ""]] = _price(
        "stroke", "The price of each m of each PTO's stroke."
    )
    velocity: Converted[Float[Array, ""]] = _price(
        "velocity", "The price of each m/s of each PTO's limit."
    )
    force: Converted[Float[Array, ""]] = _price("force", "The price of each N of each PTO's limit.")
    rms_force: Converted[Float[Array, ""]] = _price(
        "rms_force", "The price of each N of each limit on rms."
    )
    cable: Converted[Float[Array, ""]] = _price(
        "cable", "The price of each m of the shortest tree that joins the devices."
    )
    forecast: Converted[Float[Array, ""]] = _price(
        "forecast", "A forecast costs this over the rms size of the uncertainty's errors."
    )
    generator_force: Converted[Float[Array, ""]] = _price(
        "generator_force", "The price of each N of each generator's limit."
    )
    power: Converted[Float[Array, ""]] = _price("power", "The price of each W of each PTO's limit.")

    def __check_init__(self) -> None:
        check_keys(self)

    def __call__(self, case: Case) -> Float[Array, ""]:
        """The cost of a design for one year, in the currency of the prices.

        Args:
            case: It gives the number of devices, their limits, the layout and the uncertainty.
        """
        total = self.device * case.devices
        for name, limit in case.limits.by_device(case.devices).items():
            if (price := getattr(self, "stroke" if name == "position" else name, None)) is None:
                continue
            total += price * jnp.sum(jnp.where((price > 0) | jnp.isfinite(limit), limit, 0))
        if case.layout is not None:
            total += self.cable * cable_length(floats(case.positions))
        if case.uncertainty is not None:
            errors = case.uncertainty.polytope(case.device.omega).vertices
            total += self.forecast * (jnp.mean(errors.real**2 + errors.imag**2) + 1e-12) ** -0.5
        return total


def objective_of(case: Case) -> Objective:
    """What the search maximises. For the cost of energy that is its negative, for each MWh."""
    search = case.settings.search
    kind, price = search.objective, search.energy_price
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
