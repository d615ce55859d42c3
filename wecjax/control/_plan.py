"""A periodic control and the motion that it causes."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Complex, Float, Int

from .._arrays import floats
from .._signals import Signals
from ..qp import Iterate, Status, synthesise

_PEAK_INSTANTS_PER_HARMONIC = 256  # misses a peak by less than 1e-4 of it


class Motion(eqx.Module):
    """The steady state at the PTOs, as phasors of exp(+iωt).

    The PTO `force` U opposes the motion: Z V = F − U, and U · V is absorbed power.
    """

    omega: Float[Array, " harmonic"]
    excitation: Complex[Array, "harmonic device"]
    velocity: Complex[Array, "harmonic device"]
    force: Complex[Array, "harmonic device"]
    loss: Float[Array, " device"]

    @property
    def phasors(self) -> Signals:
        return Signals(self.velocity / (1j * self.omega[..., None]), self.velocity, self.force)

    @property
    @eqx.filter_jit
    def device_power(self) -> Float[Array, " device"]:
        """Net of the PTOs' losses."""
        useful = self.velocity - self.loss[..., None, :] * self.force
        return jnp.sum(self.force * useful.conj(), axis=-2).real / 2

    @property
    @eqx.filter_jit
    def rms(self) -> Signals:
        """Each device's root mean squares."""
        return jax.tree.map(lambda x: jnp.linalg.norm(x, axis=-2) / 2**0.5, self.phasors)

    @property
    def peak_instants(self) -> int:
        return _PEAK_INSTANTS_PER_HARMONIC * self.omega.shape[-1]

    @property
    @eqx.filter_jit
    def peak(self) -> Signals:
        """Each device's largest magnitudes, on a grid far denser than the collocation's."""
        series = self.sampled(self.peak_instants)
        return jax.tree.map(lambda x: jnp.abs(x).max(axis=-1), series)

    @eqx.filter_jit
    def sampled(self, instants: int) -> Signals:
        """The signals at evenly spaced instants of one period, each [device, instant]."""
        return jax.tree.map(lambda x: synthesise(x, instants), self.phasors)

    def at(self, time: Float[ArrayLike, " time"]) -> Signals:
        """The signals at any times, each [device, time]."""
        rotation = jnp.exp(1j * floats(time)[:, None] * self.omega[..., None, :])
        return jax.tree.map(lambda x: (rotation @ x).real.mT, self.phasors)


class Plan(Motion):
    """The optimal control. Unless `solved`, its power, motion and derivatives are all NaN.

    The motion and `mean_power` are for the forecast force. `worst_case_power` is the least
    over any uncertainty, and `vertex_weights` mix the vertices into the error that it answers.
    """

    dof_velocity: Complex[Array, "harmonic dof"]  # of the bodies, passive ones too
    mean_power: Float[Array, ""]
    worst_case_power: Float[Array, ""]
    shadow_prices: dict[str, Float[Array, " device"]]  # the power for one more unit of a limit
    status: Int[Array, ""]  # a `Status`
    iterations: Int[Array, ""]
    warm_start: Iterate

    @property
    @eqx.filter_jit
    def dof_peak(self) -> Float[Array, " dof"]:
        """The largest displacement of each degree of freedom."""
        position = self.dof_velocity / (1j * self.omega[..., None])
        return jnp.abs(synthesise(position, self.peak_instants)).max(axis=-1)

    @property
    def vertex_weights(self) -> Float[Array, "group vertex"]:
        return self.warm_start.weights

    @property
    def solved(self) -> Bool[Array, ""]:
        return self.status == Status.solved
