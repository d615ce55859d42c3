"""Control that holds for every error in a polytope: the robust paper's maximin (23).

One force serves every error, and the motion is linear in the error. So the limits at all the
vertices collapse into tighter bounds on the central motion, and each vertex's power differs
from the central one by an affine piece. Separate errors add up device by device, which spares
their exponentially many joint vertices.
"""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .. import _linalg, qp
from .._errors import InputError
from .._signals import Signals
from ..hydro import Plant
from ._limits import Limits
from ._plan import Motion
from ._polytope import Polytope

_Phasors = Complex[Array, "harmonic device"]
_Deviations = Complex[Array, "group vertex harmonic device"]


def deviations(
    impedance: Array, excitation: _Phasors, errors: Array, separate: bool
) -> _Deviations:
    """The velocity that each error adds. A group is the whole array, or one device's force."""
    if errors.shape[1] != len(excitation):
        raise InputError(
            f"the polytope has {errors.shape[1]} harmonics and the plant {len(excitation)}. "
            "Build it on the plant's `omega`."
        )
    by_source = jnp.moveaxis(_linalg.inv(impedance) * excitation[:, None, :], 2, 0)
    by_group = by_source if separate else jnp.sum(by_source, axis=0, keepdims=True)
    return errors[None, :, :, None] * by_group[:, None]


def _extremes(
    omega: Float[Array, " harmonic"], velocity: _Deviations, name: str, instants: int
) -> Float[Array, "2 device instant"]:
    """The least and the most that the errors add to a signal, at each instant."""
    if name.endswith("force"):
        return jnp.zeros((2, velocity.shape[-1], instants))
    added = qp.synthesise(
        velocity / (1j * omega[:, None]) if name == "position" else velocity, instants
    )
    return jnp.stack([added.min(axis=1).sum(axis=0), added.max(axis=1).sum(axis=0)])


def made_robust(
    central: qp.HarmonicQP, plant: Plant, excitation: _Phasors, limits: Limits, added: _Deviations
) -> qp.HarmonicQP:
    """Extend the QP for the central `excitation` to every deviation from it."""
    parts = [_extremes(plant.omega, added, name, central.instants) for name in limits.given()]
    least, most = jnp.concatenate([jnp.zeros((2, 0, central.instants)), *parts], axis=1)
    return dataclasses.replace(
        central,
        lower=central.lower - least,
        upper=central.upper - most,
        slopes=jnp.einsum("pji,gvpj->gvpi", plant.pto_impedance.conj(), added) / 2,
        intercepts=-jnp.sum(excitation.conj() * added, axis=(2, 3)).real / 2,
    )


def evaluate(
    plant: Plant, control: Motion, errors: Complex[ArrayLike, "*batch #harmonic #device"]
) -> Motion:
    """The motion under `control`'s force if the true excitation is 1 + `errors` times its own.

    Every field but `omega` and `loss` gains the batch's axes.
    """
    excitation = control.excitation * (1 + jnp.asarray(errors))
    force = jnp.broadcast_to(control.force, excitation.shape)
    velocity = jnp.einsum("pij,...pj->...pi", _linalg.inv(plant.pto_impedance), excitation - force)
    return Motion(control.omega, excitation, velocity, force, control.loss)


def worst_case(
    plant: Plant, control: Motion, polytope: Polytope
) -> tuple[Float[Array, ""], Signals]:
    """The least power, and each device's largest peaks, of any control over a polytope."""
    added = deviations(
        plant.pto_impedance, control.excitation, polytope.vertices, polytope.separate
    )
    gains = jnp.sum(control.force.conj() * added, axis=(2, 3)).real / 2
    instants = control.peak_instants
    peaks = [
        jnp.abs(series + _extremes(control.omega, added, name, instants)).max(axis=(0, 2))
        for name, series in control.sampled(instants)._asdict().items()
    ]
    return control.device_power.sum() + gains.min(axis=1).sum(), Signals(*peaks)
