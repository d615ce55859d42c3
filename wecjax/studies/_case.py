"""One design in one sea, and the questions that take a single solve."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from .._arrays import floats, optional_floats
from .._errors import InputError, explained
from ..control import Limits, Plan, Uncertainty, plan_for_force
from ..hydro import (
    PTO,
    DeviceOperators,
    Fleet,
    Hydrodynamics,
    Interaction,
    Plant,
    array_hydrodynamics,
)
from ..qp import ADMM, AbstractSolver, Iterate
from ..waves import AbstractSea, Climate
from ._patterns import Pattern
from ._scenario import Scenario
from ._settings import Sampling, Search, Site


def _as_layout(layout: Any) -> Pattern | Float[Array, "device 2"] | None:
    return layout if isinstance(layout, Pattern) else optional_floats(layout)


# Where each key of a case file lives in a `Case`.
_PLACES: dict[str, Callable[[Any], Any]] = {
    "layout.spacing": lambda case: case.layout.spacing,
    "layout.rotation_deg": lambda case: case.layout.rotation,
    "limits.position": lambda case: case.limits.position,
    "limits.velocity": lambda case: case.limits.velocity,
    "limits.force": lambda case: case.limits.force,
    "limits.rms_force": lambda case: case.limits.rms_force,
    "device.viscous_damping": lambda case: case.viscous_damping,
    "device.mass": lambda case: case.mass,
    "device.stiffness": lambda case: case.stiffness,
    "device.mooring_stiffness": lambda case: case.mooring_stiffness,
    "device.pto_loss": lambda case: case.pto.loss,
    "sea.hs": lambda case: case.sea.hs,
    "sea.tp": lambda case: case.sea.tp,
    "sea.gamma": lambda case: case.sea.gamma,
    "sea.height": lambda case: case.sea.height,
    "sea.heading_deg": lambda case: case.sea.heading,
    "sea.spreading": lambda case: case.sea.spreading,
    "control.damping": lambda case: case.scenario.gains.damping,
    "control.stiffness": lambda case: case.scenario.gains.stiffness,
    "uncertainty.centre": lambda case: case.uncertainty.centre,
    "uncertainty.vertices": lambda case: case.uncertainty.listed.vertices,
    "uncertainty.gain": lambda case: case.uncertainty.gain,
    "uncertainty.delay": lambda case: case.uncertainty.delay,
    "uncertainty.scale": lambda case: case.uncertainty.scale,
}
_DIRECTIONAL = ("sea.heading_deg", "sea.spreading")


def excitation(
    hydrodynamics: Hydrodynamics, sea: AbstractSea, seed: Int[Array, ""]
) -> Complex[Array, "harmonic dof"]:
    return hydrodynamics.excitation_force(sea.realise(hydrodynamics.omega, seed))


class Case(eqx.Module):
    """Everything in a case file.

    `device` is a characterised device or a fleet, placed by `layout`, or the hydrodynamics of a
    whole fixed array, with no layout. `angular` labels the PTOs' motions as rotations.
    `finer` is the device on a finer grid, on which `optimize` judges its result. `deviations`
    are the standard deviations of parameters, for `propagate`.
    """

    device: DeviceOperators | Fleet | Hydrodynamics
    sea: AbstractSea
    layout: Pattern | Float[Array, "device 2"] | None = eqx.field(
        converter=_as_layout, default=None
    )
    limits: Limits = eqx.field(default_factory=Limits)
    viscous_damping: Float[Array, "..."] = eqx.field(converter=floats, default=0.0)
    mass: Float[Array, "..."] | None = eqx.field(converter=optional_floats, default=None)
    stiffness: Float[Array, "..."] | None = eqx.field(converter=optional_floats, default=None)
    mooring_stiffness: Float[Array, "..."] | None = eqx.field(
        converter=optional_floats, default=None
    )
    pto: PTO = eqx.field(default_factory=PTO)
    uncertainty: Uncertainty | None = None
    climate: Climate | None = None
    site: Site = eqx.field(static=True, default=Site())
    angular: bool = eqx.field(static=True, default=False)
    seed: int = eqx.field(static=True, default=0)
    interaction: Interaction = eqx.field(static=True, default="full")
    collocation_points: int | None = eqx.field(static=True, default=None)
    strict: bool = eqx.field(static=True, default=False)
    solver: AbstractSolver = eqx.field(default_factory=ADMM)
    search: Search = eqx.field(static=True, default=Search())
    sampling: Sampling = eqx.field(static=True, default=Sampling())
    costs: Callable[["Case"], Float[Array, ""]] | None = None
    deviations: dict[str, Float[Array, "..."]] = eqx.field(default_factory=dict)
    finer: DeviceOperators | Fleet | Hydrodynamics | None = None
    scenario: Scenario = eqx.field(default_factory=Scenario)

    def __check_init__(self) -> None:
        if isinstance(self.device, Hydrodynamics) != (self.layout is None):
            raise InputError(
                "a characterised device needs a layout; a whole array's hydrodynamics take none."
            )

    @property
    def positions(self) -> Float[Array, "device 2"] | None:
        return self.layout.positions if isinstance(self.layout, Pattern) else self.layout

    @property
    def devices(self) -> int:
        """The number of PTOs."""
        if self.pto.kinematics is not None:
            return len(self.pto.kinematics)
        if isinstance(self.device, Hydrodynamics):
            return self.device.dofs
        fleet = Fleet.of(self.device, len(floats(self.positions)))
        return sum(fleet.types[member].dofs for member in fleet.members)

    @property
    def units(self) -> dict[str, str]:
        """Of the PTOs' signals."""
        length, force = ("rad", "N·m") if self.angular else ("m", "N")
        return {"position": length, "velocity": f"{length}/s", "force": force}

    def hydrodynamics(self) -> Hydrodynamics:
        if isinstance(self.device, Hydrodynamics):
            return self.device
        positions = floats(self.positions) - floats(self.site.origin)
        return array_hydrodynamics(self.device, positions, self.interaction)

    def plant(self, hydrodynamics: Hydrodynamics) -> Plant:
        mechanics = self.viscous_damping, self.mass, self.stiffness, self.mooring_stiffness
        return Plant(hydrodynamics, *mechanics, self.pto)

    def control(self, hydrodynamics: Hydrodynamics, seed: Int[ArrayLike, ""]) -> Plan:
        """The optimal control in one realisation, so that many can share the hydrodynamics."""
        force = explained(excitation, hydrodynamics, self.sea, jnp.asarray(seed))
        return self.plan_for(self.plant(hydrodynamics), force)

    def plan_for(
        self, plant: Plant, excitation: Complex[Array, "harmonic dof"], start: Iterate | None = None
    ) -> Plan:
        errors = None if self.uncertainty is None else self.uncertainty.polytope(plant.omega)
        settings = self.collocation_points, self.strict, self.solver
        return plan_for_force(plant, excitation, self.limits, errors, *settings, start)

    def parameters(self) -> dict[str, Float[Array, "..."]]:
        """The numbers that power can be differentiated by, under their keys in a case file."""
        found = {} if self.positions is None else {"layout.positions": self.positions}
        for key, place in _PLACES.items():
            try:
                value = place(self)
            except AttributeError:
                continue
            if value is not None and (self.layout is not None or key not in _DIRECTIONAL):
                value = (
                    jnp.stack([value.real, value.imag], -1) if jnp.iscomplexobj(value) else value
                )
                found[key] = jnp.degrees(value) if key.endswith("_deg") else value
        return found

    def with_parameters(self, values: Mapping[str, Any]) -> "Case":
        """A copy with some of `parameters` replaced. New positions replace any pattern."""
        known = self.parameters()
        if unknown := sorted(values.keys() - known.keys()):
            raise InputError(f"this case has no {unknown[0]}; it has {', '.join(known)}.")
        case = self
        for key in [key for key in _PLACES if key in values]:
            value = floats(values[key])
            value = jnp.radians(value) if key.endswith("_deg") else value
            value = value[..., 0] + 1j * value[..., 1] if key == "uncertainty.vertices" else value
            case = eqx.tree_at(_PLACES[key], case, value)
        if "layout.positions" in values:
            case = dataclasses.replace(case, layout=values["layout.positions"])
        return case


def solve(case: Case) -> Plan:
    """The optimal control of the case's design in its sea."""
    return case.control(case.hydrodynamics(), case.seed)


def q_factor(case: Case, plan: Plan) -> Float[Array, ""]:
    """The power of `plan` over that of isolated devices, in the same sea under the same limits.

    With uncertainty both are worst cases. It is NaN if the isolated devices are infeasible.
    """
    if case.layout is None:
        raise InputError("the q-factor needs the isolated device; describe it by a shape.")
    isolated = solve(dataclasses.replace(case, interaction="none"))
    return plan.worst_case_power / isolated.worst_case_power
