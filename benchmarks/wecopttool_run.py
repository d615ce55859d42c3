"""Solve one device's problems in WecOptTool. This runs in the peer's own environment.

It reads an .npz file and prints one line of JSON for each sea, at the loosest tolerance that
reaches the optimum.
"""

import json
import sys
import time
from typing import Any

import jax.numpy as jnp
import numpy as np
import wecopttool as wot
import xarray as xr

SUBSTEPS = 4  # 2 × 50 harmonics × 4 gives the 400 instants of the reference case


def hydrodynamics(given: Any) -> xr.Dataset:
    matrix, dof = ("radiating_dof", "influenced_dof"), ["Heave"]
    force = (("omega", "wave_direction", "influenced_dof"), given["excitation"])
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
        {
            "omega": given["omega"],
            "wave_direction": [0.0],
            "radiating_dof": dof,
            "influenced_dof": dof,
        },
    )


def solve(given: Any, amplitude: np.ndarray, tolerance: float) -> dict[str, float]:
    loss, count = float(given["loss"]), len(amplitude)
    pto = wot.pto.PTO(1, np.eye(1), loss=(lambda _, force: loss * force**2) if loss else None)

    def room(*state: Any) -> Any:
        signals = (pto.position, pto.velocity, pto.force)
        shares = [
            s(*state, SUBSTEPS).ravel() / limit
            for s, limit in zip(signals, given["limits"], strict=True)
        ]
        return 1 + jnp.concatenate([*shares, *(-share for share in shares)])

    constraints = [{"type": "ineq", "fun": room}]
    if given["matched"]:  # no mean force, and no motion at the last harmonic

        def held(_: Any, motion: Any, force: Any, __: Any) -> Any:
            return jnp.stack([force[0] * 1e-6, motion[-1]])

        constraints.append({"type": "eq", "fun": held})
    wec = wot.WEC.from_bem(
        hydrodynamics(given), f_add={"PTO": pto.force_on_wec}, constraints=constraints
    )
    size, phase = np.abs(amplitude)[:, None, None], np.angle(amplitude, True)[:, None, None]
    waves = wot.waves.elevation_fd(given["omega"][0] / (2 * np.pi), count, 0.0, 1, size, phase)
    start = time.perf_counter()
    (result,) = wec.solve(
        waves,
        lambda *state: pto.average_power(*state, SUBSTEPS),
        2 * count,
        x_wec_0=np.zeros(2 * count),
        x_opt_0=np.zeros(2 * count),
        scale_x_wec=1.0,
        scale_x_opt=1e-5,
        scale_obj=1e-4,
        optim_options={"maxiter": 500, "ftol": tolerance, "disp": False},
    )
    return {"power": -float(result.fun), "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    problems = np.load(sys.argv[1])
    for sea, optimum in zip(problems["amplitudes"], problems["optima"], strict=True):
        for tolerance in (1e-4, 1e-6):
            if (found := solve(problems, sea, tolerance))["power"] >= optimum * (1 - 1e-4):
                break
        print(json.dumps(found), flush=True)
