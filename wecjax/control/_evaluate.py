"""How a given control fares when the wave's force is not as forecast."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .. import _linalg
from .._errors import InputError
from .._instant import Instant
from .._signals import Signals
from ..hydro import Drivetrain, Plant, extended, without_idle_parts
from ..moments import default_instants
from ..qp import synthesise
from ._machine import VANISHING, Machine, generator_signals
from ._plan import Motion, Plan
from ._polytope import Polytope
from ._robust import Errors


def _on_grid_of(plant: Plant, control: Motion) -> Plant:
    """The plant with any extra harmonics that the control has."""
    if not (plant := without_idle_parts(plant)).is_linear:
        raise InputError(
            "only a linear machine's motion follows from the wave's error in closed form. Simulate "
            "this one with a misjudged forecast instead."
        )
    if isinstance(control, Plan):
        plant = extended(plant, control.extra_harmonics)
    plant.require_at_ptos("the control's force", control.force)
    return plant


def _with_mean(motion: Motion) -> tuple[Array, Array, Array]:
    """The frequencies, velocity and force, with a first row for the means as in a `Machine`."""
    slow = VANISHING * motion.omega[:1]
    position, _, force = motion._means

    def stacked(first: Array, phasors: Array) -> Array:
        first = jnp.broadcast_to(first[..., None, :], phasors[..., :1, :].shape)
        return jnp.concatenate([first, phasors], axis=-2)

    velocity = stacked(1j * slow * position, motion.velocity)
    return jnp.append(slow, motion.omega), velocity, stacked(force, motion.force)


def _delivered(drivetrain: Drivetrain, motion: Motion) -> Float[Array, "*batch device instant"]:
    omega, velocity, force = _with_mean(motion)
    signals = {"velocity": velocity, "force": force}
    signals |= generator_signals(drivetrain, omega, velocity, force)
    instants = default_instants(len(motion.omega))
    series = {
        name: phasors if isinstance(phasors, str) else synthesise(phasors, instants, True).mT
        for name, phasors in signals.items()
    }
    return drivetrain.delivered(Instant(jnp.zeros(()), series), motion.loss).mT


def evaluate(
    plant: Plant, control: Motion, errors: Complex[ArrayLike, "*batch #harmonic #device"]
) -> Motion:
    """The motion under a control's force, if the true excitation is 1 + `errors` times its own.

    Every field of the result but `omega`, `loss` and `mean` gains the batch's axes.

    Args:
        plant: The array that the force acts on, which must be linear.
        control: A `Plan`, or any other `Motion`.
        errors: Relative errors, without a unit, such as those of `Polytope.sample`. The last two
            axes are harmonics and PTOs, and either may have length 1.
    """
    sea_harmonics, plant, errors = (
        len(plant.omega),
        _on_grid_of(plant, control),
        jnp.asarray(errors),
    )
    if errors.ndim > 1 and errors.shape[-2] == sea_harmonics:
        extra = (0, len(plant.omega) - sea_harmonics)
        errors = jnp.pad(errors, [*[(0, 0)] * (errors.ndim - 2), extra, (0, 0)])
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
    motion = Motion(control.omega, excitation, velocity, force, control.loss, mean=control.mean)
    if plant.drivetrain is None:
        return motion
    return dataclasses.replace(motion, delivered=_delivered(plant.drivetrain, motion))


def worst_case(
    plant: Plant, control: Motion, polytope: Polytope
) -> tuple[Float[Array, ""], Signals]:
    """The least power in W, and each PTO's largest peaks, of any control over a set of errors.

    Args:
        plant: The array that the force acts on, which must be linear.
        control: A `Plan`, or any other `Motion`.
        polytope: The errors in the wave's force.
    """
    sea_harmonics, plant = len(plant.omega), _on_grid_of(plant, control)
    # Only the PTOs' signals are read, so the force on the bodies is not needed. No error changes
    # a mean, so that is left out too.
    unknown = jnp.zeros((len(plant.omega), len(plant.mass)), control.force.dtype)
    machine = dataclasses.replace(Machine.of(plant, unknown), blocked=control.excitation)
    errors = Errors(machine, polytope, centred=False, above=len(plant.omega) - sea_harmonics)
    instants = control.peak_instants
    peaks = [
        jnp.abs(series + errors.extremes(name, instants)).max(axis=(0, 2))
        for name, series in control.sampled(instants)._asdict().items()
    ]
    least_gain = errors.least_gain(machine.moving(control.velocity, control.force))
    return control.device_power.sum() + least_gain, Signals(*peaks)
