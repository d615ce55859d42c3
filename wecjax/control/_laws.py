"""A machine's nonlinear parts, as sampled rules on its linear signals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Complex, Float

from .. import _linalg, nlp
from .._instant import Instant, over_time, signals_read
from ..moments import MomentMap, default_instants
from ._account import times_of, widths_of
from ._machine import Machine, Unknowns

Maps = Callable[[str], MomentMap]

# Coulomb friction reverses smoothly, within this share of a typical speed. The samples could not
# follow a sharper reversal, and this one understates the friction's work by under 0.5%.
SLIP = 0.1
_SMOOTH_INSTANTS, _FEWEST_INSTANTS = 8, 256  # for each harmonic, and in all; drag needs no more
_TINY = 1e-30


class Scales(NamedTuple):
    """The machine under dampers that match its impedance, which gives every signal a size."""

    velocity: Complex[Array, "harmonic device"]  # without a row for the mean
    matched: Float[Array, " device"]  # the constant damping that comes nearest
    speed: Float[Array, " device"]  # rms

    @classmethod
    def of(cls, machine: Machine) -> "Scales":
        impedance, blocked = (x[machine.has_mean :] for x in (machine.impedance, machine.blocked))
        load = jnp.abs(jnp.diagonal(impedance, axis1=1, axis2=2))
        loaded = impedance + load[..., None] * jnp.eye(load.shape[1])
        velocity = _linalg.solve(loaded, blocked[..., None])[..., 0]
        squares = (velocity.real**2 + velocity.imag**2) / 2
        # A PTO that the waves barely move takes its size from the others.
        squares += (1e-4 * jnp.mean(squares * load, axis=1, keepdims=True) + _TINY) / load
        variance = jnp.sum(squares, axis=0)
        return cls(velocity, jnp.sum(load * squares, axis=0) / variance, jnp.sqrt(variance))

    @property
    def power(self) -> Float[Array, " device"]:
        return self.matched * self.speed**2

    def force_sizes(self, machine: Machine) -> Float[Array, " force"]:
        """Of the unknowns that are forces. Each would do the typical power's work."""
        sizes = [jnp.zeros(0)]
        if machine.body_forces is not None and machine.mobility is None:
            sizes.append(self.matched * self.speed)
        elif machine.body_forces is not None and machine.mobility is not None:
            mobility = jnp.abs(jnp.diagonal(machine.mobility[machine.has_mean :], axis1=1, axis2=2))
            sizes.append(jnp.sqrt(jnp.mean(self.power) / jnp.median(mobility, axis=0)))
        return jnp.concatenate(sizes + [self.matched * self.speed] * machine.has_friction)


def sampled(
    function: Callable[[Instant], Any],
    machine: Machine,
    maps: Maps,
    instants: int,
    local: bool = False,
    then: Callable[[Float[Array, "column instant"]], Float[Array, "output column instant"]]
    | None = None,
    typical: Unknowns | None = None,
) -> nlp.Sampled:
    """A function of the signals, over one period. `then` makes outputs from each of its values.

    It is `local` if each of its values depends only on the same column of each signal. A
    user's function needs `typical` unknowns, by which any kinks in it are rounded.
    """
    widths = widths_of(machine.response(machine.at_rest))
    names = signals_read(function, widths) or ["velocity"]
    join = jnp.stack if local else jnp.concatenate
    blocks, offset = (join(parts, axis=1) for parts in zip(*map(maps, names), strict=True))
    ends = np.cumsum([maps(name).offset.shape[1] for name in names])[:-1]
    time = times_of(machine, instants)

    def rule(signals: Array) -> Array:
        series = signals if local else jnp.split(signals[:, 0], ends)
        values = over_time(function, time, dict(zip(names, series, strict=True)))
        outputs = values[None] if then is None else then(values)
        return outputs if local else outputs.reshape(-1, 1, instants)

    if not local:
        blocks, offset = blocks[:, :, None], offset[:, :, None]
    found = nlp.Sampled(blocks, offset, rule, instants, machine.has_mean)
    return found.closed(None if typical is None else nlp.as_parts(typical))


def laws_of(
    machine: Machine, maps: Maps, scales: Scales, typical: Unknowns | None = None
) -> list[nlp.Sampled]:
    """What the unknowns that are forces must equal, in their order."""
    laws, instants = [], default_instants(len(machine.harmonics))
    if (forces := machine.body_forces) is not None:
        smooth = forces.waterplane is None and not forces.own
        count = (
            max(_SMOOTH_INSTANTS * len(machine.harmonics), _FEWEST_INSTANTS) if smooth else instants
        )
        count = scipy.fft.next_fast_len(count, real=True) or count
        laws.append(
            sampled(
                forces,
                machine,
                maps,
                count,
                not forces.own,
                typical=typical if forces.own else None,
            )
        )
    if machine.drivetrain is not None and machine.has_friction:
        size, slip = machine.drivetrain.friction_force, SLIP * scales.speed

        def friction(now: Instant) -> Array:
            return size * jnp.tanh(now.velocity / slip)

        laws.append(sampled(friction, machine, maps, instants, local=True))
    return laws


def is_implicit(machine: Machine) -> bool:
    """Whether the nonlinear forces move what they depend on, at given velocities of the PTOs."""
    if (forces := machine.body_forces) is None:
        return False
    held_by_springs = machine.has_mean and not machine.mean_force
    return machine.kinematics is not None or held_by_springs or bool(forces.own)
