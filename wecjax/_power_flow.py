"""Where the waves' power goes."""

from typing import NamedTuple

from jaxtyping import Array


class PowerFlow(NamedTuple):
    """The whole array's mean powers. The first is the sum of the others.

    Args:
        excitation: The work of the wave's force on the bodies, in W.
        radiated: Into the waves that the bodies make, in W.
        drag: Lost to drag, viscous damping and any other force on the bodies, in W.
        friction: Lost to the drivetrains' damping and Coulomb friction, in W.
        electrical_loss: In the windings and converters, with `pto_loss` and any loss map, in W.
        delivered: What is left, in W.
    """

    excitation: Array
    radiated: Array
    drag: Array
    friction: Array
    electrical_loss: Array
    delivered: Array

    @property
    def mechanical(self) -> Array:
        """What the PTOs take from the hulls, the mean of force times velocity, in W."""
        return self.friction + self.electrical_loss + self.delivered
