"""Ten free positions: the gradient search against CMA-ES, on one objective and one solver."""

import dataclasses
import os
import time

import cma
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

import wecjax
from wecjax._checkpoint import Checkpoint
from wecjax.studies._batch import Stage, measure_jobs
from wecjax.studies.codesign._climb import climb
from wecjax.studies.codesign._landscape import Landscape, Seas
from wecjax.studies.codesign._space import Space

from .cases import cylinders
from .timing import in_own_process, timed

SEEDS, BUDGET = (0, 1, 2), 1500  # CMA-ES's evaluations
SPREAD = 20.0  # m; the first step of both, a tenth of the lease's side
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
        search=wecjax.Search(
            [wecjax.Variable("layout.positions", step=SPREAD)], min_spacing=24.0, boundary=SQUARE
        ),
    )


def _evolve(landscape: Landscape, seas: Seas, start: np.ndarray) -> np.ndarray:
    """Each trial's time and power. Trials are projected like the gradient's, and pay for it."""
    space, jobs = landscape.space, seas.draw(2, 0)
    staged = eqx.filter_jit(lambda point, case: Stage(space.design(point, case)))

    def power(point: np.ndarray) -> float:
        stage = staged(jnp.asarray(point), landscape.case)
        values = measure_jobs(stage, jobs, landscape.measure, landscape.workers, False)[1].values
        return float(jobs.weights @ np.nan_to_num(values))

    first, record = power(start), []
    strategy = cma.CMAEvolutionStrategy(start, 1.0, {"seed": seas.seed + 1, "verbose": -9})
    began = time.perf_counter()
    while strategy.countevals < BUDGET:
        trials, losses = strategy.ask(), []
        for trial in trials:
            admitted = space.project(trial)
            found = 0.0 if admitted is None else power(admitted)
            moved = 0.0 if admitted is None else np.sum((SPREAD * (trial - admitted) / 100) ** 2)
            record.append((time.perf_counter() - began, found))
            losses.append(0.1 * moved - found / first)
        strategy.tell(trials, losses)
    return np.array(record).T


def _compare() -> None:
    jax.config.update("jax_num_cpu_devices", min(os.cpu_count() or 1, 2))
    for seed in SEEDS:
        case, rng = _case(seed), np.random.default_rng(seed)
        space, seas = Space(case), Seas(case)
        landscape, start = Landscape(space, 2), space.random(rng)
        first = landscape.mean(start, seas.draw(2, 0), landscape.measure).value
        climb(landscape, seas, [start], 0, Checkpoint(None, case), lambda _: None)  # compiles
        (_, history), seconds = timed(
            climb, landscape, seas, [start], 0, Checkpoint(None, case), lambda _: None
        )
        times, powers = _evolve(landscape, seas, start)
        level = times[powers >= history.max()].min(initial=np.inf)
        print(
            f"seed {seed}, from {first / 1e3:.0f} kW: gradient {history.max() / 1e3:.0f} kW in "
            f"{seconds:.1f} s; CMA-ES {powers.max() / 1e3:.0f} kW in {times[-1]:.0f} s, and level "
            f"with the gradient after {level:.0f} s",
            flush=True,
        )


def run() -> None:
    in_own_process(_compare)
