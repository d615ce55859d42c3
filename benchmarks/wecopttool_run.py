"""Solve problems in WecOptTool. This runs in the peer's own environment.

It reads the list that `wecopttool_peer.py` writes, and prints one line of JSON for each problem.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import jax.numpy as jnp
import numpy as np
import scipy.optimize
import wecopttool as wot
import xarray as xr

Given = dict[str, Any]
Setting = tuple[bool, float]
StateFunction = Callable[..., Any]  # of the WEC, its state, the control's state and the wave

FORCE_SUBSTEPS = 8  # at its own instants alone, a nonlinear force would alias onto the harmonics
# SLSQP's speed depends on whether a limit is two smooth rows or one on the magnitude, and on the
# size of the objective.
SETTINGS = [(magnitudes, size) for magnitudes in (True, False) for size in (10, 1, 3, 30, 100)]
TOLERANCE = 1e-7  # of the power


def winding_loss(speed: Any, torque: Any) -> Any:
    return 0.4 * (torque / 1.5) ** 2


def magnetic_spring(position: Any, velocity: Any) -> Any:
    from_half_turn = 0.334 * position - np.pi
    series = sum(math.comb(24, 12 + k) / k * jnp.sin(k * from_half_turn) for k in range(1, 13))
    return 0.334 * 835.36 * 2 * series / math.comb(24, 12)


def bearing_friction(position: Any, velocity: Any) -> Any:
    return -0.118 * (4.5 * jnp.tanh(0.118 * velocity) + 0.02 * 0.118 * velocity)


# Functions cannot cross between the environments, so a problem names its own.
FUNCTIONS = {f.__name__: f for f in (winding_loss, magnetic_spring, bearing_friction)}


def _complex(parts: list[Any]) -> np.ndarray:
    return np.array(parts[0]) + 1j * np.array(parts[1])


def hydrodynamics(given: Given) -> xr.Dataset:
    matrix, dofs = ("radiating_dof", "influenced_dof"), list(map(str, range(len(given["mass"]))))
    force = (("omega", "wave_direction", "influenced_dof"), _complex(given["excitation"]))
    return xr.Dataset(
        {
            "added_mass": (("omega", *matrix), given["added_mass"]),
            "radiation_damping": (("omega", *matrix), given["damping"]),
            "excitation_force": force,
            "Froude_Krylov_force": force,
            "diffraction_force": (force[0], 0 * force[1]),
            "inertia_matrix": (matrix, given["mass"]),
            "hydrostatic_stiffness": (matrix, given["stiffness"]),
        },
        {"omega": given["omega"], "wave_direction": [0.0], **dict.fromkeys(matrix, dofs)},
    )


class Machine:
    """One PTO and its forces. With a generator it is a two-port; without, its shaft is a force."""

    def __init__(self, given: Given) -> None:
        self.given, self.drive, self.row = given, given["drivetrain"], np.array(given["kinematics"])
        self.ratio, self.electric = self.drive["gear_ratio"], "torque_constant" in self.drive
        controller = wot.controllers.unstructured_controller()
        if given["structured"]:
            controller = wot.controllers.pid_controller(1, True, True, False, given["clip"])
        self.pto = wot.pto.PTO(1, self.row, controller, self._two_port(), self._loss())

    @property
    def force_constant(self) -> float:
        return math.sqrt(3 / 2) * self.drive["torque_constant"] * self.ratio

    def _two_port(self) -> np.ndarray | None:
        if not self.electric:
            return None
        drive, rate = self.drive, 1j * np.array(self.given["omega"])
        shaft = drive["inertia"] * rate + drive["damping"] + drive["stiffness"] / rate
        winding = drive.get("resistance", 0) + drive.get("inductance", 0) * rate
        coupling = np.full_like(rate, -self.force_constant)
        return np.array([[-(self.ratio**2) * shaft, coupling], [coupling, winding]])

    def _loss(self) -> Callable[[Any, Any], Any] | None:
        if name := self.given["loss_map"]:
            return lambda speed, force: FUNCTIONS[name](speed * self.ratio, force / self.ratio)
        if weight := self.given["loss"]:
            return lambda _, force: weight * force**2
        return None

    def _shaft_force(self, *state: Any) -> Any:
        pto, drive = self.pto, self.drive
        motion = {"stiffness": pto.position, "damping": pto.velocity, "inertia": pto.acceleration}
        return -(self.ratio**2) * sum(drive[k] * of(*state) for k, of in motion.items()) @ self.row

    def _nonlinear_force(self, *state: Any) -> Any:
        given, x, v = self.given, self.pto.position(*state), self.pto.velocity(*state)
        force = -given["drag"] * v * jnp.abs(v) - given["cubic_stiffness"] * x**3
        if "friction" in self.drive:
            force -= self.ratio * self.drive["friction"] * jnp.tanh(v / given["slip"])
        return (force + sum(FUNCTIONS[name](x, v) for name in given["forces"])) @ self.row

    def forces(self) -> dict[str, StateFunction]:
        given, pto_force = self.given, self.pto.force_on_wec
        forces = {"PTO": on_harmonics(pto_force) if given["clip"] else pto_force}
        if not self.electric and any(self.drive[k] for k in ("stiffness", "damping", "inertia")):
            forces["shaft"] = self._shaft_force
        if given["drag"] or given["cubic_stiffness"] or given["forces"] or "friction" in self.drive:
            forces["nonlinear"] = on_harmonics(self._nonlinear_force)
        return forces

    def signal(self, name: str, *state: Any) -> Any:
        """At the limits' instants, with wecjax's sign: a positive force opposes the motion."""
        pto, at = self.pto, (*state, self.given["substeps"])
        if name == "shaft_power":
            return self.signal("generator_force", *state) * self.signal("velocity", *state)
        if name == "generator_force" and self.electric:
            return self.force_constant * pto.transduced_flow(*at).ravel()
        if name in ("force", "generator_force"):
            return -pto.force(*at).ravel()
        return getattr(pto, name)(*at).ravel()

    def room(self, *state: Any) -> Any:
        """What is left of each bound, as a share of it."""
        shares = []
        for bound in self.given["bounds"]:
            values = self.signal(bound["signal"], *state)
            if "rms" in bound:
                shares.append(jnp.mean(values**2, keepdims=True) / bound["rms"] ** 2)
            elif "limit" in bound and self.given["magnitudes"]:
                shares.append(jnp.abs(values) / bound["limit"])
            elif "limit" in bound:
                shares += [values / bound["limit"], -values / bound["limit"]]
            else:
                shares += [values / bound[side] for side in ("lower", "upper") if side in bound]
        return 1 - jnp.concatenate(shares)

    def constraints(self) -> list[dict[str, Any]]:
        given = self.given
        constraints = [{"type": "ineq", "fun": self.room}] * bool(given["bounds"])
        if given["held"]:

            def held(_: Any, __: Any, force: Any, ___: Any) -> Any:
                return force[np.array(given["held"])] / given["sizes"]["force"]

            constraints.append({"type": "eq", "fun": held})
        return constraints


def on_harmonics(force: StateFunction) -> StateFunction:
    """The part of a force that the grid holds, without its last harmonic."""

    def projected(wec: Any, *state: Any) -> Any:
        fitting = np.linalg.pinv(wec.time_mat_nsubsteps(FORCE_SUBSTEPS))
        return (wec.time_mat[:, :-1] @ fitting[:-1]) @ force(wec, *state, FORCE_SUBSTEPS)

    return projected


def _options(objective_size: float) -> Given:
    return {"maxiter": 400, "ftol": TOLERANCE * objective_size, "disp": False}


def solve(given: Given) -> float:
    """The power, from a start at rest, with each unknown scaled by its size at the optimum."""
    machine, sizes, count = Machine(given), given["sizes"], len(given["omega"])
    wec = wot.WEC.from_bem(
        hydrodynamics(given),
        f_add=machine.forces(),
        constraints=machine.constraints(),
        min_damping=None,
    )
    wave = _complex(given["amplitude"])[:, None, None]
    f1 = given["omega"][0] / (2 * np.pi)
    control = np.array(sizes["gains"] if given["structured"] else [sizes["force"]] * 2 * count)
    # Without any gain the power has no slope, so gains start as a damper.
    start = control * [-1, 0] if given["structured"] else np.zeros(len(control))
    # As in wecjax, the spring may not outweigh the buoyancy, or the rest position is unstable.
    stable = scipy.optimize.Bounds([-np.inf, -np.inf], [0.0, given["pto_stiffness"]])
    # WecOptTool's own instants give a quadratic power exactly, unless the last harmonic is in use.
    substeps = 1 if given["matched"] and not given["clip"] else FORCE_SUBSTEPS
    (result,) = wec.solve(
        wot.waves.elevation_fd(f1, count, 0.0, 1, np.abs(wave), np.angle(wave, deg=True)),
        lambda *state: machine.pto.average_power(*state, substeps),
        len(control),
        x_wec_0=np.zeros(wec.nstate_wec),
        x_opt_0=start,
        scale_x_wec=[1 / size for size in sizes["positions"]],
        scale_x_opt=1 / control,
        scale_obj=1 / sizes["power"],
        optim_options=_options(1.0),
        bounds_opt=stable if given["structured"] else None,
    )
    return -float(result.fun)


def slsqp_call(given: Given) -> Given:
    """The arguments that WecOptTool hands to SciPy, with each of their functions compiled."""
    with mock.patch("wecopttool.core.minimize") as minimize:
        minimize.return_value = scipy.optimize.OptimizeResult(
            x=0.0, fun=0.0, jac=0.0, status=0, message=""
        )
        solve(given)
    call = minimize.call_args.kwargs
    for part in (call, *call["constraints"]):
        for name in ("fun", "jac"):
            np.asarray(part[name](np.asarray(call["x0"])))
    return call


def iterates(call: Given, objective_size: float, patience: float) -> list[tuple[float, Any]]:
    """Each point of one run and its time. WecOptTool's own callback, which logs, is left out."""
    path = []

    def note(x: np.ndarray) -> None:
        path.append((time.perf_counter() - start, x.copy()))
        if path[-1][0] > patience:
            raise StopIteration

    scaled = {k: lambda x, f=call[k]: objective_size * np.asarray(f(x)) for k in ("fun", "jac")}
    arguments = call | scaled | {"callback": note, "options": _options(objective_size)}
    start = time.perf_counter()
    result = scipy.optimize.minimize(**arguments)
    return [*path, (time.perf_counter() - start, result.x)]


def feasible_power(given: Given, call: Given, x: np.ndarray) -> float:
    """Minus infinity if the point breaks a constraint by more than the accuracy."""
    *own, dynamics = call["constraints"]
    misses = [np.abs(dynamics["fun"](x)) / given["sizes"]["excitation"]]
    misses += [np.abs(c["fun"](x)) if c["type"] == "eq" else -c["fun"](x) for c in own]
    feasible = np.max(np.concatenate(misses)) <= given["accuracy"]
    return -float(call["fun"](x)) * given["sizes"]["power"] if feasible else -np.inf


def race(given: Given, settings: list[Setting]) -> tuple[dict[str, float], Setting]:
    """The converged power, the least time to come within the accuracy of it, and what took that.

    The clock stops at the first iterate that is good enough, which no tolerance could beat.
    """
    calls = {form: slsqp_call(given | {"magnitudes": form}) for form in dict(settings)}
    runs, patience = {}, np.inf
    for form, size in settings:
        path = iterates(calls[form], size, patience)
        runs[form, size] = [(seconds, feasible_power(given, calls[form], x)) for seconds, x in path]
        if np.isfinite(runs[form, size][-1][1]):
            patience = min(patience, 2 * path[-1][0])
    power = max(run[-1][1] for run in runs.values())
    if not np.isfinite(power):
        return {"power": np.nan, "seconds": np.nan}, settings[0]
    enough = power - abs(power) * given["accuracy"]
    seconds, setting = min(
        (seconds, setting) for setting, run in runs.items() for seconds, p in run if p >= enough
    )
    return {"power": power, "seconds": seconds}, setting


def main(problems: list[Given]) -> None:
    fastest = SETTINGS[0]
    for given in problems:
        if given["timing"] == "none":
            found = {"power": solve(given)}
        else:
            found, fastest = race(given, SETTINGS if given["timing"] == "search" else [fastest])
        print(json.dumps(found), flush=True)


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text()))
