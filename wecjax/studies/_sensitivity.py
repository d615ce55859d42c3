"""How the optimal power depends on every number in a case."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arrays import floats
from .._errors import InputError
from ..control import Plan
from ..hydro import Hydrodynamics
from ._case import Case, solve

ByKey = dict[str, Float[Array, "..."]]


@eqx.filter_jit
def sensitivity(case: Case) -> tuple[Plan, ByKey]:
    """The plan, and the derivative of its power by each of `case.parameters()`.

    With uncertainty, that is the worst-case power.
    """

    def power(values: dict[str, Array]) -> tuple[Array, Plan]:
        # The positions move both by themselves and with their pattern.
        varied = case.with_parameters({k: v for k, v in values.items() if k != "layout.positions"})
        if case.positions is not None:
            shift = values["layout.positions"] - case.positions
            varied = varied.with_parameters({"layout.positions": shift + floats(varied.positions)})
        plan = solve(varied)
        return plan.worst_case_power, plan

    gradient, plan = jax.grad(power, has_aux=True)(case.parameters())
    return plan, gradient


def elasticities(case: Case, power: Any, gradient: ByKey) -> ByKey:
    """The % change in power for a 1% rise. Positions and angles have no natural zero, so there
    the rise is 1% of a diameter, or of a radian."""
    sizes = {key: jnp.where(jnp.isinf(value), 0, value) for key, value in case.parameters().items()}
    sizes |= {key: jnp.degrees(1.0) for key in sizes if key.endswith("_deg")}
    if not isinstance(case.device, Hydrodynamics):
        sizes["layout.positions"] = 2 * case.device.radius
    return {key: size * gradient[key] / power for key, size in sizes.items()}


def propagate(gradient: ByKey, deviations: Mapping[str, Any]) -> tuple[Float[Array, ""], ByKey]:
    """To first order: the standard deviation of the power, and each key's share of its variance.

    `deviations` holds standard deviations by key. All entries err independently.
    """
    variances = {}
    for key, deviation in deviations.items():
        if key not in gradient or jnp.shape(floats(deviation)) not in ((), gradient[key].shape):
            raise InputError(
                f"sensitivity.std: {key} is not a parameter of this shape. The case has "
                f"{', '.join(gradient)}."
            )
        variances[key] = jnp.sum((gradient[key] * floats(deviation)) ** 2)
    total = sum(variances.values(), jnp.zeros(()))
    return jnp.sqrt(total), {key: variance / total for key, variance in variances.items()}
