"""The reference pentagon in time, beside real time."""

import dataclasses
import warnings

import jax

import wecjax
from wecjax.studies import Trial

from .cases import reference_seas
from .timing import in_own_process, peak_memory, timed

DURATION = 600.0


def _gradient_memory() -> None:
    device = wecjax.characterise(wecjax.Cylinder(4, 4), wecjax.harmonic_grid(120, 50), 50.0)
    scenario = wecjax.Scenario(duration=1800.0, forces=(wecjax.Drag(2500.0),))
    layout, (case,) = wecjax.Pattern("polygon", 5, 20.0), reference_seas(1)
    case = dataclasses.replace(case, device=device, layout=layout, scenario=scenario)
    for kind in ("moment", "receding"):

        def energy(positions: jax.Array, kind: str = kind) -> jax.Array:
            return wecjax.simulate(
                case.with_parameters({"layout.positions": positions}), kind
            ).energy

        gradient, seconds = timed(jax.jit(jax.grad(energy)), layout.positions)
        assert jax.numpy.isfinite(gradient).all()
        peak = peak_memory()
        print(f"30-minute gradient, {kind}: {seconds:.0f} s with compilation, peak {peak:.2f} GB")


def run() -> None:
    (case,) = reference_seas(1)
    optimum = wecjax.solve(case).mean_power
    runs = {
        "plan": wecjax.Scenario("moment", DURATION),
        "receding": wecjax.Scenario("receding", DURATION),
        "causal": wecjax.Scenario(
            "receding", DURATION, forecast=wecjax.Forecast(causal=True, sensor_noise=0.01)
        ),
    }
    for name, scenario in runs.items():
        with warnings.catch_warnings(action="ignore", category=wecjax.WecjaxWarning):
            trial = Trial(dataclasses.replace(case, scenario=scenario))
        controller = trial.controller(scenario.controller)
        trial.run(controller).fallbacks.block_until_ready()
        result, seconds = timed(trial.run, controller, repeats=7 if name == "plan" else 1)
        excess = (
            max(peak.max() / limit for peak, limit in zip(result.peak, (2, 2, 1e6), strict=True))
            - 1
        )
        print(
            f"{name}: {DURATION / seconds:.0f} times real time, {result.mean_power / optimum:.1%} "
            f"of the optimum, limits exceeded by {excess:.1%}, {result.fallbacks} fallbacks",
            flush=True,
        )
    in_own_process(_gradient_memory)
