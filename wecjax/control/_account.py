"""From a machine's response to what users read: its motion, its terms and its power flow."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import qp
from .._errors import InputError
from .._instant import SIGNALS, Instant, over_time, signals_read
from .._power_flow import PowerFlow
from .._signals import Signals
from ..hydro import Plant
from ..moments import default_instants
from ._machine import Machine, read
from ._plan import Motion
from ._reading import Reading
from ._signal import Response
from ._terms import AbstractTerm, linear_signal

_OF_DRIVETRAIN = ("generator_force", "current", "voltage")
_FINE = 2  # times the default instants, at which a quantity is read


def widths_of(response: Response) -> dict[str, int | str]:
    """The columns of each signal of an `Instant`, or the reason why it is unknown."""
    widths: dict[str, int | str] = {}
    for name in SIGNALS:
        try:
            widths[name] = read(name, response).shape[1]
        except InputError as error:
            widths[name] = str(error).partition(", but ")[2]
    return widths


def times_of(machine: Machine, instants: int) -> Float[Array, " instant"]:
    period = 2 * jnp.pi / machine.harmonics[0]
    times = period * jnp.arange(instants) / instants
    return times if machine.start is None else machine.start + (times - machine.start) % period


def in_time(
    function: Callable[[Instant], Any], machine: Machine, response: Response, instants: int
) -> Float[Array, "column instant"]:
    """A function of the signals, over one period."""
    series = {
        name: qp.synthesise(read(name, response), instants, machine.has_mean)
        for name in signals_read(function, widths_of(response))
    }
    return over_time(function, times_of(machine, instants), series)


def _split(machine: Machine, phasors: Complex[Array, "harmonic column"]) -> tuple[Array, Any]:
    """The harmonics, and the mean if there is one."""
    return phasors[machine.has_mean :], phasors[0].real if machine.has_mean else None


def sampled_reading(
    term: AbstractTerm, machine: Machine, samples: Float[Array, "column fine"], instants: int
) -> Reading:
    sums = qp.analyse(samples, len(machine.harmonics))
    reading = term.reading(machine.harmonics, 2 * sums / samples.shape[1], instants)
    return dataclasses.replace(reading, mean=jnp.mean(samples, axis=1), samples=samples)


def _reading(term: AbstractTerm, machine: Machine, response: Response, instants: int) -> Reading:
    if (quantity := term.quantity) is not None:
        # A multiple of the collocation instants, so that a level that varies meets its own values.
        fine = instants * -(-_FINE * default_instants(len(machine.harmonics)) // instants)
        return sampled_reading(
            term, machine, in_time(quantity.function, machine, response, fine), instants
        )
    phasors, mean = _split(machine, read(linear_signal(term), response))
    return dataclasses.replace(term.reading(machine.harmonics, phasors, instants), mean=mean)


def _further_signals(machine: Machine, response: Response) -> dict[str, Reading]:
    names = _OF_DRIVETRAIN * (machine.drivetrain is not None) + ("friction",) * machine.has_friction
    names += ("relative_position", "dof_position")
    known = [name for name in names if not isinstance(response.others.get(name), str)]
    parts = {name: _split(machine, read(name, response)) for name in known}
    return {name: Reading(swing, name, None, mean=mean) for name, (swing, mean) in parts.items()}


def _power_flow(plant: Plant, machine: Machine, response: Response, delivered: Array) -> PowerFlow:
    harmonics = slice(machine.has_mean, None)

    def work(force: Array, velocity: Array) -> Array:
        return qp.inner(force[harmonics], velocity[harmonics]) / 2

    bodies, velocity = response.dof_velocity, response.velocity
    radiating = qp.apply(plant.hydrodynamics.radiation_damping, bodies[harmonics])
    resisting = bodies @ plant.viscous_damping.T - read("added_force", response)
    rubbing = read("friction", response)
    if (drivetrain := machine.drivetrain) is not None:
        rubbing += drivetrain.gear_ratio**2 * drivetrain.damping * velocity
    friction = work(rubbing, velocity)
    lossless = drivetrain is None and machine.loss is None
    return PowerFlow(
        excitation=work(response.excitation, bodies),
        radiated=qp.inner(radiating, bodies[harmonics]) / 2,
        drag=work(resisting, bodies),
        friction=friction,
        electrical_loss=0 * delivered
        if lossless
        else work(response.force, velocity) - friction - delivered,
        delivered=delivered,
    )


def motion_fields(
    plant: Plant, machine: Machine, response: Response, terms: Sequence[AbstractTerm], instants: int
) -> dict[str, Any]:
    """The arguments of `Motion`. The terms' levels are sampled at `instants`."""
    (velocity, _), (force, mean_force) = (
        _split(machine, x) for x in (response.velocity, response.force)
    )
    fields = {
        "omega": machine.harmonics,
        "excitation": _split(machine, machine.blocked)[0],
        "velocity": velocity,
        "force": force,
        "loss": plant.loss,
        "terms": {term.name: _reading(term, machine, response, instants) for term in terms},
        "signals": _further_signals(machine, response),
    }
    if machine.has_mean:
        fields["mean"] = Signals(response.position[0].real, jnp.zeros_like(mean_force), mean_force)
    if machine.drivetrain is not None:
        power = functools.partial(machine.drivetrain.delivered, pto_loss=plant.loss)
        fields["delivered"] = in_time(power, machine, response, default_instants(len(force)))
    delivered = Motion(**fields).device_power.sum()
    return fields | {"power_flow": _power_flow(plant, machine, response, delivered)}
