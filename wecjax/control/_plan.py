"""A periodic control and the motion that it causes."""

from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Complex, Float, Int

from .._arrays import floats
from .._errors import InputError
from .._power_flow import PowerFlow
from .._signals import Signals
from ..moments import default_instants
from ..qp import Iterate, Status
from ._reading import PEAK_INSTANTS_PER_HARMONIC, Reading, resampled, sampled_about


class Motion(eqx.Module):
    """The steady state at the PTOs, as phasors of exp(+iωt).

    The PTO `force` U opposes the motion: Z V = F − U, and U · V is absorbed power. A rotation has
    radians and moments in place of the metres and newtons below.

    Args:
        omega: The harmonics, in rad/s.
        excitation: The force F that would hold each PTO still against the waves, in N. It differs
            from the force on the bodies when a `PTO` has kinematics.
        velocity: V of each PTO, in m/s.
        force: U of each PTO, in N.
        loss: What each PTO loses for its force squared, in W/N².
        terms: A `Reading` of each limit and term, by its name. The default is none.
        mean: The mean position and force of each PTO. The default, None, stands for zero.
        signals: A `Reading` of each further signal that is known, such as "current". The default
            is none.
        delivered: Each PTO's power in W after the drivetrain, at evenly spaced instants. The
            default, None, is for an ideal drivetrain.
        power_flow: Where the waves' power goes. The default, None, means unknown.
    """

    omega: Float[Array, " harmonic"]
    excitation: Complex[Array, "harmonic device"]
    velocity: Complex[Array, "harmonic device"]
    force: Complex[Array, "harmonic device"]
    loss: Float[Array, " device"]
    terms: dict[str, Reading] = eqx.field(default_factory=dict, kw_only=True)
    mean: Signals | None = eqx.field(default=None, kw_only=True)
    signals: dict[str, Reading] = eqx.field(default_factory=dict, kw_only=True)
    delivered: Float[Array, "device instant"] | None = eqx.field(default=None, kw_only=True)
    power_flow: PowerFlow | None = eqx.field(default=None, kw_only=True)

    @property
    def phasors(self) -> Signals:
        """Of position, velocity and force, each [harmonic, device]."""
        return Signals(self.velocity / (1j * self.omega[..., None]), self.velocity, self.force)

    @property
    @eqx.filter_jit
    def device_power(self) -> Float[Array, " device"]:
        """Each PTO's mean power in W, net of its losses."""
        if self.delivered is not None:
            return jnp.mean(self.delivered, axis=-1)
        useful = self.velocity - self.loss[..., None, :] * self.force
        power = jnp.sum(self.force * useful.conj(), axis=-2).real / 2
        return power if self.mean is None else power - self.loss * self.mean.force**2

    @property
    @eqx.filter_jit
    def mechanical_power(self) -> Float[Array, ""]:
        """The whole array's mean of force times velocity, in W, before any loss in the PTOs."""
        return jnp.sum(self.force * self.velocity.conj(), axis=(-2, -1)).real / 2

    @eqx.filter_jit
    def power(self, instants: int) -> Float[Array, "device instant"]:
        """Each PTO's power in W over one period, net of its losses.

        Args:
            instants: How many evenly spaced samples to take; more than twice the harmonics.
        """
        if self.delivered is not None:
            return resampled(self.delivered, instants)
        _, velocity, force = self.sampled(instants)
        return force * (velocity - self.loss[..., None] * force)

    @property
    @eqx.filter_jit
    def reactive_power(self) -> Float[Array, ""]:
        """The mean power in W that the PTOs draw, to drive their devices."""
        drawn = jnp.maximum(-self.power(default_instants(self.omega.shape[-1])), 0)
        return jnp.sum(jnp.mean(drawn, axis=-1), axis=-1)

    @property
    @eqx.filter_jit
    def peak_to_mean(self) -> Float[Array, ""]:
        """The whole array's largest power over its mean."""
        total = jnp.sum(self.power(self.peak_instants), axis=-2)
        return jnp.max(total, axis=-1) / jnp.sum(self.device_power, axis=-1)

    @property
    def _means(self) -> Signals:
        zero = jnp.zeros_like(self.force[..., 0, :].real)
        return Signals(zero, zero, zero) if self.mean is None else self.mean

    @property
    @eqx.filter_jit
    def rms(self) -> Signals:
        """Each device's root mean squares."""
        spread = jax.tree.map(lambda x: jnp.linalg.norm(x, axis=-2) / 2**0.5, self.phasors)
        return spread if self.mean is None else jax.tree.map(jnp.hypot, spread, self.mean)

    @property
    def peak_instants(self) -> int:
        """At how many instants `peak` looks."""
        return PEAK_INSTANTS_PER_HARMONIC * self.omega.shape[-1]

    @property
    @eqx.filter_jit
    def peak(self) -> Signals:
        """Each device's largest magnitudes, on a grid far denser than the collocation's."""
        series = self.sampled(self.peak_instants)
        return jax.tree.map(lambda x: jnp.abs(x).max(axis=-1), series)

    @eqx.filter_jit
    def sampled(self, instants: int) -> Signals:
        """The signals at evenly spaced instants of one period, each [device, instant].

        Args:
            instants: How many; more than twice the harmonics.
        """
        return jax.tree.map(
            lambda x, mean: sampled_about(x, mean, instants), self.phasors, self._means
        )

    def at(self, time: Float[ArrayLike, " time"]) -> Signals:
        """The signals at any times, each [device, time].

        Args:
            time: A list of times, in s.
        """
        if floats(time).ndim != 1:
            raise InputError("time must be a list of times, in s.")
        rotation = jnp.exp(1j * floats(time)[:, None] * self.omega[..., None, :])
        swings = jax.tree.map(lambda x: (rotation @ x).real.mT, self.phasors)
        return jax.tree.map(lambda swing, mean: swing + mean[..., None], swings, self._means)


class Plan(Motion):
    """The optimal control. Unless `solved`, its power, motion and derivatives are all NaN.

    The motion, `terms` and `mean_power` are for the forecast force. A rotation has radians and
    moments in place of the metres and newtons below.

    Args:
        omega: The harmonics, in rad/s.
        excitation: The force that would hold each PTO still against the waves, in N. It is not
            the force on the bodies, which a `Simulator` takes.
        velocity: Phasors of each PTO, in m/s.
        force: Phasors of each PTO, in N.
        loss: What each PTO loses for its force squared, in W/N².
        dof_velocity: Phasors of each degree of freedom, passive ones too, in m/s.
        mean_power: The array's, net of the PTOs' losses, in W.
        worst_case_power: The least over any uncertainty, in W.
        shadow_prices: By each term's name, and for each column of its signal: the objective's gain
            in W for each unit that a bound widens, or that a cost's weight falls.
        status: How the solve ended; it compares equal to a `Status`.
        iterations: How many the solver took.
        warm_start: The solver's last point, from which a similar problem can start.
        terms: A `Reading` of each limit and term, by its name. The default is none.
        objective: What the plan maximises, in W: the power less every `Cost`, in the worst case.
            The default, None, is for plans that are built by hand.
        mean: The mean position and force of each PTO. The default, None, stands for zero.
        signals: A `Reading` of each further signal that is known, such as "current". The default
            is none.
        delivered: Each PTO's power in W after the drivetrain, at evenly spaced instants. The
            default, None, is for an ideal drivetrain.
        power_flow: Where the waves' power goes. The default, None, means unknown.
        optimum: "global" if the problem is convex. Otherwise it is "local": no plan nearby is
            better, and `power_bound` says how much better any could be. The default is "global".
        extra_harmonics: How many of the harmonics lie above the plant's own. The default is 0.
    """

    dof_velocity: Complex[Array, "harmonic dof"]
    mean_power: Float[Array, ""]
    worst_case_power: Float[Array, ""]
    shadow_prices: dict[str, Float[Array, " column"]]
    status: Int[Array, ""]
    iterations: Int[Array, ""]
    warm_start: Iterate
    objective: Float[Array, ""] | None = eqx.field(default=None, kw_only=True)
    optimum: Literal["global", "local"] = eqx.field(default="global", static=True, kw_only=True)
    extra_harmonics: int = eqx.field(default=0, static=True, kw_only=True)

    @property
    def dof_mean(self) -> Float[Array, " dof"] | None:
        """The mean position of each degree of freedom, in m; None stands for zero."""
        return getattr(self.signals.get("dof_position"), "mean", None)

    @property
    @eqx.filter_jit
    def dof_peak(self) -> Float[Array, " dof"]:
        """The largest displacement of each degree of freedom."""
        position = self.dof_velocity / (1j * self.omega[..., None])
        return jnp.abs(sampled_about(position, self.dof_mean, self.peak_instants)).max(axis=-1)

    @property
    def vertex_weights(self) -> Float[Array, "group vertex"]:
        """The mix of vertices that the plan answers: one row, or one for each separate error."""
        return self.warm_start.weights

    @property
    def solved(self) -> Bool[Array, ""]:
        """Whether the status is `Status.solved`."""
        return self.status == Status.solved
