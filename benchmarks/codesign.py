"""Ten free positions: the gradient search against CMA-ES, on one objective and one solver."""

import dataclasses
import os
import time

import cma
import jax
import jax.numpy as jnp
import numpy as np

import wecjax
from wecjax._checkpoint import Checkpoint
from wecjax.studies._batch import measure_jobs
from wecjax.studies.codesign._climb import climb
from wecjax.studies.codesign._landscape import Landscape, Seas
from wecjax.studies.codesign._space import Space

from .cases import cylinders
from .timing import in_own_process

SEEDS, BUDGET = (0, 1, 2), 1500  # CMA-ES's evaluations
SPREAD = 20.0  # m; its first step, a tenth of the lease's side
SQUARE = [[-100, -100], [100, -100], [100, 100], [-100, 100]]


def _case(seed: int) -> wecjax.Case:
    """Two fixed seas, so that the objective has no noise to hinder CMA-ES."""
    case = cylinders(10, 16, spacing=24.0)
    omega, seas = case.device.omega, []
    for number, heading in enumerate((-0.3, 0.3)):
        waves = wecjax.Jonswap(2.0, 8.0).realise(omega, 2 * seed + number).amplitude[:, 0]
        seas.append(wecjax.Components(omega, np.abs(waves), np.angle(waves), heading))
    return dataclasses.replace(
        case,
        limits=wecjax.Limits(position=2.0),
        climate=wecjax.Climate.of(seas),
        seed=seed,
        search=wecjax.Search(min_spacing=24.0, boundary=SQUARE, starts=3),
    )


def _evolve(landscape: Landscape, seas: Seas, start: np.ndarray) -> tuple[float, float]:
    """The best power and the time. Trials are projected like the gradient's, and pay for it."""
    space, jobs = landscape.space, seas.draw(2, 0)

    def power(point: np.ndarray) -> float:
        stage = landscape.stage(jnp.asarray(point), landscape.case)
        values = measure_jobs(stage, jobs, landscape.measure, landscape.workers, False)[1].values
        return float(jobs.weights @ np.nan_to_num(values))

    first, best, step = power(start), 0.0, space.axes["layout.positions"].step
    strategy = cma.CMAEvolutionStrategy(
        start, SPREAD / step, {"seed": seas.seed + 1, "verbose": -9}
    )
    began = time.perf_counter()
    while strategy.countevals < BUDGET:
        trials, losses = strategy.ask(), []
        for trial in trials:
            admitted = space.project(trial)
            found = 0.0 if admitted is None else power(admitted)
            moved = 0.0 if admitted is None else np.sum((step * (trial - admitted) / 100) ** 2)
            best = max(best, found)
            losses.append(0.1 * moved - found / first)
        strategy.tell(trials, losses)
    return best, time.perf_counter() - began


def _compare() -> None:
    jax.config.update("jax_num_cpu_devices", min(os.cpu_count() or 1, 2))
    for seed in SEEDS:
        case, rng, stamps = _case(seed), np.random.default_rng(seed), []
        space, seas = Space(case), Seas(case)
        landscape, start = Landscape(space, 2), space.random(rng)
        first = landscape.merit(start, landscape.mean(start, seas.draw(2, 0), landscape.measure))
        origins, began = [start, space.random(rng), space.random(rng)], time.perf_counter()

        def tick(_: int, stamps: list[float] = stamps, began: float = began) -> None:
            stamps.append(time.perf_counter() - began)

        history = climb(landscape, seas, origins, 0, Checkpoint(None, case), tick)[1].ravel()
        target, seconds = _evolve(landscape, seas, start)
        reached = np.flatnonzero(history >= target)
        outcome = f"never in {stamps[-1]:.1f} s"
        if len(reached):
            taken = stamps[reached[0]]
            outcome = f"at step {reached[0] + 1}, in {taken:.1f} s, ratio {seconds / taken:.1f}"
        print(
            f"seed {seed}: from {first.value / 1e3:.0f} kW, CMA-ES finds {target / 1e3:.0f} kW in "
            f"{seconds:.0f} s. The gradient reaches that {outcome}; its best is "
            f"{history.max() / 1e3:.0f} kW in {stamps[-1]:.1f} s.",
            flush=True,
        )


def run() -> None:
    in_own_process(_compare)
