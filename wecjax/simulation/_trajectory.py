"""The record of a simulation, and the figures that follow from it."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from .._signals import Signals


class Energies(NamedTuple):
    """Work done since the start, integrated with the motion."""

    wave: Array  # by the excitation force
    absorbed: Array  # on the PTO, net of its losses
    radiated: Array
    lost: Array  # on viscous damping and the optional forces
    dissipated: Array  # in the PTO


class Trajectory(eqx.Module):
    """One row at time zero, then one for each step. Powers and peaks are after settling, and
    position, velocity and force are at the PTOs."""

    time: Float[Array, " time"]
    position: Float[Array, "time device"]
    velocity: Float[Array, "time device"]
    force: Float[Array, "time device"]
    dof_position: Float[Array, "time dof"]
    excitation: Float[Array, "time dof"]
    loss: Float[Array, " device"]
    work: Energies  # each [time, device or dof]
    stored: Float[Array, " time"]  # kinetic and hydrostatic energy
    counts: dict[str, Int[Array, ""]]  # the controller's tallies
    settled: int = eqx.field(static=True)  # the first row after settling

    @property
    def fallbacks(self) -> Int[Array, ""]:
        """In how many samples the controller could not find its usual control."""
        return self.counts.get("fallbacks", jnp.zeros((), int))

    @property
    def softened(self) -> Int[Array, ""]:
        """In how many samples it planned to exceed a limit on motion."""
        return self.counts.get("softened", jnp.zeros((), int))

    @property
    def energy(self) -> Float[Array, ""]:
        """What the whole array absorbs after settling."""
        return jnp.sum(self.work.absorbed[-1] - self.work.absorbed[self.settled])

    @property
    def device_power(self) -> Float[Array, " device"]:
        absorbed = self.work.absorbed[-1] - self.work.absorbed[self.settled]
        return absorbed / (self.time[-1] - self.time[self.settled])

    @property
    def mean_power(self) -> Float[Array, ""]:
        return jnp.sum(self.device_power)

    @property
    def power(self) -> Float[Array, "time device"]:
        return self.force * (self.velocity - self.loss * self.force)

    @property
    def reactive_power(self) -> Float[Array, ""]:
        """The mean power that the PTOs feed back into their devices."""
        return jnp.sum(jnp.mean(jnp.maximum(-self.power[self.settled :], 0), axis=0))

    @property
    def peak_to_mean(self) -> Float[Array, ""]:
        """The whole array's largest power over its mean."""
        return jnp.max(jnp.sum(self.power[self.settled :], axis=1)) / self.mean_power

    @property
    def peak(self) -> Signals:
        series = (self.position, self.velocity, self.force)
        return Signals(*(jnp.max(jnp.abs(values[self.settled :]), axis=0) for values in series))

    @property
    def rms(self) -> Signals:
        series = (self.position, self.velocity, self.force)
        return Signals(*(jnp.mean(values[self.settled :] ** 2, axis=0) ** 0.5 for values in series))

    @property
    def energy_imbalance(self) -> Float[Array, ""]:
        """The energy unaccounted for, as a share of the wave's work. It shows too long a step."""
        wave, *spent = (jnp.sum(work, axis=1) for work in self.work)
        missing = jnp.max(jnp.abs(wave - sum(spent) - self.stored))
        return missing / jnp.maximum(jnp.max(jnp.abs(wave) + self.stored), 1e-30)
