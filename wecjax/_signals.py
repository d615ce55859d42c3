"""The three signals of a device that can be limited."""

from typing import NamedTuple

from jaxtyping import Array


class Signals(NamedTuple):
    """One array for each of the three signals at the PTOs.

    A PTO that turns has radians and moments in place of the metres and newtons.

    Args:
        position: In m.
        velocity: In m/s.
        force: In N. It opposes the motion, so force times velocity is absorbed power.
    """

    position: Array
    velocity: Array
    force: Array
