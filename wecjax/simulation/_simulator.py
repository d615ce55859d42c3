"""Cummins' equation for the coupled array, stepped by diffrax."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float

from .._arrays import for_each_device, require_shape
from .._errors import InputError, concrete, require_positive
from .._instant import Instant
from .._memory import require_memory
from ..hydro import Force, Plant, RadiationModel, SignalForce, fit_radiation, force_of
from ._controller import AbstractController, Devices, Measurement
from ._drivetrain import slip_speed, with_drivetrain
from ._sinusoids import Sinusoids
from ._trajectory import Energies, Trajectory

_STEP_PHASE = 0.55  # rad of the fastest oscillation in one step
_BLOCK = 20  # steps between a gradient's checkpoints, under a continuous controller
ON_BODIES = (
    "Give the force on the bodies, plant.hydrodynamics.excitation_force(waves); a plan's "
    "`excitation` is the force at the PTOs."
)


class _State(NamedTuple):
    position: Float[Array, " dof"]
    velocity: Float[Array, " dof"]
    memory: Float[Array, "2 dof pole"]
    impulse: Devices  # of the PTO force; it and the work are since the last sample
    work: Energies


def default_step(fastest: float) -> float:
    """A round time step for oscillations up to `fastest` rad/s."""
    longest = _STEP_PHASE / fastest
    decade = 10.0 ** math.floor(math.log10(longest))
    return decade * max(factor for factor in (1, 2, 5) if factor * decade <= longest * (1 + 1e-9))


class Simulator(eqx.Module):
    """A plant in time, under Cummins' equation.

    Args:
        plant: The array in the water, with any drag and drivetrain.
        forces: What acts besides, unknown to the controllers: functions from time, position and
            velocity to a force in N on each degree of freedom, such as `Drag`, or `SignalForce`s.
            Make one an Equinox module to differentiate by its parameters.
            By default there are none.
        saturation: The largest force that a PTO can give, in N: one number, or one for each. By
            default there is no limit.
        radiation: The model of the radiation force. The default is `fit_radiation(plant)`.

    Example:
        >>> import wecjax
        >>> omega = wecjax.harmonic_grid(period=40.0, harmonics=24)
        >>> buoy = wecjax.characterise(wecjax.Sphere(radius=2.5), omega)
        >>> water = wecjax.array_hydrodynamics(buoy, [[0, 0]])
        >>> force = water.excitation_force(wecjax.RegularWave(1.0, 8.0).realise(omega))
        >>> plant = wecjax.Plant(water, viscous_damping=1e3)
        >>> simulator = wecjax.Simulator(plant, [wecjax.Drag(1e3)])
        >>> damper = wecjax.SpringDamper(damping=1e5)
        >>> run = simulator.run(wecjax.Sinusoids(omega, force), damper, duration=80.0, settle=40.0)
        >>> print(f"{run.mean_power / 1e3:.0f} kW")
        6 kW
    """

    plant: Plant
    radiation: RadiationModel
    forces: tuple[Force | SignalForce, ...]
    saturation: Devices

    def __init__(
        self,
        plant: Plant,
        forces: Sequence[Force | SignalForce] = (),
        saturation: Float[ArrayLike, "#device"] = math.inf,
        radiation: RadiationModel | None = None,
    ) -> None:
        require_positive("saturation", saturation)
        self.plant, self.forces = plant, tuple(forces)
        self.saturation = for_each_device("saturation", saturation, plant.devices)
        self.radiation = fit_radiation(plant) if radiation is None else radiation
        meaning = "a row and a column for each of the plant's degrees of freedom"
        require_shape("radiation", self.radiation.infinite_added_mass, plant.mass.shape, meaning)

    def require_on_bodies(self, name: str, signal: Sinusoids) -> None:
        """Refuse a signal that does not have one column for each degree of freedom.

        Args:
            name: What the message calls it.
            signal: The signal whose shape is checked.
        """
        columns, dofs = signal.phasors.shape[1], len(self.plant.mass)
        if columns != dofs:
            raise InputError(
                f"{name} has {columns} columns, but the plant has {dofs} degrees of freedom. "
                f"{ON_BODIES}"
            )

    @property
    def inertia(self) -> Float[Array, "dof dof"]:
        """The mass plus the added mass at infinite frequency, in kg."""
        return self.plant.mass + self.radiation.infinite_added_mass

    @property
    def pto_inertia(self) -> Float[Array, "device device"]:
        """That inertia as the PTOs feel it, in kg."""
        return self.plant.at_ptos(self.inertia)[0]

    def run(
        self,
        excitation: Sinusoids,
        controller: AbstractController,
        duration: float,
        settle: float = 0.0,
        step: float | None = None,
        elevation: Sinusoids | None = None,
    ) -> Trajectory:
        """Run from rest, with a fixed time step.

        Args:
            excitation: The wave's force on each degree of freedom, in N.
            controller: It sets the PTOs' forces.
            duration: Of the whole run, in s.
            settle: The time in s at the start that powers and peaks leave out. The default is 0.
            step: In s. It is shortened if need be to divide the sample time. The default suits the
                plant's highest frequency. Stiff forces need a shorter one, and under `jit` it must
                be given unless the plant's `omega` is a constant.
            elevation: The undisturbed surface at each position in m, for a force or a limit that
                uses it. The default is None.
        """
        self.require_on_bodies("excitation", excitation)
        excitation = controller.admitted(self, excitation)
        if step is None:
            if (omega := concrete(self.plant.omega)) is None:
                raise InputError("the plant's frequencies are traced, so give the time step.")
            step = default_step(omega[-1])
        require_positive("step", step)
        interval = controller.sample_time or _BLOCK * step
        substeps = math.ceil(interval / step - 1e-9)
        steps = math.ceil(duration / interval * substeps - 1e-9)
        settled = round(settle / interval * substeps)
        if not 0 <= settled < steps:
            raise InputError(
                f"settle is {settle:g} s; it must be less than the duration, {duration:g} s."
            )
        require_memory(
            400.0 * steps * len(self.plant.mass),
            f"a simulation of {steps:,} steps",
            "Shorten it, or lengthen the step",
        )
        return _run(self, excitation, elevation, controller, interval, steps, substeps, settled)


def _for_each(name: str, value: Array, count: int, item: str) -> Float[Array, " count"]:
    if jnp.shape(value) != ():
        require_shape(name, value, (count,), f"one value for each {item}")
    return jnp.broadcast_to(value, (count,))


def _surface(elevation: Sinusoids | None, time: Float[Array, "*time"]) -> dict[str, Array]:
    if elevation is None:
        return {}
    height, rate = jax.jvp(lambda time: elevation(time), (time,), (jnp.ones_like(time),))
    return {"elevation": height, "elevation_rate": rate}


@eqx.filter_jit
def _run(
    simulator: Simulator,
    excitation: Sinusoids,
    elevation: Sinusoids | None,
    controller: AbstractController,
    interval: float,
    steps: int,
    substeps: int,
    settled: int,
) -> Trajectory:
    import diffrax  # slow to import, and only simulations need it

    plant, radiation, step = simulator.plant, simulator.radiation, interval / substeps
    mobility, zero = jnp.linalg.inv(simulator.inertia), jnp.zeros_like(simulator.saturation)
    still, kinematics = jnp.zeros(len(mobility)), plant.pto.kinematics
    no_work = Energies(still, zero, still, still, zero)
    rest = _State(still, still, radiation.at_rest(), zero, no_work)
    unravel = ravel_pytree(rest)[1]  # one vector makes each Runge-Kutta stage one operation

    def at_ptos(motion: Array) -> Array:
        return motion if kinematics is None else motion @ kinematics.T

    def friction(velocity: Devices) -> Devices:
        if plant.drivetrain is None or plant.drivetrain.friction is None:
            return jnp.zeros_like(velocity)
        slip = slip_speed(plant.drivetrain, plant.kinematics @ mobility @ plant.kinematics.T, step)
        return plant.drivetrain.friction_force * jnp.tanh(velocity / slip)

    def pto(control: Any, time: Array, state: _State) -> Devices:
        wanted = controller.force(control, time, at_ptos(state.position), at_ptos(state.velocity))
        wanted = _for_each("the controller's force", wanted, len(zero), "PTO")
        given = jnp.clip(wanted, -simulator.saturation, simulator.saturation)
        return given + friction(at_ptos(state.velocity))

    def other_forces(time: Array, position: Array, velocity: Array, force: Devices) -> Array:
        signals = {"dof_position": position, "dof_velocity": velocity, "force": force}
        signals |= {"position": at_ptos(position), "velocity": at_ptos(velocity)}
        now = Instant(time, signals | _surface(elevation, time))
        added = [
            force_of(f, number, now, len(still)) for number, f in enumerate(simulator.forces, 1)
        ]
        return sum(added, still if plant.body_forces is None else plant.body_forces(now))

    def rates(time: Any, vector: Array, control: Any) -> Array:
        state = position, velocity, memory, *_ = unravel(vector)
        wave, absorbing, radiating = (
            excitation(time),
            pto(control, time, state),
            radiation.force(memory),
        )
        losing = plant.viscous_damping @ velocity - other_forces(
            time, position, velocity, absorbing
        )
        reaction = absorbing if kinematics is None else absorbing @ kinematics
        net = wave - reaction - radiating - losing - plant.stiffness @ position
        heat = plant.loss * absorbing**2
        useful = absorbing * at_ptos(velocity) - heat
        powers = Energies(wave * velocity, useful, radiating * velocity, losing * velocity, heat)
        rate = _State(velocity, mobility @ net, radiation.rate(memory, velocity), absorbing, powers)
        return ravel_pytree(rate)[0]

    # Stepping by hand lets a sampled controller act between steps. It also avoids the run-time
    # checks of diffeqsolve, which are host callbacks.
    term, solver = diffrax.ODETerm(rates), diffrax.Tsit5(scan_kind="bounded")

    def one_sample(carry: tuple[_State, Any], index: Array) -> tuple[tuple[_State, Any], Any]:
        state, control = carry
        start = index * interval
        bodies = state.position, state.velocity
        measured = Measurement(
            start,
            at_ptos(state.position),
            at_ptos(state.velocity),
            state.impulse / interval,
            *bodies,
        )
        control = controller.update(control, measured)

        def one_step(carry: Any, time: Array) -> tuple[Any, Any]:
            vector, _, _, stages, _ = solver.step(
                term, time, time + step, carry[0], control, carry[1], False
            )
            return (vector, stages), unravel(vector)._replace(memory=None)

        times = start + step * jnp.arange(substeps, dtype=zero.dtype)
        vector = ravel_pytree(state._replace(impulse=zero, work=no_work))[0]
        first = vector, solver.init(term, start, start + step, vector, control)
        (vector, _), rows = jax.lax.scan(one_step, first, times)
        force = jax.vmap(pto, (None, 0, 0))(control, times + step, rows)
        work = jax.tree.map(lambda total: jnp.diff(total, axis=0, prepend=0 * total[:1]), rows.work)
        return (unravel(vector), control), (rows.position, rows.velocity, force, work)

    # A gradient stores one state for each sample, and recomputes the rest.
    indices = jnp.arange(math.ceil(steps / substeps), dtype=zero.dtype)
    (_, control), rows = jax.lax.scan(
        jax.checkpoint(one_sample), (rest, controller.start()), indices
    )
    position, velocity, force, work = jax.tree.map(
        lambda values: jnp.pad(values.reshape(-1, values.shape[-1])[:steps], ((1, 0), (0, 0))), rows
    )
    time = step * jnp.arange(len(position), dtype=zero.dtype)
    stored = velocity * (velocity @ simulator.inertia) + position * (position @ plant.stiffness)
    run = Trajectory(
        time=time,
        position=at_ptos(position),
        velocity=at_ptos(velocity),
        force=force,
        dof_position=position,
        loss=plant.loss,
        excitation=excitation(time),
        work=jax.tree.map(lambda steps: jnp.cumsum(steps, axis=0), work),
        stored=jnp.sum(stored, axis=1) / 2,
        counts=controller.counts(control),
        settled=settled,
        signals={"dof_velocity": velocity} | _surface(elevation, time),
    )
    if plant.drivetrain is None:
        return run
    return with_drivetrain(run, plant.drivetrain, friction(run.velocity))
