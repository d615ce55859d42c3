"""Forces that the linear model leaves out. They act on the degrees of freedom, and each number
may also be one for each of those."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._arrays import floats, optional_floats
from .._errors import InputError, require_positive
from ._controller import Devices


def _each(name: str, value: Array, motion: Devices) -> Array:
    """`value`, which is one number or one for each entry of `motion`."""
    if value.shape not in ((), (1,), motion.shape[-1:]):
        raise InputError(
            f"{name} has the shape {value.shape}, but acts on {motion.shape[-1]} motions. "
            "Give one number, or one for each."
        )
    return value


class Drag(eqx.Module):
    """The force −coefficient · v|v|, on the device's own velocity.

    Args:
        coefficient: ½ ρ Cd · area, in N/(m/s)²: one number, or one for each degree of freedom.
    """

    coefficient: Float[Array, "#device"] = eqx.field(converter=floats)

    def __check_init__(self) -> None:
        require_positive("the drag's coefficient", self.coefficient, or_zero=True)

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        """The force on each degree of freedom, in N.

        Args:
            time: In s. It has no effect.
            position: In m. It has no effect.
            velocity: Of each degree of freedom, in m/s.
        """
        return (
            -_each("the drag's coefficient", self.coefficient, velocity)
            * velocity
            * jnp.abs(velocity)
        )


class Mooring(eqx.Module):
    """A linear spring and damper to the sea bed.

    Args:
        stiffness: In N/m: one number, or one for each degree of freedom.
        damping: In N/(m/s), likewise. The default is 0.
    """

    stiffness: Float[Array, "#device"] = eqx.field(converter=floats)
    damping: Float[Array, "#device"] = eqx.field(converter=floats, default=0.0)

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        """The force on each degree of freedom, in N.

        Args:
            time: In s. It has no effect.
            position: Of each degree of freedom, in m.
            velocity: Of each degree of freedom, in m/s.
        """
        stiffness = _each("the mooring's stiffness", self.stiffness, position)
        damping = _each("the mooring's damping", self.damping, velocity)
        return -stiffness * position - damping * velocity


class EndStop(eqx.Module):
    """A spring at each end of the stroke.

    It has Hunt and Crossley's damping, so its force has no jump at contact and never pulls. Each
    number may also be one for each stroke.

    Args:
        stroke: How far the motion may go either way before it meets the spring, in m.
        stiffness: The spring's, in N/m. By default a `Case` that is made from a `Device` chooses
            it; elsewhere it must be given.
        dissipation: The share by which the force grows for each m/s into the stop. The default is
            0.5.
        kinematics: A PTO's, to make the stop act on that PTO's stroke. By default it acts on each
            degree of freedom.
    """

    stroke: Float[Array, "#device"] = eqx.field(converter=floats)
    stiffness: Float[Array, "#device"] | None = eqx.field(converter=optional_floats, default=None)
    dissipation: Float[Array, "#device"] = eqx.field(converter=floats, default=0.5)
    kinematics: Float[Array, "device dof"] | None = eqx.field(
        converter=optional_floats, default=None
    )

    def __call__(self, time: Float[Array, ""], position: Devices, velocity: Devices) -> Devices:
        """The force on each degree of freedom, in N.

        Args:
            time: In s. It has no effect.
            position: Of each degree of freedom, in m.
            velocity: Of each degree of freedom, in m/s.
        """
        if self.stiffness is None:
            raise InputError("the end stop needs a stiffness, unless a new Case chooses it.")
        rows = jnp.eye(len(position)) if self.kinematics is None else self.kinematics
        position, velocity = rows @ position, rows @ velocity
        for name in ("stroke", "stiffness", "dissipation"):
            _each(f"the end stop's {name}", getattr(self, name), position)
        depth = position - jnp.clip(position, -self.stroke, self.stroke)
        inwards = jnp.sign(position) * velocity
        return -(self.stiffness * depth * jnp.maximum(1 + self.dissipation * inwards, 0)) @ rows
