"""A case in time."""

import dataclasses
import functools
from typing import get_args

from jaxtyping import ArrayLike, Int

from .._errors import InputError, blame
from ..control import MPC, Playback, RecedingHorizon, SpringDamper, optimal_gains
from ..hydro import Hydrodynamics, fit_radiation
from ..qp import ADMM
from ..simulation import AbstractController, Simulator, Sinusoids, Trajectory
from ._case import Case
from ._scenario import ControllerKind


def build_simulator(case: Case, hydrodynamics: Hydrodynamics) -> Simulator:
    scenario = case.scenario
    if scenario.device is not None:
        hydrodynamics = dataclasses.replace(case, device=scenario.device).hydrodynamics()
    plant = case.plant(hydrodynamics)
    return Simulator(
        plant, scenario.forces, scenario.saturation, fit_radiation(plant, scenario.poles)
    )


class Trial:
    """A case's plant and sea, built once so that several controllers can meet them."""

    def __init__(
        self, case: Case, seed: Int[ArrayLike, ""] | None = None, simulator: Simulator | None = None
    ) -> None:
        self.seed, self._simulator = case.seed if seed is None else seed, simulator
        scenario, hydrodynamics = case.scenario, case.hydrodynamics()
        self.case, self.plant = case, case.plant(hydrodynamics)
        self.waves = case.sea.realise(hydrodynamics.omega, self.seed)
        force = hydrodynamics.excitation_force(self.waves)
        self.excitation = Sinusoids(hydrodynamics.omega, force, scenario.ramp)
        surface = hydrodynamics.elevation(self.waves)
        self.elevation = None
        if surface is not None and surface.shape == force.shape and case.pto.kinematics is None:
            self.elevation = dataclasses.replace(self.excitation, phasors=surface)

    @functools.cached_property
    def simulator(self) -> Simulator:
        return self._simulator or build_simulator(self.case, self.plant.hydrodynamics)

    def _misjudged(self, signal: Sinusoids) -> Sinusoids:
        forecast = self.case.scenario.forecast
        return signal.misjudged(forecast.gain, forecast.delay, forecast.noise, self.seed)

    @property
    def believed(self) -> Sinusoids:
        """The force as it is forecast."""
        return self._misjudged(self.excitation)

    def gains(self, reactive: bool) -> SpringDamper:
        if (given := self.case.scenario.gains) is not None:
            return given if reactive else SpringDamper(given.damping)
        return optimal_gains(self.plant, self.waves, self.case.limits, reactive=reactive)

    def controller(self, kind: ControllerKind) -> AbstractController:
        case, scenario, forecast = self.case, self.case.scenario, self.case.scenario.forecast
        if kind not in get_args(ControllerKind):
            raise InputError(f"the controller is {kind!r}; choose from {get_args(ControllerKind)}.")
        if kind in ("damping", "reactive"):
            return self.gains(reactive=kind == "reactive")
        believed = self.believed
        if kind == "mpc":
            surface = None if self.elevation is None else self._misjudged(self.elevation)
            with blame("mpc"):
                return MPC(self.simulator, believed, case.limits, scenario.mpc, surface)
        if kind == "moment":
            plan = case.plan_for(self.plant, believed.phasors)
            return Playback(self.simulator, plan, scenario.ramp, scenario.tracking)
        return RecedingHorizon(
            self.simulator,
            believed,
            case.limits,
            window=scenario.window,
            harmonics=scenario.window_harmonics,
            sample_time=scenario.sample_time,
            causal=forecast.causal,
            sensor_noise=forecast.sensor_noise,
            solver=ADMM(scenario.window_tolerance),
        )

    def run(self, controller: AbstractController) -> Trajectory:
        scenario = self.case.scenario
        times = scenario.duration, scenario.settle, scenario.step
        return self.simulator.run(self.excitation, controller, *times)


def simulate(
    case: Case, controller: ControllerKind | AbstractController | None = None
) -> Trajectory:
    """Run the case from rest, under its own controller or another.

    If the moment plan does not solve, the trajectory is NaN.
    """
    trial = Trial(case)
    if not isinstance(controller, AbstractController):
        controller = trial.controller(controller or case.scenario.controller)
    return trial.run(controller)
