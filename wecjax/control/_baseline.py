"""The baseline controller: a damper, or a spring and damper, on each PTO."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import _linalg, nlp
from .._arrays import for_each_device, optional_floats
from .._errors import InputError
from .._instant import Instant
from .._keys import Converted, documents_keys, parameter
from .._kinds import Finite, NonNegative, each
from ..hydro import Plant, without_idle_parts
from ..moments import MomentMap, default_instants
from ..simulation import AbstractController, Devices
from ._account import in_time, motion_fields, sampled_reading
from ._laws import Scales, laws_of, sampled
from ._limits import Limits
from ._machine import Machine, Unknowns
from ._plan import Motion
from ._terms import AbstractTerm, Bound

CLIPPED = {"force", "force_min", "force_max"}  # the limits that clipping holds

_Range = Float[Array, "#device"] | None


@documents_keys
class SpringDamper(AbstractController):
    """The PTO force `damping` · velocity + `stiffness` · position.

    That is the force on the hull, to which any Coulomb friction adds.

    Args:
        lowest: The force in N below which it is clipped: one number, or one for each PTO. The
            default is none.
        highest: Likewise, the force in N above which it is clipped. The default is none.
    """

    damping: Converted[Float[Array, "#device"]] = parameter(
        "control.damping",
        each(NonNegative),
        "The fixed damping of the baseline controllers: one number, or one for each PTO. A case "
        "without it tunes them to each sea.",
        "N/(m/s)",
    )
    stiffness: Converted[Float[Array, "#device"]] = parameter(
        "control.stiffness",
        each(Finite),
        "The fixed stiffness of the reactive baseline: one number, or one for each PTO.",
        "N/m",
        default=0.0,
    )
    lowest: Converted[_Range] = eqx.field(converter=optional_floats, default=None)
    highest: Converted[_Range] = eqx.field(converter=optional_floats, default=None)

    def _gains(self, devices: int) -> tuple[Devices, Devices]:
        def spread(name: str, gain: Array) -> Devices:
            return for_each_device(name, gain[0] if gain.shape == (1,) else gain, devices)

        return spread("damping", self.damping), spread("stiffness", self.stiffness)

    @property
    def _clips(self) -> bool:
        return self.lowest is not None or self.highest is not None

    def _wanted(self, position: Array, velocity: Array) -> Array:
        damping, stiffness = self._gains(velocity.shape[-1])
        return damping * velocity + stiffness * position

    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        ends = {"lowest": self.lowest, "highest": self.highest}
        ends = {
            k: end if end is None else for_each_device(k, end, velocity.shape[-1])
            for k, end in ends.items()
        }
        return jnp.clip(self._wanted(position, velocity), *ends.values())

    def clipped_to(self, limits: Limits, devices: int) -> "SpringDamper":
        """These gains, clipped to the limits on the force.

        Args:
            limits: They must give `force`, `force_min` or `force_max`.
            devices: The number of PTOs.
        """
        if not CLIPPED & limits.given().keys():
            raise InputError("a clipped controller needs a limit on the force. Give limits.force.")
        lowest, highest = limits.force_range(devices)
        return dataclasses.replace(self, lowest=lowest, highest=highest)

    def steady_state(
        self,
        plant: Plant,
        excitation: Complex[Array, "harmonic dof"],
        elevation: Complex[Array, "harmonic site"] | None = None,
        terms: Sequence[AbstractTerm] = (),
        collocation_points: int | None = None,
    ) -> Motion:
        """The motion that these gains settle to. It is NaN if a nonlinear machine finds none.

        Args:
            plant: The array in the water.
            excitation: Phasors of the wave's force on each degree of freedom, in N.
            elevation: Phasors of the surface at each position in m, for a force or a term that uses
                it. The default is None.
            terms: The bounds and costs of which the motion gets a `Reading`. The default is none.
            collocation_points: At how many instants a level that varies is read. The default is 24
                for each harmonic.
        """
        plant.require_on_bodies("excitation", excitation)
        instants = collocation_points or default_instants(len(plant.omega))
        return _steady_state(
            self, without_idle_parts(plant), excitation, elevation, tuple(terms), instants
        )


def _closed_loop(gains: SpringDamper, machine: Machine) -> MomentMap:
    """The machine's unknowns, as a function of its nonlinear forces and of what clipping cuts."""
    devices, forces = machine.columns[0], sum(machine.columns[1:])
    damping, stiffness = (gain[:, None] for gain in gains._gains(devices))
    position, velocity, force = map(machine.moments, ("position", "velocity", "force"))
    surplus = force.blocks - damping * velocity.blocks - stiffness * position.blocks
    if machine.has_friction:
        surplus -= machine.moments("friction").blocks
    rows, cuts = len(surplus), devices * gains._clips
    by_cuts = jnp.broadcast_to(jnp.eye(devices, cuts), (rows, devices, cuts))
    drives = jnp.concatenate([-surplus[..., devices:], by_cuts, -force.offset[..., None]], axis=2)
    moved = _linalg.solve(surplus[..., :devices], drives)
    passed_on = jnp.broadcast_to(
        jnp.eye(forces, forces + cuts + 1), (rows, forces, forces + cuts + 1)
    )
    whole = jnp.concatenate([moved, passed_on], axis=1)
    return MomentMap(whole[..., :-1], whole[..., -1])


def _settled(gains: SpringDamper, machine: Machine) -> Unknowns:
    loop, scales = _closed_loop(gains, machine), Scales.of(machine)
    if not loop.blocks.size:
        return loop.offset

    @functools.cache
    def maps(name: str) -> MomentMap:
        signal = machine.moments(name)
        return MomentMap(signal.blocks @ loop.blocks, signal(loop.offset))

    def cut(now: Instant) -> Devices:
        motion = now.position, now.velocity
        return gains.force(None, now.time, *motion) - gains._wanted(*motion)

    laws, sizes = laws_of(machine, maps, scales), [scales.force_sizes(machine)]
    if gains._clips:
        laws.append(
            sampled(cut, machine, maps, default_instants(len(machine.harmonics)), local=True)
        )
        sizes.append(scales.matched * scales.speed)
    guess = nlp.as_parts(jnp.zeros_like(loop.blocks[:, 0]))
    return loop(nlp.as_phasors(nlp.balanced(laws, guess, jnp.concatenate(sizes))))


@eqx.filter_jit
def _steady_state(
    gains: SpringDamper,
    plant: Plant,
    excitation: Complex[Array, "harmonic dof"],
    elevation: Complex[Array, "harmonic site"] | None,
    terms: tuple[AbstractTerm, ...],
    instants: int,
) -> Motion:
    has_mean = gains._clips or not (plant.body_forces is None or plant.body_forces.is_drag_alone)
    machine = Machine.of(plant, excitation, elevation, mean_force=has_mean)
    response = machine.response(_settled(gains, machine))
    fields = motion_fields(plant, machine, response, terms, instants)

    def force(now: Instant) -> Devices:
        return gains.force(None, now.time, now.position, now.velocity)

    # The grid's harmonics of a clipped force overshoot its limit, which the force itself keeps.
    for term in terms if gains._clips else ():
        if isinstance(term, Bound) and isinstance(term.signal, str) and term.signal == "force":
            samples = in_time(force, machine, response, instants)
            fields["terms"][term.name] = sampled_reading(term, machine, samples, instants)
    return Motion(**fields)
