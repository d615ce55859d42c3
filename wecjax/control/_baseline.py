"""The baselines: the best damper, or spring and damper, on each device."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import _linalg
from .._arrays import floats, for_each_device
from .._keys import Converted, documents_keys, parameter
from .._kinds import Finite, NonNegative, each
from ..hydro import Plant
from ..moments import default_instants
from ..simulation import AbstractController, Devices, Sinusoids
from ..waves import Waves
from ._limits import Limits
from ._machine import Machine, read
from ._plan import Motion
from ._terms import AbstractTerm, as_terms

_PENALTIES = (1e1, 1e3, 1e5)  # on the mean square excess over the limits, in turn
_MAX_STEPS = 200


@documents_keys
class SpringDamper(AbstractController):
    """The PTO force `damping` · velocity + `stiffness` · position."""

    damping: Converted[Float[Array, "#device"]] = parameter(
        "control.damping",
        each(NonNegative),
        "The fixed damping of the baseline controllers: one number, or one for each PTO. A case "
        "without it tunes them to each sea.",
        "N/(m/s)",
    )
    stiffness: Converted[Float[Array, "#device"]] = parameter(
        "control.stiffness",
        each(Finite),
        "The fixed stiffness of the reactive baseline: one number, or one for each PTO.",
        "N/m",
        default=0.0,
    )

    def _gains(self, devices: int) -> tuple[Devices, Devices]:
        def spread(name: str, gain: Array) -> Devices:
            return for_each_device(name, gain[0] if gain.shape == (1,) else gain, devices)

        return spread("damping", self.damping), spread("stiffness", self.stiffness)

    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        damping, stiffness = self._gains(velocity.shape[-1])
        return damping * velocity + stiffness * position

    def steady_state(self, plant: Plant, excitation: Complex[Array, "harmonic dof"]) -> Motion:
        """The motion that these gains settle to.

        Args:
            plant: The array in the water.
            excitation: Phasors of the wave's force on each degree of freedom, in N.
        """
        damping, stiffness = self._gains(plant.devices)
        load = damping + stiffness / (1j * plant.omega[:, None])
        loaded = plant.pto_impedance + load[..., None] * jnp.eye(plant.devices)
        blocked = plant.blocked_force(excitation)
        velocity = _linalg.solve(loaded, blocked[..., None])[..., 0]
        return Motion(plant.omega, blocked, velocity, load * velocity, plant.loss)


def with_readings(motion: Motion, machine: Machine, terms: Sequence[AbstractTerm]) -> Motion:
    """A steady motion of the machine, with each term's reading of it."""
    response, instants = (
        machine.response(motion.velocity, motion.force),
        default_instants(len(motion.omega)),
    )
    readings = {
        term.name: term.reading(motion.omega, read(term.signal, response), instants)
        for term in terms
    }
    return dataclasses.replace(motion, terms=readings)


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
    plant: Plant,
    waves: Waves,
    limits: Limits | None = None,
    *,
    reactive: bool = False,
    terms: Sequence[AbstractTerm] = (),
) -> SpringDamper:
    """The constant gains that absorb the most steady power, less any costs.

    A stiff penalty keeps the peaks near the limits, where constant gains can do so at all.

    Args:
        plant: The array in the water, on a harmonic grid.
        waves: A sea, realised on the plant's frequencies.
        limits: On the PTOs' position, velocity and force. The default is none.
        reactive: Whether to tune a stiffness as well as a damping. The default is False.
        terms: Further bounds and costs. The default is none.
    """
    devices, water = plant.devices, plant.hydrodynamics
    limits = Limits() if limits is None else limits
    limits.by_device(devices)
    term_arrays, term_rest = eqx.partition(as_terms([*limits.terms(), *terms]), eqx.is_array)
    problem = plant, water.excitation_force(waves), water.elevation(waves), term_arrays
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
        logarithms: Array, penalty: Any, plant: Plant, excitation: Array, surface: Any, arrays: Any
    ) -> Array:
        motion = gains(logarithms, plant).steady_state(plant, excitation)
        machine, terms = Machine.of(plant, excitation, surface), eqx.combine(arrays, term_rest)
        readings = with_readings(motion, machine, terms).terms.values()
        instants = default_instants(len(plant.omega))
        excess = sum(jnp.mean(jnp.maximum(r.shares(instants) - 1, 0) ** 2) for r in readings)
        objective = motion.device_power.sum() - sum(reading.cost for reading in readings)
        # The logarithm stops a start far outside the limits from throwing the search.
        # asinh acts as a logarithm too, and lets losses exceed what is absorbed.
        power = jnp.arcsinh(1e6 * objective / typical_power)
        return jnp.log1p(penalty * excess) - power

    def stage(point: Array, penalty: Array) -> tuple[Array, None]:
        return _minimise(lambda point: cost(point, penalty, *fixed), point), None

    best, _ = jax.lax.scan(stage, jnp.zeros(devices * (1 + reactive)), floats(_PENALTIES))
    # A Newton step of length zero, whose derivative is the implicit one.
    slope = jax.grad(cost)(best, _PENALTIES[-1], *problem)
    curvature = jax.hessian(cost)(best, _PENALTIES[-1], *fixed) + 1e-9 * jnp.eye(len(best))
    return gains(best - jnp.linalg.solve(curvature, slope - jax.lax.stop_gradient(slope)), plant)
