"""The array's steady-state response in the paper's Kronecker form.

These dense operators serve study and checking. `Plant.impedance` is the same operator, one
block for each frequency.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..hydro import Hydrodynamics, Plant
from ._generator import rotation_blocks, signal_generator

_Square = Float[Array, "device device"]


def _kronecker_sum(
    first: Float[Array, "m m"], second: Float[Array, "n n"]
) -> Float[Array, "mn mn"]:
    return jnp.kron(first, jnp.eye(len(second))) + jnp.kron(jnp.eye(len(first)), second)


def sylvester_moment(
    a: Float[Array, "state state"],
    b: Float[Array, "state input"],
    c: Float[Array, "output state"],
    generator: Float[Array, "moment moment"],
    input_moments: Float[Array, "input moment"],
) -> Float[Array, "output moment"]:
    """The moment CΠ of the system (A, B, C), where AΠ + BL = ΠS: equations (6) and (10).

    Args:
        a: The state matrix A, in 1/s.
        b: The input matrix B.
        c: The output matrix C.
        generator: The matrix S, from `signal_generator`.
        input_moments: The inputs' moments L, from `to_moments`.
    """
    forcing = (b @ input_moments).T.ravel()
    solution = jnp.linalg.solve(_kronecker_sum(-generator.T, a), -forcing)
    return c @ solution.reshape(len(generator), len(a)).T


def state_space(
    plant: Plant, infinite_added_mass: _Square
) -> tuple[Float[Array, "state state"], Float[Array, "state device"], Float[Array, "device state"]]:
    """A, B and C of equation (19), with viscous damping added.

    Each device has the states position and velocity. The output is velocity.

    Args:
        plant: The array in the water.
        infinite_added_mass: The added mass at infinite frequency, in kg.
    """
    mobility = jnp.linalg.inv(plant.mass + infinite_added_mass)
    identity = jnp.eye(len(mobility))
    position, velocity = jnp.eye(2)[:1], jnp.eye(2)[1:]
    b, c = jnp.kron(mobility, velocity.T), jnp.kron(identity, velocity)
    restoring = jnp.kron(plant.stiffness, position) + plant.viscous_damping @ c
    return jnp.kron(identity, position.T @ velocity) - b @ restoring, b, c


def radiation_blocks(
    hydrodynamics: Hydrodynamics, infinite_added_mass: _Square
) -> Float[Array, "device device moment moment"]:
    """The blocks Rᵢⱼ of equation (26): the radiation convolution, acting on moments.

    Args:
        hydrodynamics: The whole array's coefficients.
        infinite_added_mass: The added mass at infinite frequency, in kg.
    """
    excess = hydrodynamics.added_mass - infinite_added_mass
    kernel = hydrodynamics.radiation_damping + 1j * hydrodynamics.omega[:, None, None] * excess
    return rotation_blocks(jnp.moveaxis(kernel, 0, -1))


def moment_operator(
    plant: Plant, infinite_added_mass: _Square | None = None
) -> Float[Array, "moment_device moment_device"]:
    """The operator Φ of equation (32): vec(velocity moments) = Φ vec(net force moments).

    vec stacks the columns of a [device, moment] matrix. The paper's (32) lacks the minus sign
    before B.

    Args:
        plant: The array in the water.
        infinite_added_mass: The added mass at infinite frequency, in kg. It cancels from Φ, and the
            default is zero.
    """
    inertia = jnp.zeros_like(plant.mass) if infinite_added_mass is None else infinite_added_mass
    a, b, c = state_space(plant, inertia)
    generator = signal_generator(plant.omega)
    blocks = radiation_blocks(plant.hydrodynamics, inertia)
    system = _kronecker_sum(generator, a)
    system -= jnp.einsum("ijqp,si,jt->psqt", blocks, b, c).reshape(system.shape)
    identity = jnp.eye(len(generator))
    return jnp.kron(identity, c) @ jnp.linalg.solve(system, jnp.kron(identity, -b))
