"""Applying a periodic plan in time."""

import dataclasses
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import floats, require_shape
from .._errors import InputError, fails
from ..simulation import ON_BODIES, AbstractController, Devices, Simulator, Sinusoids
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
    """A controller that applies a plan's force.

    Args:
        simulator: The one that will run it.
        plan: The periodic control, such as `optimal_control` gives.
        ramp: The time in s over which the force rises from zero. The default is 0.
        tracking: The bandwidth in rad/s of feedback towards the planned motion. It holds the motion
            against drag and forecast errors, at the price of other forces. The default is 0, for no
            feedback.
    """

    planned: Sinusoids  # position, velocity and force, side by side
    inertia: Float[Array, "device device"]
    tracking: Float[Array, ""]
    blocked: Complex[Array, "harmonic device"]  # the plan's excitation, at the PTOs

    def __init__(
        self,
        simulator: Simulator,
        plan: Motion,
        ramp: float = 0.0,
        tracking: Float[ArrayLike, ""] = 0.0,
    ) -> None:
        shape = len(plan.omega), simulator.plant.devices
        require_shape(
            "the plan's force", plan.force, shape, "a column for each of the plant's PTOs"
        )
        require_shape("tracking", tracking, (), "one bandwidth")
        self.blocked = plan.excitation
        omega, (position, velocity, force), means = plan.omega, plan.phasors, plan._means
        if (friction := plan.signals.get("friction")) is not None:  # the simulator adds its own
            force -= friction.phasors
            means = means._replace(
                force=means.force - (0 if friction.mean is None else friction.mean)
            )
        phasors = jnp.hstack([position, velocity, force])
        if plan.mean is not None:
            omega, phasors = jnp.append(0, omega), jnp.vstack([jnp.hstack(means), phasors])
        self.planned = Sinusoids(omega, phasors, ramp)
        self.inertia, self.tracking = simulator.pto_inertia, floats(tracking)

    def admitted(self, simulator: Simulator, excitation: Sinusoids) -> Sinusoids:
        # With a gear, the force at the PTOs has the shape of the force on the bodies.
        kinematics = simulator.plant.pto.kinematics
        if kinematics is None or excitation.phasors.shape != self.blocked.shape:
            return excitation
        geared = jnp.any(kinematics != jnp.eye(len(kinematics)))
        mistaken = geared & jnp.all(excitation.phasors == self.blocked) & jnp.any(self.blocked != 0)
        if fails(~mistaken):
            raise InputError(f"excitation is the plan's own. {ON_BODIES}")
        return dataclasses.replace(
            excitation, phasors=excitation.phasors * jnp.where(mistaken, jnp.nan, 1)
        )

    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        return tracking_force(self.planned(time), self.inertia, self.tracking, position, velocity)
