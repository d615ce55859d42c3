"""Hand a problem with one PTO to WecOptTool, which `wecopttool_run.py` drives."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Literal

import numpy as np
from tutorial_devices import Problem

import wecjax
from wecjax.control._laws import SLIP, Scales
from wecjax.control._machine import Machine

from .peers import wecopttool_python
from .qp_peers import ACCURACY

Given = dict[str, Any]

_DRIVETRAIN = "gear_ratio torque_constant resistance inductance inertia damping stiffness friction"


def _numbers(owner: Any, names: list[str]) -> dict[str, float]:
    found = {name: getattr(owner, name, None) for name in names}
    return {name: float(np.ravel(value)[0]) for name, value in found.items() if value is not None}


def _bound(term: wecjax.AbstractTerm) -> Given:
    levels = _numbers(term, list(term.numbers()))
    if isinstance(term, wecjax.RmsBound):
        levels = {"rms": levels["limit"]}
    return {"signal": getattr(term.signal, "name", term.signal), **levels}


def _water(problem: Problem, matched: bool) -> Given:
    """A matched grid gets one more harmonic, without a wave, which the control leaves alone."""
    plant, water = problem.plant, problem.plant.hydrodynamics

    def padded(values: Any, mode: str = "edge") -> np.ndarray:
        return np.pad(values, [(0, matched)] + [(0, 0)] * (np.ndim(values) - 1), mode)

    excitation = padded(water.excitation(np.zeros((len(plant.omega), 1))))
    amplitude = padded(problem.waves.amplitude[:, 0], "constant")
    return {
        "omega": float(plant.omega[0]) * np.arange(1, len(amplitude) + 1),
        "added_mass": padded(water.added_mass),
        "damping": padded(plant.impedance.real),
        "excitation": [excitation.real, excitation.imag],
        "amplitude": [amplitude.real, amplitude.imag],
        "mass": plant.mass,
        "stiffness": plant.stiffness,
        "substeps": problem.instants // (2 * len(amplitude)),
    }


def _machine(problem: Problem) -> Given:
    plant, forces = problem.plant, problem.plant.body_forces
    drivetrain = plant.drivetrain or wecjax.Drivetrain()
    excitation = plant.hydrodynamics.excitation_force(problem.waves)
    return {
        "kinematics": plant.kinematics,
        "pto_stiffness": plant.pto_stiffness[0, 0],
        "drivetrain": _numbers(drivetrain, _DRIVETRAIN.split()),
        "slip": SLIP * Scales.of(Machine.of(plant, excitation)).speed[0],
        "loss": plant.loss[0],
        "loss_map": drivetrain.loss and drivetrain.loss.__name__,
        "forces": [force.__name__ for force in (forces.own if forces else ())],
        **dict.fromkeys(["drag", "cubic_stiffness"], 0.0),
        **_numbers(forces, ["drag", "cubic_stiffness"]),
    }


def _sizes(problem: Problem, motion: wecjax.Motion) -> Given:
    """For WecOptTool's scale factors. A user would have to find these by trial."""
    excitation = problem.plant.hydrodynamics.excitation_force(problem.waves)
    position, velocity, force = (float(size[0]) for size in motion.rms)
    positions = [position]
    if isinstance(motion, wecjax.Plan):
        positions = np.linalg.norm(motion.dof_velocity / motion.omega[:, None], axis=0) / 2**0.5
    return {
        "positions": positions,
        "force": force,
        "gains": [force / velocity, force / position],
        "power": motion.device_power.sum(),
        "excitation": np.linalg.norm(excitation),
    }


def described(
    problem: Problem,
    ours: wecjax.Motion,
    timing: Literal["none", "search", "as_before"],
    *,
    matched: bool = True,
    structured: bool = False,
    clipped: bool = False,
) -> Given:
    """The problem as plain numbers. `ours` gives only the sizes of its unknowns.

    A `timing` of "search" tries each of SLSQP's settings, and "as_before" takes the fastest of the
    last search. Unless `matched`, WecOptTool is free to use its mean force and its last harmonic.
    """
    held = [-1] if problem.mean_force else [0, -1]
    terms = [] if clipped else [*problem.limits.terms(), *problem.terms]
    return {
        **_water(problem, matched),
        **_machine(problem),
        "bounds": [_bound(term) for term in terms],
        "held": held if matched and not structured else [],
        "matched": matched,
        "structured": structured,
        "clip": float(problem.limits.force) if clipped else None,
        "magnitudes": False,
        "sizes": _sizes(problem, ours),
        "accuracy": ACCURACY,
        "timing": timing,
    }


def wecopttool(problems: list[Given]) -> list[dict[str, float]]:
    """The power of each, and the seconds of those that are timed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problems.json")
        path.write_text(json.dumps(problems, default=lambda array: np.asarray(array).tolist()))
        script = Path(__file__).with_name("wecopttool_run.py")
        command = [wecopttool_python(), "-P", "-W", "ignore:`geom` submodule", script, path]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return [json.loads(line) for line in output.splitlines() if line.startswith(b"{")]
