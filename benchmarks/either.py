"""Measurements that use only the released interface, so that any version of wecjax can take them.

Each starts from the bundled `pentagon` example. Solving the hull is never timed.
"""

import dataclasses
import json
import os
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np

import wecjax

JUDGING_SEEDS = range(5000, 5016)


def _pentagon(optimized: bool) -> wecjax.Case:
    return wecjax.load_case(wecjax.example_path("pentagon"), optimized=optimized)


def gradient(devices: str, **settings: Any) -> dict[str, Any]:
    """Power and its layout gradient on a square grid 40 m apart, compiled beforehand."""

    def power(positions: jax.Array, case: wecjax.Case) -> jax.Array:
        return wecjax.solve(dataclasses.replace(case, layout=positions)).mean_power

    positions = wecjax.Pattern("grid", int(devices), 40.0).positions
    case = dataclasses.replace(_pentagon(False), layout=positions, **settings)
    start = time.perf_counter()
    compiled = jax.jit(jax.value_and_grad(power)).lower(positions, case).compile()
    ready = time.perf_counter()
    value, slope = jax.block_until_ready(compiled(positions, case))
    times = {"compiling": ready - start, "seconds": time.perf_counter() - ready}
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return times | {"power": float(value), "gradient": slope.tolist(), "GB": int(peak) * 1024 / 1e9}


def rough_gradient(devices: str) -> dict[str, Any]:
    """With the instants and the tolerance at which a large farm is searched."""
    return gradient(devices, collocation_points=400, solver=wecjax.ADMM(1e-3))


def search(devices: str) -> dict[str, Any]:
    """The whole of `optimize` with its compilation, and its layout's power in fixed seas."""
    jax.config.update("jax_num_cpu_devices", len(os.sched_getaffinity(0)))
    case = _pentagon(True)
    if devices == "16":
        lease = 150 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        wider = dataclasses.replace(case.search, boundary=lease.tolist())
        case = dataclasses.replace(case, layout=wecjax.Pattern("grid", 16, 50.0), search=wider)
    start = time.perf_counter()
    final = wecjax.optimize(case).final
    seconds, water = time.perf_counter() - start, final.hydrodynamics()
    powers = [float(final.control(water, seed).mean_power) for seed in JUDGING_SEEDS]
    return {"seconds": seconds, "power": np.mean(powers), "positions": final.positions.tolist()}


def judge(positions: str) -> dict[str, Any]:
    case = dataclasses.replace(_pentagon(False), layout=np.array(json.loads(positions)))
    water = case.hydrodynamics()
    return {"power": np.mean([float(case.control(water, s).mean_power) for s in JUDGING_SEEDS])}


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the plan is for an ideal machine")
    measurements = {f.__name__: f for f in (gradient, rough_gradient, search, judge)}
    name, argument = sys.argv[1:]
    print(json.dumps(measurements[name](argument)))
