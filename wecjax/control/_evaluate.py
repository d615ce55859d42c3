"""How a given control fares when the wave's force is not as forecast."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .. import _linalg
from .._errors import InputError
from .._signals import Signals
from ..hydro import Plant
from ._machine import Machine
from ._plan import Motion
from ._polytope import Polytope
from ._robust import Errors


def evaluate(
    plant: Plant, control: Motion, errors: Complex[ArrayLike, "*batch #harmonic #device"]
) -> Motion:
    """The motion under a control's force, if the true excitation is 1 + `errors` times its own.

    Every field of the result but `omega` and `loss` gains the batch's axes.

    Args:
        plant: The array that the force acts on.
        control: A `Plan`, or any other `Motion`.
        errors: Relative errors, without a unit, such as those of `Polytope.sample`. The last two
            axes are harmonics and PTOs, and either may have length 1.
    """
    plant.require_at_ptos("the control's force", control.force)
    errors = jnp.asarray(errors)
    sizes = zip(errors.shape[::-1], control.force.shape[::-1], strict=False)
    if any(given not in (1, needed) for given, needed in sizes):
        raise InputError(
            f"errors has the shape {errors.shape}, which must end in {control.force.shape}: an "
            "axis for the harmonics and one for the PTOs. For an error that all PTOs share, give "
            "errors[..., None]."
        )
    excitation = control.excitation * (1 + errors)
    force = jnp.broadcast_to(control.force, excitation.shape)
    velocity = jnp.einsum("pij,...pj->...pi", _linalg.inv(plant.pto_impedance), excitation - force)
    return Motion(control.omega, excitation, velocity, force, control.loss)


def worst_case(
    plant: Plant, control: Motion, polytope: Polytope
) -> tuple[Float[Array, ""], Signals]:
    """The least power in W, and each PTO's largest peaks, of any control over a set of errors.

    Args:
        plant: The array that the force acts on.
        control: A `Plan`, or any other `Motion`.
        polytope: The errors in the wave's force.
    """
    plant.require_at_ptos("the control's force", control.force)
    # Only the PTOs' signals are read, so the force on the bodies is not needed.
    unknown = jnp.zeros((len(plant.omega), len(plant.mass)), control.force.dtype)
    machine = dataclasses.replace(Machine.of(plant, unknown), blocked=control.excitation)
    errors, instants = Errors(machine, polytope, centred=False), control.peak_instants
    peaks = [
        jnp.abs(series + errors.extremes(name, instants)).max(axis=(0, 2))
        for name, series in control.sampled(instants)._asdict().items()
    ]
    return control.device_power.sum() + errors.least_gain(control.force), Signals(*peaks)
