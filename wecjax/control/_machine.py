"""A machine in one sea, and the signals that it offers.

Every signal is an affine function of the *unknowns*. Their columns are the PTOs' velocities, then
any nonlinear forces on the bodies, then any friction in the drivetrains. Their rows are the
harmonics. Where the signals have means, a first row holds those: a harmonic of so low a frequency
that only springs resist it. Its unknown is the mean position, in place of a velocity.
"""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .. import _linalg, moments
from .._errors import InputError, fails
from ..hydro import NO_GENERATOR, BodyForces, Drivetrain, Plant
from ..moments import MomentMap
from ._signal import Response, Signal

_AtPTOs = Complex[Array, "harmonic device"]
_OnBodies = Complex[Array, "harmonic dof"]
Unknowns = Complex[Array, "harmonic unknown"]

_OF_THE_PAPER = ("position", "velocity", "acceleration", "force")
NO_ELEVATION = (
    "the wave's elevation is unknown here. It needs devices with a layout: a shape, or a hydro "
    "file with device.radius."
)
NO_HEAVE = "not every device heaves. Add heave to device.dofs."
_NOT_SEPARABLE = (
    "separate errors are those of each PTO's force, and do not say what the bodies or the wave "
    "do. Make the errors common to the array, or use only the PTOs' signals."
)
_NONLINEARITY = 1e-3  # of a signal's size; rounding in float32 stays well below
VANISHING = 1e-6  # the frequency of the means, over the first harmonic's


def _times(matrices: Array, phasors: Array) -> Array:
    return jnp.einsum("pij,pj->pi", matrices, phasors)


def heaving_dofs(motions: tuple[str, ...], dofs: int, sites: int) -> list[int] | None:
    """The degree of freedom in which each device's first body heaves, if they all do."""
    heaving = [index for index in range(dofs) if not motions or motions[index] == "heave"]
    return heaving[:: len(heaving) // sites] if heaving and not len(heaving) % sites else None


def generator_signals(
    drivetrain: Drivetrain | None,
    omega: Float[Array, " harmonic"],
    velocity: Complex[Array, "*batch harmonic device"],
    force: Complex[Array, "*batch harmonic device"],
) -> dict[str, Array | str]:
    """The generator's force, current and voltage, given the PTO's force less any friction."""
    signals: dict[str, Array | str] = {"current": NO_GENERATOR, "voltage": NO_GENERATOR}
    if drivetrain is None:
        return signals | {"generator_force": force}
    rate = 1j * omega[:, None]
    generator_force = force - drivetrain.shaft_force(velocity / rate, velocity, velocity * rate)
    if drivetrain.torque_constant is not None:
        signals["current"] = current = generator_force / drivetrain.force_constant
        signals["voltage"] = drivetrain.voltage(velocity, current, current * rate)
    return signals | {"generator_force": generator_force}


class Machine(eqx.Module):
    """The steady response of a plant to one sea, for any value of the unknowns."""

    omega: Float[Array, " harmonic"]
    impedance: Complex[Array, "harmonic device device"]  # at the PTOs
    blocked: _AtPTOs  # the force that holds the PTOs still
    loss: Float[Array, " device"] | None
    kinematics: Float[Array, "device dof"] | None  # None if each dof has its own PTO
    blocking: Complex[Array, "harmonic device dof"]  # from a force on the bodies to `blocked`
    mobility: Complex[Array, "harmonic dof dof"] | None  # only with kinematics
    excitation: _OnBodies
    elevation: Complex[Array, "harmonic site"] | None
    drivetrain: Drivetrain | None
    body_forces: BodyForces | None
    motions: tuple[str, ...] = eqx.field(static=True)
    has_mean: bool = eqx.field(static=True)
    mean_force: bool = eqx.field(static=True)  # whether the PTOs may give one
    start: Float[Array, ""] | None = None  # when the period that it stands for begins; None is 0

    @classmethod
    def of(
        cls,
        plant: Plant,
        excitation: _OnBodies,
        elevation: Complex[Array, "harmonic site"] | None = None,
        mean_force: bool = False,
        grid: tuple[Float[Array, " harmonic"], Complex[Array, "harmonic dof dof"]] | None = None,
    ) -> "Machine":
        """`grid` gives other harmonics than the plant's, with the bodies' impedance at them."""
        omega, body_impedance = grid or (plant.omega, plant.impedance)
        # Drag and friction have so little mean that they need no row for it.
        has_mean = mean_force or not (plant.body_forces is None or plant.body_forces.is_drag_alone)
        if has_mean:
            slow = VANISHING * omega[:1]
            static = 1j * (slow * plant.mass - plant.stiffness / slow)
            omega, body_impedance = (
                jnp.append(slow, omega),
                jnp.vstack([static[None], body_impedance]),
            )
        impedance, blocking = plant.at_ptos(body_impedance)
        direct = plant.pto.kinematics is None
        calm = cls(
            omega=omega,
            impedance=impedance,
            blocked=jnp.zeros_like(impedance[..., 0]),
            loss=None if plant.pto.loss is None else plant.loss,
            kinematics=plant.pto.kinematics,
            blocking=blocking,
            mobility=None if direct else _linalg.inv(body_impedance),
            excitation=jnp.zeros_like(body_impedance[..., 0]),
            elevation=None,
            drivetrain=plant.drivetrain,
            body_forces=plant.body_forces,
            motions=plant.hydrodynamics.context.motions,
            has_mean=has_mean,
            mean_force=mean_force,
        )
        return calm.meeting(excitation, elevation)

    @property
    def harmonics(self) -> Float[Array, " harmonic"]:
        """`omega` without the row of the means."""
        return self.omega[self.has_mean :]

    @property
    def has_friction(self) -> bool:
        return self.drivetrain is not None and self.drivetrain.friction is not None

    @property
    def is_linear(self) -> bool:
        return self.body_forces is None and (self.drivetrain is None or self.drivetrain.is_linear)

    @property
    def columns(self) -> tuple[int, int, int]:
        """How many of the unknowns are velocities, forces on the bodies and frictions."""
        devices, dofs = self.blocked.shape[1], self.excitation.shape[1]
        return devices, 0 if self.body_forces is None else dofs, devices * self.has_friction

    @property
    def at_rest(self) -> Unknowns:
        return jnp.zeros((len(self.omega), sum(self.columns)), self.blocked.dtype)

    @property
    def quadratic_losses(self) -> list[tuple[str, Float[Array, " device"]]]:
        """The signals whose squares the PTOs lose, each with its weight."""
        losses = [] if self.loss is None else [("force", self.loss)]
        if (drivetrain := self.drivetrain) is not None:
            losses.append(("velocity", drivetrain.gear_ratio**2 * drivetrain.damping))
            if drivetrain.resistance is not None:
                losses.append(("current", drivetrain.resistance))
        return losses

    def in_wave(self, factor: Complex[Array, "#harmonic"] | float) -> "Machine":
        """The machine in its sea times `factor` at each harmonic."""
        wave = {name: getattr(self, name) for name in ("blocked", "excitation", "elevation")}
        column = jnp.reshape(factor, (-1, 1))
        return dataclasses.replace(self, **jax.tree.map(lambda values: values * column, wave))

    def meeting(self, excitation: _OnBodies, elevation: Array | None) -> "Machine":
        """The machine in other waves, which have no row for the mean."""
        padding = (int(self.has_mean), 0), (0, 0)
        excitation, elevation = jax.tree.map(lambda x: jnp.pad(x, padding), (excitation, elevation))
        blocked = excitation if self.kinematics is None else _times(self.blocking, excitation)
        return dataclasses.replace(
            self, blocked=blocked, excitation=excitation, elevation=elevation
        )

    def response(self, unknowns: Unknowns) -> Response:
        velocity, added, friction = jnp.split(unknowns, np.cumsum(self.columns[:2]), axis=1)
        blocked = self.blocked
        if self.body_forces is not None:
            blocked += added if self.kinematics is None else _times(self.blocking, added)
        if self.mean_force:
            velocity = velocity.at[0].multiply(1j * self.omega[0])
        elif self.has_mean:  # the springs alone bear any mean force on the bodies
            velocity = velocity.at[0].set(jnp.linalg.solve(self.impedance[0], blocked[0]))
        force = blocked - _times(self.impedance, velocity)
        if self.has_mean and not self.mean_force:
            force = force.at[0].set(0)
        return self.moving(velocity, force, added, friction)

    def under(self, force: _AtPTOs) -> Response:
        """A linear machine's response to a given PTO force."""
        net = self.blocked - force
        return self.moving(_linalg.solve(self.impedance, net[..., None])[..., 0], force)

    def moving(
        self,
        velocity: _AtPTOs,
        force: _AtPTOs,
        added: _OnBodies | None = None,
        friction: _AtPTOs | None = None,
    ) -> Response:
        """The other signals that go with a motion and force which the machine can have."""
        added = jnp.zeros_like(self.excitation) if added is None or not added.size else added
        friction = jnp.zeros_like(force) if friction is None or not friction.size else friction
        dof_velocity = velocity
        if self.mobility is not None and self.kinematics is not None:
            dof_velocity = _times(self.mobility, self.excitation + added - force @ self.kinematics)
        others = {
            "dof_velocity": dof_velocity,
            "excitation": self.excitation,
            "added_force": added,
            "friction": friction,
            **self._beside_surface(dof_velocity, self.elevation),
            **generator_signals(self.drivetrain, self.omega, velocity, force - friction),
        }
        return Response(self.omega, velocity, force, others)

    def _beside_surface(self, dof_velocity: _OnBodies, elevation: Array | None) -> dict[str, Any]:
        if elevation is None:
            return {"elevation": NO_ELEVATION, "relative_position": NO_ELEVATION}
        heaving = heaving_dofs(self.motions, dof_velocity.shape[1], elevation.shape[1])
        if heaving is None:
            return {"elevation": elevation, "relative_position": NO_HEAVE}
        heave = dof_velocity[:, heaving] / (1j * self.omega[:, None])
        return {"elevation": elevation, "relative_position": heave - elevation}

    def moments(self, signal: Signal | str) -> MomentMap:
        """A signal as an affine function of the unknowns."""
        plain = not self.has_mean and not any(self.columns[1:])
        if plain and isinstance(signal, str) and signal in _OF_THE_PAPER:
            return moments.steady_state(self.omega, self.impedance, self.blocked)[signal]
        calm, still = self.in_wave(0.0), self.at_rest

        def column(unit: Array) -> Array:
            moved = read(signal, calm.response(still + unit))
            return moved - read(signal, calm.response(still))

        # Harmonics do not mix, so one unit probes a column of every block at once.
        columns = jax.vmap(column)(jnp.eye(still.shape[1], dtype=still.dtype))
        found = MomentMap(jnp.moveaxis(columns, 0, -1), read(signal, self.response(still)))
        if isinstance(signal, Signal):
            linear = self._is_linear(signal, found)
            if fails(linear):
                raise InputError(
                    f"the signal {signal.name} is not linear in the motion, or it mixes harmonics. "
                    "Build it from sums of the response's phasors, times functions of omega, or "
                    "make it a Quantity."
                )
            found = found._replace(offset=found.offset * jnp.where(linear, 1, jnp.nan))
        return jax.tree.map(lambda x: x.at[0].set(x[0].real), found) if self.has_mean else found

    def _is_linear(self, signal: Signal, found: MomentMap) -> Array:
        machine, found = _constant((self, found))
        draws = np.random.default_rng(0).normal(size=(*self.at_rest.shape, 2))
        probe = jnp.asarray(draws @ [1, 1j], self.blocked.dtype)
        miss = read(_constant(signal), machine.response(probe)) - found(probe)
        size = jnp.abs(found.blocks).sum(axis=2) + jnp.abs(found.offset)
        return ~jnp.any(jnp.abs(miss) > _NONLINEARITY * size.max(axis=0))

    def sensitivity_to_errors(
        self, signal: Signal | str, separate: bool
    ) -> Complex[Array, "group harmonic column"]:
        """What a signal gains, at a fixed PTO force, when a group's wave force doubles.

        A group is the whole array, or with `separate` one PTO.
        """
        still = jnp.zeros_like(self.blocked)
        at_rest = read(signal, self.in_wave(0.0).moving(still, still))
        if not separate:
            return read(signal, self.under(still))[None] - at_rest

        mobility = _linalg.inv(self.impedance)

        def from_one(source: Array) -> Array:
            velocity = _times(mobility, self.blocked * source)
            unknown = ("dof_velocity", "excitation", "elevation", "relative_position")
            others: dict[str, Array | str] = dict.fromkeys(unknown, _NOT_SEPARABLE)
            if self.kinematics is None:
                others |= {"dof_velocity": velocity, "excitation": self.excitation * source}
            if self.elevation is None:
                others |= self._beside_surface(velocity, None)
            elif self.kinematics is None and self.elevation.shape == still.shape:
                others |= self._beside_surface(velocity, self.elevation * source)
            others |= generator_signals(self.drivetrain, self.omega, velocity, still)
            return read(signal, Response(self.omega, velocity, still, others)) - at_rest

        return jax.vmap(from_one)(jnp.eye(still.shape[1]))


def _constant(tree: Any) -> Any:
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return eqx.combine(jax.lax.stop_gradient(arrays), rest)


def read(signal: Signal | str, response: Response) -> Complex[Array, "harmonic column"]:
    """A signal's phasors in one response."""
    if isinstance(signal, str):
        return response._other(signal) if signal in response.others else getattr(response, signal)
    phasors = jnp.asarray(signal.function(response), response.velocity.dtype)
    if phasors.ndim not in (1, 2) or len(phasors) != len(response.omega):
        raise InputError(
            f"the signal {signal.name} has the shape {phasors.shape}. Give it a row for each of "
            f"the {len(response.omega)} harmonics, and a column for each quantity."
        )
    return phasors.reshape(len(phasors), -1)
