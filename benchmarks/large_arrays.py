"""Power and its layout gradient for 50 and 100 devices: time, and the process's peak memory."""

import dataclasses

import jax
import numpy as np

import wecjax

from .cases import cylinders
from .timing import in_own_process, peak_memory, timed


def _measure(devices: int) -> str:
    case = cylinders(devices, 50, spacing=32.0)

    def power(positions: jax.Array, case: wecjax.Case) -> jax.Array:
        return wecjax.solve(dataclasses.replace(case, layout=positions)).mean_power

    compiled = jax.jit(jax.value_and_grad(power)).lower(case.positions, case).compile()
    (value, gradient), seconds = timed(compiled, case.positions, case)
    assert np.isfinite(gradient).all()
    return f"{devices} devices: {value / 1e6:.2f} MW in {seconds:.1f} s, {peak_memory():.1f} GB"


def run() -> None:
    for devices in (50, 100):
        print(in_own_process(_measure, devices))
