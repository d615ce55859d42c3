"""What a sampled controller knows of the excitation force."""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._arrays import floats
from .._instant import Instant
from ..simulation import Devices, Measurement, Simulator, Sinusoids

Offsets = Float[np.ndarray, " offset"]

_LAGS = 40  # past estimates in the autoregression
_LAGS_PER_WINDOW = 96  # how closely they lie, in the window that is asked for
_COHERENCE = 5.0  # mean periods; it blurs the spectrum, whose lines would give the future away
_ESTIMATE_ERROR = 0.03  # of the force's rms, as the forecast assumes it
_MODEL_ERROR = 0.003  # of the momentum, as the filter assumes it
_BANDWIDTH = 0.3  # the damping ratio of the filter's model of the force


class AbstractForecaster(eqx.Module):
    def start(self) -> Any:
        return None

    @abc.abstractmethod
    def update(
        self, state: Any, measured: Measurement
    ) -> tuple[Any, Float[Array, "offset device"]]:
        """The new state, and the force at the present time plus each offset."""


class Previewer(AbstractForecaster):
    """Reads the force from a signal: the true one, or a misjudged one."""

    signal: Sinusoids
    offsets: Float[Array, " offset"]
    rotation: Complex[Array, "offset harmonic"]

    def __init__(self, signal: Sinusoids, offsets: Offsets) -> None:
        self.signal, self.offsets = signal, floats(offsets)
        self.rotation = jnp.exp(1j * self.offsets[:, None] * signal.omega)

    def ahead(self, time: Float[Array, ""]) -> Float[Array, "offset device"]:
        now = self.signal.phasors * jnp.exp(1j * self.signal.omega[:, None] * time)
        return self.signal.envelope(time + self.offsets)[:, None] * (self.rotation @ now).real

    def update(self, state: Any, measured: Measurement) -> tuple[Any, Array]:
        return None, self.ahead(measured.time)


class _Estimate(NamedTuple):
    filtered: Float[Array, "3 device"]  # momentum, force and its rate, all scaled to forces
    memory: Float[Array, "2 device pole"]
    velocity: Devices
    resistance: Devices
    history: Float[Array, "sample device"]  # the newest first
    key: Array


def _kalman_gain(phase: Array, variance: Array) -> tuple[Float[Array, "3 3"], Float[Array, " 3"]]:
    """The transition over `phase` and the steady gain, for a unit force that oscillates at unit
    frequency and drives a momentum measured with this `variance`."""
    dynamics = floats([[0, 1, 0], [0, 0, 1], [0, -1, -2 * _BANDWIDTH]])
    transition = jax.scipy.linalg.expm(dynamics * phase)
    disturbance = jnp.diag(floats([0, 0, 4 * _BANDWIDTH])) * phase

    def step(covariance: Array, _: None) -> tuple[Array, Array]:
        covariance = transition @ covariance @ transition.T + disturbance
        gain = covariance[0] / (covariance[0, 0] + variance)
        return covariance - jnp.outer(gain, covariance[0]), gain

    return transition, jax.lax.scan(step, jnp.eye(3), length=1000)[1][-1]


def _autoregression(sea: Sinusoids, lags: Offsets, offsets: Offsets) -> Float[Array, "a b"]:
    """The least-squares map from all devices' forces at `lags` to those at `offsets`."""
    unit, coherence = sea.phasors / sea.rms, _COHERENCE * 2 * jnp.pi / sea.mean_frequency

    def covariance(first: Offsets, second: Offsets) -> Array:
        apart = floats(first[:, None] - second)[..., None]
        rotation = jnp.exp(1j * sea.omega * apart - (apart / coherence) ** 2 / 2)
        blocks = jnp.einsum("abp,pi,pj->aibj", rotation, unit, unit.conj()).real / 2
        return blocks.reshape(len(first) * unit.shape[1], -1)

    known = covariance(lags, lags)
    known += _ESTIMATE_ERROR**2 * jnp.eye(len(known))
    return jnp.linalg.solve(known, covariance(lags, offsets)).T


class Estimator(AbstractForecaster):
    """A Kalman filter on the measured motion, then an autoregressive forecast.

    Of `sea` it uses only the blurred cross-spectrum, not the phases.
    """

    simulator: Simulator
    transition: Float[Array, "3 3"]
    gain: Float[Array, " 3"]
    frequency: Float[Array, ""]
    regression: Float[Array, "offset_device lag_device"]
    sensor_noise: Float[Array, ""]
    sample_time: float = eqx.field(static=True)
    stride: int = eqx.field(static=True)

    def __init__(
        self,
        simulator: Simulator,
        sea: Sinusoids,
        offsets: Offsets,
        sample_time: float,
        noise: Array,
    ) -> None:
        self.simulator, self.sample_time, self.sensor_noise = simulator, sample_time, noise
        self.frequency = sea.mean_frequency
        sensed = noise * jnp.mean(jnp.diagonal(simulator.inertia)) * self.frequency / sea.rms
        phase = self.frequency * sample_time
        self.transition, self.gain = _kalman_gain(phase, _MODEL_ERROR**2 + sensed**2)
        self.stride = max(1, round(np.ptp(offsets) / _LAGS_PER_WINDOW / sample_time))
        lags = -self.stride * sample_time * np.arange(_LAGS)
        self.regression = _autoregression(sea, lags, offsets)

    def start(self) -> _Estimate:
        zero = jnp.zeros(len(self.simulator.inertia))
        history, memory = (
            jnp.tile(zero, (_LAGS * self.stride, 1)),
            self.simulator.radiation.at_rest(),
        )
        return _Estimate(jnp.tile(zero, (3, 1)), memory, zero, zero, history, jax.random.key(0))

    def update(self, state: _Estimate, measured: Measurement) -> tuple[_Estimate, Array]:
        plant, radiation = self.simulator.plant, self.simulator.radiation
        key, draw = jax.random.split(state.key)
        velocity = measured.dof_velocity + self.sensor_noise * jax.random.normal(
            draw, state.velocity.shape
        )
        memory = radiation.advance(state.memory, state.velocity, velocity, self.sample_time)
        resistance = plant.stiffness @ measured.dof_position + plant.viscous_damping @ velocity
        resistance += radiation.force(memory)
        if plant.body_forces is not None:  # or it would take them for the wave's
            signals = measured._asdict() | {"dof_velocity": velocity}
            resistance -= plant.body_forces(Instant(measured.time, signals))

        impulse = self.sample_time * (
            measured.force @ plant.kinematics + (resistance + state.resistance) / 2
        )
        predicted = (self.transition @ state.filtered).at[0].add(-self.frequency * impulse)
        surprise = self.frequency * self.simulator.inertia @ velocity - predicted[0]
        filtered = predicted + jnp.outer(self.gain, surprise)

        history = jnp.vstack([filtered[1], state.history[:-1]])
        window = self.regression @ history[:: self.stride].ravel()
        state = _Estimate(filtered, memory, velocity, resistance, history, key)
        return state, window.reshape(-1, len(velocity))
