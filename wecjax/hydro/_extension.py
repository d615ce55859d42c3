"""A plant at harmonics above its sea, which only the controller and nonlinear forces excite."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array

from ._coefficients import TabulatedExcitation
from ._plant import Plant, with_parts


def with_calm_harmonics(phasors: Array, count: int) -> Array:
    return jnp.pad(phasors, ((0, count), (0, 0))) if count else phasors


def extended(plant: Plant, count: int) -> Plant:
    """With `count` more harmonics, at which the last added mass and damping hold.

    Inertia rules the impedance up there, so the coefficients' own change matters little.
    """
    if not count:
        return plant
    water, total = plant.hydrodynamics, len(plant.omega) + count

    def held(values: Array | None) -> Array | None:
        return None if values is None else jnp.pad(values, ((0, count), (0, 0), (0, 0)), "edge")

    wider = dataclasses.replace(
        water,
        omega=water.omega[0] * jnp.arange(1, total + 1),
        added_mass=held(water.added_mass),
        radiation_damping=held(water.radiation_damping),
        excitation=TabulatedExcitation(jnp.zeros(1), jnp.zeros((total, 1, water.dofs), complex)),
        damping_error=held(water.damping_error),
    )
    return with_parts(plant, hydrodynamics=wider)
