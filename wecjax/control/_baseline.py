"""The baselines: the best damper, or spring and damper, on each device."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import _linalg
from .._arrays import floats, for_each_device
from ..hydro import Plant
from ..moments import default_instants
from ..simulation import AbstractController, Devices, Sinusoids
from ..waves import Waves
from ._limits import Limits
from ._plan import Motion

_PENALTIES = (1e1, 1e3, 1e5)  # on the mean square excess over the limits, in turn
_MAX_STEPS = 200


class SpringDamper(AbstractController):
    """The PTO force `damping` · velocity + `stiffness` · position."""

    damping: Float[Array, "#device"] = eqx.field(converter=floats)
    stiffness: Float[Array, "#device"] = eqx.field(converter=floats, default=0.0)

    def _gains(self, devices: int) -> tuple[Devices, Devices]:
        def each(name: str, gain: Array) -> Devices:
            return for_each_device(name, gain[0] if gain.shape == (1,) else gain, devices)

        return each("damping", self.damping), each("stiffness", self.stiffness)

    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        damping, stiffness = self._gains(velocity.shape[-1])
        return damping * velocity + stiffness * position

    def steady_state(self, plant: Plant, excitation: Complex[Array, "harmonic dof"]) -> Motion:
        damping, stiffness = self._gains(plant.devices)
        load = damping + stiffness / (1j * plant.omega[:, None])
        loaded = plant.pto_impedance + load[..., None] * jnp.eye(plant.devices)
        blocked = plant.blocked_force(excitation)
        velocity = _linalg.solve(loaded, blocked[..., None])[..., 0]
        return Motion(plant.omega, blocked, velocity, load * velocity, plant.loss)


def _minimise(cost: Callable[[Array], Array], start: Array) -> Array:
    import optax  # slow to import

    optimiser, value_and_grad = optax.lbfgs(), optax.value_and_grad_from_state(cost)

    def step(carry: tuple[Array, Any]) -> tuple[Any, Any]:
        point, state = carry
        value, slope = value_and_grad(point, state=state)
        update, state = optimiser.update(
            slope, state, point, value=value, grad=slope, value_fn=cost
        )
        return optax.apply_updates(point, update), state

    def unfinished(carry: tuple[Array, Any]) -> Array:
        count, slope = (optax.tree_utils.tree_get(carry[1], name) for name in ("count", "grad"))
        steep = jnp.linalg.norm(slope) > 10 * jnp.finfo(start.dtype).eps ** 0.5
        return (count == 0) | ((count < _MAX_STEPS) & steep)

    return jax.lax.while_loop(unfinished, step, (start, optimiser.init(start)))[0]


@eqx.filter_jit
def optimal_gains(
    plant: Plant, waves: Waves, limits: Limits | None = None, *, reactive: bool = False
) -> SpringDamper:
    """The damping, and if `reactive` the stiffness too, that absorbs the most steady power.

    A stiff penalty keeps the peaks near the limits, where constant gains can do so at all.
    """
    devices = plant.devices
    problem = (
        plant,
        plant.hydrodynamics.excitation_force(waves),
        Limits() if limits is None else limits,
    )
    fixed = jax.lax.stop_gradient(problem)
    wave = Sinusoids(plant.omega, fixed[0].blocked_force(fixed[1]))
    centre = jnp.argmin(jnp.abs(plant.omega - wave.mean_frequency))
    matched = jnp.abs(jnp.diagonal(fixed[0].pto_impedance[centre]))
    inertia = fixed[0].at_ptos(fixed[0].mass + fixed[0].hydrodynamics.added_mass[centre])[0]
    resonant = wave.mean_frequency**2 * jnp.diagonal(inertia)
    typical_power = jnp.sum(wave.rms**2 / matched)

    def gains(logarithms: Array, plant: Plant) -> SpringDamper:
        # Positive damping and total stiffness keep the loop stable.
        factors = jnp.exp(logarithms)
        spring = (
            resonant * factors[devices:] - jnp.diagonal(plant.pto_stiffness)
            if reactive
            else 0 * matched
        )
        return SpringDamper(matched * factors[:devices], spring)

    def cost(
        logarithms: Array, penalty: Any, plant: Plant, excitation: Array, limits: Limits
    ) -> Array:
        motion = gains(logarithms, plant).steady_state(plant, excitation)
        series = motion.sampled(default_instants(len(plant.omega)))._asdict()
        series["rms_force"] = jnp.sqrt(
            jnp.mean(series["force"] ** 2, axis=1, keepdims=True) + 1e-30
        )
        excess = sum(
            jnp.mean(jnp.maximum(jnp.abs(series[name]) * (1 / limit[:, None]) - 1, 0) ** 2)
            for name, limit in limits.by_device(devices).items()
        )
        # The logarithm stops a start far outside the limits from throwing the search.
        # asinh acts as a logarithm too, and lets losses exceed what is absorbed.
        power = jnp.arcsinh(1e6 * motion.device_power.sum() / typical_power)
        return jnp.log1p(penalty * excess) - power

    def stage(point: Array, penalty: Array) -> tuple[Array, None]:
        return _minimise(lambda point: cost(point, penalty, *fixed), point), None

    best, _ = jax.lax.scan(stage, jnp.zeros(devices * (1 + reactive)), floats(_PENALTIES))
    # A Newton step of length zero, whose derivative is the implicit one.
    slope = jax.grad(cost)(best, _PENALTIES[-1], *problem)
    curvature = jax.hessian(cost)(best, _PENALTIES[-1], *fixed) + 1e-9 * jnp.eye(len(best))
    return gains(best - jnp.linalg.solve(curvature, slope - jax.lax.stop_gradient(slope)), plant)
