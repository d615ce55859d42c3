"""The discrete model, and its predictions condensed onto the forces."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...hydro import Memory
from ...simulation import Devices, Simulator

States = Float[Array, "dof state"]


class Outputs(NamedTuple):
    position: Array
    velocity: Array
    relative: Array  # the position less the neighbours' waves; the far wave is subtracted later


def pack(position: Devices, velocity: Devices, memory: Memory) -> States:
    """A device's state is its motion, and the radiation memory that this motion drives."""
    return jnp.column_stack([position, velocity, *memory])


def unpack(x: States) -> tuple[Devices, Devices, Memory]:
    return x[:, 0], x[:, 1], x[:, 2:].reshape(len(x), 2, -1).swapaxes(0, 1)


class DiscreteModel(eqx.Module):
    """x⁺ = A x + B (excitation − PTO force), with the forces held over each step.

    As a whole this is the paper's centralised model (11). Its blocks are the partitioned model
    (10): `transition[i, :, i]` is Aᵢ, and `transition[i, :, l]` is Fᵢₗ.
    """

    transition: Float[Array, "dof state dof state"]
    forcing: Float[Array, "dof state dof"]
    readout: Float[Array, "3 device dof state"]

    @classmethod
    def of(cls, simulator: Simulator, step: float, coupled: bool = True) -> "DiscreteModel":
        """The simulator's linear part, exactly. Unless `coupled`, only the degrees of freedom of
        one PTO feel each other."""
        plant, radiation, count = simulator.plant, simulator.radiation, len(simulator.inertia)
        shared = jnp.abs(plant.kinematics.T) @ jnp.abs(plant.kinematics) + jnp.eye(count)
        felt = jnp.ones((count, count)) if coupled else jnp.sign(shared)
        radiation = radiation.masked(felt)

        def rates(x: States, force: Devices) -> States:
            position, velocity, memory = unpack(x)
            force -= (felt * plant.stiffness) @ position + (felt * plant.viscous_damping) @ velocity
            acceleration = jnp.linalg.solve(
                felt * simulator.inertia, force - radiation.force(memory)
            )
            return pack(velocity, acceleration, radiation.rate(memory, velocity))

        def outputs(x: States) -> Array:
            position, velocity, memory = unpack(x)
            relative = position - radiation.elevation(memory)
            return jnp.stack([position, velocity, relative]) @ plant.kinematics.T

        zero = jnp.zeros(count)
        rest = pack(zero, zero, radiation.at_rest())
        a, b = jax.jacfwd(rates, (0, 1))(rest, zero)
        top = jnp.hstack([a.reshape(rest.size, -1), b.reshape(rest.size, -1)])
        held = jax.scipy.linalg.expm(step * jnp.pad(top, ((0, count), (0, 0))))[: rest.size]
        transition, forcing = jnp.split(held, [rest.size], axis=1)
        return cls(transition.reshape(a.shape), forcing.reshape(b.shape), jax.jacrev(outputs)(rest))

    def step(self, x: States, force: Devices) -> States:
        return jnp.tensordot(self.transition, x, 2) + self.forcing @ force

    def outputs(self, x: States) -> Outputs:
        return Outputs(*jnp.tensordot(self.readout, x, 2))


class Prediction(eqx.Module):
    """The outputs now and after each of `steps` steps: the paper's (21) and (22)."""

    from_state: Float[Array, "3 device instant dof state"]
    from_force: Float[Array, "3 device instant dof step"]

    def __init__(self, model: DiscreteModel, steps: int) -> None:
        def earlier(readout: Array, _: None) -> tuple[Array, Array]:
            return jnp.tensordot(readout, model.transition, 2), readout

        readouts = jax.lax.scan(earlier, model.readout, length=steps + 1)[1]
        impulse = jnp.tensordot(readouts[:-1], model.forcing, 2)
        lag = np.maximum(np.arange(steps + 1)[:, None] - np.arange(steps), 0)
        self.from_state = jnp.moveaxis(readouts, 0, 2)
        self.from_force = jnp.concatenate([0 * impulse[:1], impulse])[lag].transpose(2, 3, 0, 4, 1)

    def __call__(self, x: States, force: Float[Array, "dof step"]) -> Outputs:
        return Outputs(
            *(jnp.tensordot(self.from_state, x, 2) + jnp.tensordot(self.from_force, force, 2))
        )
