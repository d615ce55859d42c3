"""How an iteration and a solve grow with harmonics and devices. It redraws the manual's figure."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

import wecjax

from . import ROOT
from .cases import cylinders, fixed_seas
from .solver import solve
from .timing import timed

HARMONICS, DEVICES = (25, 50, 100, 250, 500), (1, 2, 5, 10, 20, 50)
_SHORT, _LONG = 40, 160  # iterations; the difference leaves out the set-up


def _timings(case: wecjax.Case) -> tuple[list[Callable[[], Any]], float]:
    """Calls with few iterations, with many, and with the difference's FFTs; and a solve's time."""
    cases, instants = fixed_seas(case, 3), case.collocation_points
    short, long = (
        dataclasses.replace(cases[0], solver=wecjax.ADMM(1e-14, count)) for count in (_SHORT, _LONG)
    )
    signals = np.random.default_rng(0).normal(size=(3 * case.devices, instants))

    @eqx.filter_jit
    def transforms(signals: jax.Array) -> jax.Array:
        def there_and_back(_: int, x: jax.Array) -> jax.Array:
            return jnp.fft.irfft(jnp.fft.rfft(x), instants)

        return jax.lax.fori_loop(_SHORT, _LONG, there_and_back, signals)

    assert all(solve(sea).solved for sea in cases) and solve(long).iterations == _LONG
    bare = partial(transforms, jnp.asarray(signals, jnp.float32))
    whole = float(np.median([timed(solve, sea, repeats=3)[1] for sea in cases]))
    return [partial(solve, short), partial(solve, long), bare], whole


def _costs(cases: list[wecjax.Case]) -> np.ndarray:
    """For each, the seconds of an iteration with its share of the checks, its FFTs and a solve."""
    calls, whole = zip(*map(_timings, cases), strict=True)
    # The sizes take turns, so that drift cancels; each call repeats, so that its caches are warm.
    turns = [[[timed(f, repeats=3)[1] for f in row] for row in calls] for _ in range(15)]
    few, many, bare = np.median(turns, axis=0).T / (_LONG - _SHORT)
    return np.stack([many - few, bare, whole], axis=1)


def run() -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    series = {
        "Harmonics, for five devices": (HARMONICS, [cylinders(5, n) for n in HARMONICS]),
        "Devices, at 50 harmonics": (DEVICES, [cylinders(n, 50) for n in DEVICES]),
    }
    for axes, (label, (sizes, cases)) in zip(figure.subplots(1, 2), series.items(), strict=True):
        print(f"| {label} | Iteration, µs | Its FFTs, µs | Solve, ms |")
        costs = _costs(cases)
        for size, (iteration, ffts, whole) in zip(sizes, costs, strict=True):
            print(f"| {size} | {1e6 * iteration:.0f} | {1e6 * ffts:.0f} | {1e3 * whole:.0f} |")
        axes.loglog(sizes, costs, "o-", label=["Iteration", "Its two FFTs", "Solve"])
        axes.set(xlabel=label, ylabel="Time (s)")
        axes.set_xticks(sizes, map(str, sizes))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(ROOT / "docs/figures/scaling.png", dpi=100)
