"""The drivetrain's part in a simulation.

A controller sets the force on the hull, and the generator gives whatever that takes. So only the
friction acts on the motion, and the rest follows from the record afterwards.
"""

import dataclasses
import functools

import jax.numpy as jnp
from jaxtyping import Array, Float

from .._instant import over_time
from ..hydro import NO_GENERATOR, Drivetrain
from ._trajectory import Trajectory

_Series = Float[Array, "time device"]

_STOPPING_STEPS = 0.5  # in which friction would stop a slipping PTO; fewer would be unstable


def slip_speed(
    drivetrain: Drivetrain, pto_mobility: Float[Array, "device device"], step: float
) -> Float[Array, " device"]:
    """Coulomb friction reverses smoothly within this speed, the least that the step can follow."""
    return _STOPPING_STEPS * step * jnp.abs(pto_mobility) @ drivetrain.friction_force + 1e-9


def rate(series: Float[Array, "time column"], time: Float[Array, " time"]) -> Array:
    return jnp.asarray(jnp.gradient(series, time[1], axis=0))


def _integral(power: _Series, time: Float[Array, " time"]) -> _Series:
    steps = (power[1:] + power[:-1]) / 2 * time[1]
    return jnp.pad(jnp.cumsum(steps, axis=0), ((1, 0), (0, 0)))


def with_drivetrain(run: Trajectory, drivetrain: Drivetrain, friction: _Series) -> Trajectory:
    """The record with the generator's signals, and with its powers net of the drivetrain."""
    shaft = drivetrain.shaft_force(run.position, run.velocity, rate(run.velocity, run.time))
    signals = run.signals | {"generator_force": run.force - friction - shaft}
    if drivetrain.torque_constant is not None:
        signals["current"] = current = signals["generator_force"] / drivetrain.force_constant
        signals["voltage"] = drivetrain.voltage(run.velocity, current, rate(current, run.time))
    run = dataclasses.replace(run, signals=signals)
    delivered = over_time(
        functools.partial(drivetrain.delivered, pto_loss=run.loss), run.time, series_of(run)
    ).T

    lost = _integral(run.power - delivered, run.time)
    work = run.work._replace(
        absorbed=run.work.absorbed - lost, dissipated=run.work.dissipated + lost
    )
    rubbing = friction + drivetrain.gear_ratio**2 * drivetrain.damping * run.velocity
    friction_work = _integral(rubbing * run.velocity, run.time)
    return dataclasses.replace(run, work=work, delivered=delivered, friction_work=friction_work)


def series_of(run: Trajectory) -> dict[str, Float[Array, "column time"] | str]:
    """Each signal of an `Instant` through a run, or the reason why it is unknown."""
    known = {name: getattr(run, name) for name in ("position", "velocity", "force", "dof_position")}
    known |= {"acceleration": rate(run.velocity, run.time), "generator_force": run.force}
    unknown: dict[str, Array | str] = {"current": NO_GENERATOR, "voltage": NO_GENERATOR}
    return unknown | {name: values.T for name, values in (known | run.signals).items()}
