"""A convex problem whose optimum no control of a nonlinear machine can pass.

It leaves out every limit that is not convex. It also counts the power that flows back as costing
no more than the same power would deliver, so that one efficiency multiplies the whole.
"""

import dataclasses
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from ..hydro import PTO, BodyForces, Plant, with_parts
from ..simulation import Drag, EndStop
from ._convexity import OF_MOTION
from ._moment import Planner
from ._signal import Response, Signal
from ._terms import AbstractTerm, Bound, Cost, RmsBound


class _AtPTOs(eqx.Module):
    """A signal of the real PTOs, in a plant that has a PTO on every degree of freedom."""

    kinematics: Float[Array, "device dof"]
    name: str = eqx.field(static=True)

    def __call__(self, response: Response) -> Complex[Array, "harmonic device"]:
        return getattr(response, self.name) @ self.kinematics.T


def _on_bodies(term: Any, plant: Plant) -> AbstractTerm:
    if plant.pto.kinematics is None or term.signal == "relative_position":
        return term
    signal = Signal(term.signal, _AtPTOs(plant.pto.kinematics, term.signal))
    if isinstance(term, RmsBound):
        return RmsBound(signal, term.limit, name=term.name)
    return Bound(signal, term.limit, lower=term.lower, upper=term.upper, name=term.name)


def _freely_driven(plant: Plant) -> Plant:
    """Any force may drive any body, so only what the motion itself loses still counts."""
    viscous, forces = plant.viscous_damping, plant.body_forces
    if (drivetrain := plant.drivetrain) is not None:
        shafts = drivetrain.gear_ratio**2 * drivetrain.damping
        viscous += plant.kinematics.T @ (shafts[:, None] * plant.kinematics)
    drag = None if forces is None else BodyForces.of(forces.drag, None, None, (), viscous, ())
    return with_parts(plant, viscous_damping=viscous, pto=PTO(), drivetrain=None, body_forces=drag)


def _most_rated(terms: tuple[AbstractTerm, ...], devices: int) -> Float[Array, ""]:
    """No mean power passes a limit on the peak."""
    most, columns = jnp.asarray(jnp.inf), {"power": devices, "array_power": 1}
    for term in terms:
        on_power = isinstance(term.signal, str) and term.signal in columns
        if on_power and isinstance(term, Bound) and not term.varies:
            level = term.numbers().get("limit", term.numbers().get("upper", jnp.inf))
            most = jnp.minimum(most, jnp.broadcast_to(level, (columns[str(term.signal)],)).sum())
    return most


def relaxed_power(
    planner: Planner,
    plant: Plant,
    excitation: Complex[Array, "harmonic dof"],
    elevation: Complex[Array, "harmonic site"] | None,
) -> Float[Array, ""]:
    """In W; NaN if none is known."""
    forces, drivetrain = plant.body_forces, plant.drivetrain
    if forces is not None and not all(isinstance(force, Drag | EndStop) for force in forces.own):
        return jnp.asarray(jnp.nan)  # a user's force might feed the bodies any power
    terms = [term for term in planner.terms if term.quantity is None and not isinstance(term, Cost)]
    mean_force = planner.mean_force
    if forces is None and (drivetrain is None or drivetrain.friction is None):
        linear = drivetrain and dataclasses.replace(drivetrain, efficiency=None, loss=None)
        relaxed = with_parts(plant, drivetrain=linear)
    else:
        on_motion = [t for t in terms if isinstance(t.signal, str) and t.signal in OF_MOTION]
        relaxed, terms = _freely_driven(plant), [_on_bodies(term, plant) for term in on_motion]
        mean_force |= forces is not None and not forces.is_drag_alone
    convex = dataclasses.replace(planner, terms=tuple(terms), mean_force=mean_force, starts=None)
    power = convex.plan(relaxed, excitation, elevation, polish=False).mean_power
    power += planner.solver.tolerance * jnp.abs(power)
    power = jnp.minimum(power, _most_rated(planner.terms, plant.devices))
    if drivetrain is None or drivetrain.efficiency is None:
        return power
    return jnp.max(drivetrain.efficiency) * power
