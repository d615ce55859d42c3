"""Applying a periodic plan in time."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from .._arrays import floats
from ..simulation import AbstractController, Devices, Simulator, Sinusoids
from ._plan import Motion


def tracking_force(
    planned: Float[Array, " signal"],
    inertia: Float[Array, "device device"],
    bandwidth: Float[ArrayLike, ""],
    position: Devices,
    velocity: Devices,
) -> Devices:
    """The planned force, plus critically damped feedback towards the planned motion."""
    place, speed, force = planned.reshape(3, -1)
    return force + inertia @ (
        bandwidth**2 * (position - place) + 2 * bandwidth * (velocity - speed)
    )


class Playback(AbstractController):
    """A plan's force, rising over `ramp` seconds.

    `tracking` adds feedback of that bandwidth, in rad/s, towards the planned
    motion. It holds the motion against drag and forecast errors, at the price of other forces.
    """

    planned: Sinusoids  # position, velocity and force, side by side
    inertia: Float[Array, "device device"]
    tracking: Float[Array, ""]

    def __init__(
        self,
        simulator: Simulator,
        plan: Motion,
        ramp: float = 0.0,
        tracking: Float[ArrayLike, ""] = 0.0,
    ) -> None:
        self.planned = Sinusoids(plan.omega, jnp.hstack(plan.phasors), ramp)
        self.inertia, self.tracking = simulator.pto_inertia, floats(tracking)

    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        return tracking_force(self.planned(time), self.inertia, self.tracking, position, velocity)
