"""How an iteration and a solve grow with harmonics and devices. It redraws the manual's figure."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

import wecjax

from . import ROOT
from .cases import cylinders, fixed_seas
from .solver import solve
from .timing import interleaved, timed

HARMONICS, DEVICES = (25, 50, 100, 250, 500), (1, 2, 5, 10, 20, 50)
_SHORT, _LONG = 40, 160  # iterations; the difference leaves out the set-up


def _costs(case: wecjax.Case) -> tuple[float, float, float]:
    """An iteration with its share of the checks, its two FFTs alone, and a solve; in seconds."""
    cases, instants = fixed_seas(case, 3), case.collocation_points
    short, long = (
        dataclasses.replace(cases[0], solver=wecjax.ADMM(1e-14, count)) for count in (_SHORT, _LONG)
    )
    signals = jnp.asarray(np.random.default_rng(0).normal(size=(3 * case.devices, instants)))

    @eqx.filter_jit
    def transforms() -> jax.Array:
        def there_and_back(_: int, x: jax.Array) -> jax.Array:
            return jnp.fft.irfft(jnp.fft.rfft(x), instants)

        return jax.lax.fori_loop(_SHORT, _LONG, there_and_back, signals)

    few, many, bare = interleaved(
        [lambda: solve(short), lambda: solve(long), transforms], repeats=9
    )
    solve(cases[0])
    runs = [timed(solve, sea) for sea in cases]
    assert all(plan.solved for plan, _ in runs) and solve(long).iterations == _LONG
    whole = float(np.median([seconds for _, seconds in runs]))
    return (many - few) / (_LONG - _SHORT), bare / (_LONG - _SHORT), whole


def run() -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    series = {
        "Harmonics, for five devices": (HARMONICS, [cylinders(5, n) for n in HARMONICS]),
        "Devices, at 50 harmonics": (DEVICES, [cylinders(n, 50) for n in DEVICES]),
    }
    for axes, (label, (sizes, cases)) in zip(figure.subplots(1, 2), series.items(), strict=True):
        print(f"| {label} | Iteration, µs | Its FFTs, µs | Solve, ms |")
        costs = np.array([_costs(case) for case in cases])
        for size, (iteration, ffts, whole) in zip(sizes, costs, strict=True):
            print(f"| {size} | {1e6 * iteration:.0f} | {1e6 * ffts:.0f} | {1e3 * whole:.0f} |")
        axes.loglog(sizes, costs, "o-", label=["Iteration", "Its two FFTs", "Solve"])
        axes.set(xlabel=label, ylabel="Time (s)")
        axes.set_xticks(sizes, map(str, sizes))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(ROOT / "docs/figures/scaling.png", dpi=100)
