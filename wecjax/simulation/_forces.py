"""Forces that the linear model leaves out. They act on the degrees of freedom, and each number
may also be one for each of those."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arrays import floats, optional_floats
from ._controller import Devices

# From time, position and velocity to the force on each device, positive along the motion's axis.
Force = Callable[[Float[Array, ""], Devices, Devices], Devices]


class Drag(eqx.Module):
    """−coefficient · v|v|, on the device's own velocity. The coefficient is ½ ρ Cd · area."""

    coefficient: Float[Array, "#device"] = eqx.field(converter=floats)

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        return -self.coefficient * velocity * jnp.abs(velocity)


class Mooring(eqx.Module):
    """A linear spring and damper to the sea bed."""

    stiffness: Float[Array, "#device"] = eqx.field(converter=floats)
    damping: Float[Array, "#device"] = eqx.field(converter=floats, default=0.0)

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        return -self.stiffness * position - self.damping * velocity


class EndStop(eqx.Module):
    """A spring beyond ± `stroke`. Its force grows by the share `dissipation` for each m/s into
    the stop (Hunt and Crossley's damping), so it has no jump at contact and never pulls.

    With a PTO's `kinematics` it acts on that PTO's stroke.
    """

    stroke: Float[Array, "#device"] = eqx.field(converter=floats)
    stiffness: Float[Array, "#device"] = eqx.field(converter=floats)
    dissipation: Float[Array, "#device"] = eqx.field(converter=floats, default=0.5)
    kinematics: Float[Array, "device dof"] | None = eqx.field(
        converter=optional_floats, default=None
    )

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        rows = jnp.eye(len(position)) if self.kinematics is None else self.kinematics
        position, velocity = rows @ position, rows @ velocity
        depth = position - jnp.clip(position, -self.stroke, self.stroke)
        inwards = jnp.sign(position) * velocity
        return -(self.stiffness * depth * jnp.maximum(1 + self.dissipation * inwards, 0)) @ rows
