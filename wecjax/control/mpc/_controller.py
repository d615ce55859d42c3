"""MPC behind the simulator's controller interface."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..._arrays import for_each_device, require_shape
from ..._errors import InputError, fails, warn
from ..._memory import require_memory
from ...hydro import Memory, RadiationModel, without_idle_parts
from ...simulation import AbstractController, Devices, Measurement, Simulator, Sinusoids
from .._forecast import Previewer
from .._limits import Limits
from . import _schemes as schemes
from ._model import DiscreteModel, Outputs, Prediction, States, pack, unpack
from ._schemes import Moves, StepProblem
from ._settings import MPCSettings

_PRICE = 100.0  # of exceeding a limit by all of itself, in typical energies of the horizon
_SOFTENED = 1e-3  # a slack above this share of the limit is counted
_CONVEX_MARGIN = 1.02


class _State(NamedTuple):
    memory: Memory  # the observers' estimate
    velocity: Devices
    moves: Moves
    force: Devices
    fallbacks: Int[Array, ""]
    softened: Int[Array, ""]


class MPC(AbstractController):
    """Model predictive control on the simulator's linear model, with a preview of the waves.

    Each device measures its own position and velocity, and observes the radiation states that they
    drive. Limits on motion are softened when the sea leaves no choice. A failed solve carries on
    with the last plan. Both are counted.

    Args:
        simulator: The one that will run it, whose linear model it predicts with.
        excitation: The wave's force on each degree of freedom in N, true or misjudged.
        limits: On the PTOs' position, velocity and force. By default there are none.
        settings: The scheme, the horizons and the weights. The default is `MPCSettings()`.
        elevation: The far wave at each device in m, true or misjudged. Only a `relative_limit` or a
            `motion_weight` needs it. The default is None.
    """

    settings: MPCSettings
    limits: Limits
    radiation: RadiationModel
    stiffness: Float[Array, " dof"]
    kinematics: Float[Array, "device dof"]
    loss: Devices
    preview: Previewer
    prediction: Prediction
    response: Float[Array, "3 device instant device move"]  # to the scaled moves
    hessian: Float[Array, "device move device move"]
    force_weight: Float[Array, ""]
    least_force_weight: Float[Array, ""]
    force_scale: Float[Array, ""]
    weights: Devices  # over the typical power

    def __init__(
        self,
        simulator: Simulator,
        excitation: Sinusoids,
        limits: Limits | None = None,
        settings: MPCSettings | None = None,
        elevation: Sinusoids | None = None,
    ) -> None:
        simulator.require_on_bodies("excitation", excitation)
        if elevation is not None:
            meaning = "the excitation's frequencies, and a column for each degree of freedom"
            require_shape("elevation", elevation.phasors, excitation.phasors.shape, meaning)
        self.settings = settings = MPCSettings() if settings is None else settings
        self.limits, self.radiation = Limits() if limits is None else limits, simulator.radiation
        self.stiffness = jnp.diagonal(simulator.plant.stiffness)
        self.kinematics, self.loss = simulator.plant.kinematics, simulator.plant.loss
        if self.limits.rms_force is not None:
            raise InputError("MPC cannot hold limits.rms_force. Raise force_weight instead.")
        for name in self.limits.given().keys() - {"position", "velocity", "force"}:
            raise InputError(f'MPC cannot hold limits.{name}. Use the controller "receding".')
        plant = without_idle_parts(simulator.plant)
        if plant.drivetrain is not None or plant.body_forces is not None:
            warn(
                "MPC plans for an ideal machine, without the drivetrain, drag and nonlinear forces "
                'that it then meets. The controller "receding" knows of them.'
            )
        devices, steps = simulator.plant.devices, settings.prediction_horizon + 1
        states = len(simulator.inertia) * (2 + 2 * len(self.radiation.poles))
        require_memory(
            100 * states**2 + 80 * devices * steps * (states + 8 * devices * steps),
            f"MPC of {devices} devices over {steps - 1:,} steps",
            "Shorten the horizons",
        )
        relative = settings.relative_limit is not None or fails(settings.motion_weight == 0)
        if relative and elevation is None:
            raise InputError(
                "relative_limit and motion_weight need the wave's elevation at each device, "
                "so each must be a shape with one degree of freedom and a PTO to the sea bed."
            )
        far_wave = 0 * excitation.phasors if elevation is None else elevation.phasors
        # A force that is held over a step is best taken at the step's middle.
        midway = excitation.misjudged(delay=settings.sample_time / 2).phasors
        both = Sinusoids(excitation.omega, jnp.hstack([midway, far_wave]), excitation.ramp)
        self.preview = Previewer(both, settings.sample_time * np.arange(steps + 1))

        model = DiscreteModel.of(
            simulator, settings.sample_time, settings.scheme != "decentralised"
        )
        self.prediction = Prediction(model, steps)
        limit = self.limits.by_device(devices).get("force", jnp.inf)
        inertia, frequency = (
            jnp.mean(jnp.diagonal(simulator.pto_inertia)),
            excitation.mean_frequency,
        )
        self.force_scale = jax.lax.stop_gradient(
            jnp.minimum(3 * excitation.rms + 1e-6, jnp.min(limit))
        )
        speed = self.force_scale / (inertia * frequency)
        weights = for_each_device("device_weights", settings.device_weights, devices)
        self.weights = weights / jax.lax.stop_gradient(jnp.mean(weights) * self.force_scale * speed)
        by_moves = self.prediction.from_force @ self._accumulate()
        self.response = -jnp.einsum("kisdm,jd->kisjm", by_moves, self.kinematics)
        self.hessian, self.force_weight, self.least_force_weight = self._convex_hessian(inertia)

    @property
    def sample_time(self) -> float:
        return self.settings.sample_time

    def _accumulate(self) -> Float[Array, "step move"]:
        """The paper's T_Δ, from scaled moves to forces."""
        shape = self.settings.prediction_horizon + 1, self.settings.control_horizon
        return self.force_scale * jnp.tril(jnp.ones(shape))

    def _costed(self, outputs: Outputs) -> tuple[Array, Array]:
        """The velocity and z that the cost sees, at each step along axis 1."""
        mean = jnp.diff(outputs.position, axis=1) / self.sample_time
        velocity = mean if self.settings.mean_velocity else outputs.velocity[:, :-1]
        return velocity, outputs.relative[:, :-1]

    def _convex_hessian(self, inertia: Array) -> tuple[Array, Array, Array]:
        settings, forces = self.settings, self._accumulate()
        velocity, relative = self._costed(Outputs(*self.response))
        power = jnp.einsum("i,sa,isjb->iajb", self.weights, forces, velocity)
        motion = jnp.einsum("k,ksia,ksjb->iajb", self.weights, relative, relative)
        hessian = 2 * settings.motion_weight * motion - power - power.transpose(2, 3, 0, 1)

        # The least weight is a generalised eigenvalue against the Hessian of Σ force².
        effort = 2 * forces.T @ forces
        whiten = jnp.linalg.inv(jnp.linalg.cholesky(effort))
        root, size = self.weights**-0.5, hessian[0, 0].size
        whitened = jnp.einsum("i,ac,icjd,bd,j->iajb", root, whiten, hessian, whiten, root)
        lowest = jnp.linalg.eigvalsh(whitened.reshape(size, size))[0]
        least = jnp.maximum(-lowest - jnp.min(self.loss), 0)
        weight = settings.force_weight
        if weight is None:
            weight = _CONVEX_MARGIN * least + 1e-3 * self.sample_time / inertia
        convex = weight >= least
        if fails(convex):
            raise InputError(
                f"force_weight is {weight:.3g}, which leaves the cost indefinite. "
                f"Make it at least {1.001 * least:.4g}, or leave it out."
            )
        hessian += jnp.einsum("ij,ab->iajb", jnp.diag(self.weights * (weight + self.loss)), effort)
        return jnp.where(convex, hessian, jnp.nan), weight, least

    def problem(self, x: States, force: Devices, time: Float[Array, ""]) -> StepProblem:
        """The QP of one step.

        Args:
            x: The model's state: the positions in m, the velocities in m/s and the radiation's
                memory, in one vector.
            force: Each PTO's force over the last step, in N.
            time: When the step starts, in s.
        """
        settings, forces, devices = self.settings, self._accumulate(), len(force)
        wave, surface = jnp.split(self.preview.ahead(time).T, 2)
        if settings.scheme == "decentralised":
            # A device measures the surface beside it, and takes its neighbours' share as steady.
            neighbours = self.radiation.elevation(unpack(x)[2])[:, None]
            wave, surface = wave + self.stiffness[:, None] * neighbours, surface + neighbours
        free = self.prediction(x, wave[:, :-1] - (force @ self.kinematics)[:, None])
        free = free._replace(relative=free.relative - self.kinematics @ surface)
        response = Outputs(*self.response)

        (velocity, relative), (by_velocity, by_relative) = (
            self._costed(free),
            self._costed(response),
        )
        weights, held = self.weights[:, None], jnp.broadcast_to(force[:, None], velocity.shape)
        linear = weights * (2 * (self.force_weight + self.loss[:, None]) * held - velocity) @ forces
        linear -= jnp.tensordot(weights * held, by_velocity, 2)
        linear += 2 * settings.motion_weight * jnp.tensordot(weights * relative, by_relative, 2)

        moves, limits = settings.control_horizon, self.limits.by_device(devices)
        inputs = [(jnp.zeros((0, moves)), jnp.zeros((devices, 0)))]
        motion = [(self.response[0, :, :0], jnp.zeros((devices, 0)))]
        extra = {"slew": settings.slew_limit, "relative": settings.relative_limit}
        limits |= {
            k: for_each_device(f"{k}_limit", v, devices) for k, v in extra.items() if v is not None
        }
        for name, limit in limits.items():
            for sign in (1, -1):
                if name in ("force", "slew"):
                    rows = jnp.tril(jnp.ones((moves, moves))) if name == "force" else jnp.eye(moves)
                    room = limit - sign * force if name == "force" else limit * self.sample_time
                    inputs.append((sign * rows, jnp.tile(room[:, None] / self.force_scale, moves)))
                else:
                    unit = sign * (1 / limit[:, None])  # zero for a device without this limit
                    rows, now = getattr(response, name)[:, 1:-1], getattr(free, name)[:, 1:-1]
                    motion.append((unit[..., None, None] * rows, 1 - unit * now))
        return StepProblem(
            hessian=self.hessian,
            linear=linear,
            input_rows=jnp.vstack([rows for rows, _ in inputs]),
            input_bound=jnp.hstack([bound for _, bound in inputs]),
            motion_rows=jnp.hstack([rows for rows, _ in motion]),
            motion_bound=jnp.hstack([bound for _, bound in motion]),
            price=_PRICE * settings.prediction_horizon,
        )

    def start(self) -> _State:
        zero, count = jnp.zeros_like(self.weights), jnp.int32(0)
        return _State(
            self.radiation.at_rest(),
            0 * self.stiffness,
            jnp.zeros_like(self.hessian[0, 0]),
            zero,
            count,
            count,
        )

    def update(self, state: _State, measured: Measurement) -> _State:
        settings = self.settings
        memory = self.radiation.advance(
            state.memory, state.velocity, measured.dof_velocity, self.sample_time
        )
        problem = self.problem(
            pack(measured.dof_position, measured.dof_velocity, memory), state.force, measured.time
        )
        shifted = jnp.pad(state.moves[:, 1:], ((0, 0), (0, 1)))
        if settings.scheme == "distributed":
            moves, solved = schemes.distributed(
                problem, shifted, settings.iterations, settings.tolerance
            )
        else:
            moves, solved = getattr(schemes, settings.scheme)(problem, shifted)
        # A cost that is not convex gives no control at all.
        force = state.force + self.force_scale * moves[:, 0] + 0 * self.hessian[0, 0, 0, 0]
        softened = jnp.any(problem.slack(moves) > _SOFTENED)
        return _State(
            memory,
            measured.dof_velocity,
            moves,
            force,
            state.fallbacks + ~solved,
            state.softened + softened,
        )

    def force(
        self, state: _State, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        return state.force

    def counts(self, state: _State) -> dict[str, Int[Array, ""]]:
        return {"fallbacks": state.fallbacks, "softened": state.softened}
