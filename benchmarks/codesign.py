"""Ten free positions: the whole of `optimize` against CMA-ES, on one objective and one solver."""

import dataclasses
import time

import cma
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

import wecjax
from wecjax.studies._batch import Stage, Workers, mean_power, measure_jobs
from wecjax.studies._case import unchecked
from wecjax.studies.codesign._landscape import Seas
from wecjax.studies.codesign._space import Space

from .cases import cylinders
from .timing import in_own_process, timed, use_every_core

SEEDS, BUDGET = range(10), 1500  # CMA-ES's evaluations
SPREAD = 20.0  # m; CMA-ES's first step, a tenth of the lease's side
SQUARE = [[-100, -100], [100, -100], [100, 100], [-100, 100]]


def _case(seed: int) -> wecjax.Case:
    """Two fixed seas, so that the objective has no noise to hinder CMA-ES, and a random layout."""
    case = cylinders(10, 16, spacing=24.0)
    omega, seas = case.device.omega, []
    for number, heading in enumerate((-0.3, 0.3)):
        waves = wecjax.Jonswap(2.0, 8.0).realise(omega, 2 * seed + number).amplitude[:, 0]
        seas.append(wecjax.Components(omega, np.abs(waves), np.angle(waves), heading))
    case = dataclasses.replace(
        case,
        limits=wecjax.Limits(position=2.0),
        climate=wecjax.Climate.of(seas),
        seed=seed,
        search=wecjax.Search(
            [wecjax.Variable("layout.positions", step=SPREAD)], min_spacing=24.0, boundary=SQUARE
        ),
    )
    space = Space(case)
    return space.design(space.random(np.random.default_rng(seed)))


@eqx.filter_jit
def _staged(positions: jax.Array, case: wecjax.Case) -> Stage:
    return Stage(unchecked(case, layout=positions))


def _evolve(case: wecjax.Case) -> tuple[float, float, float]:
    """The first power, the best and the time. Trials are projected, and pay for it."""
    space, jobs, shared = Space(case), Seas(case).draw(2, 0), unchecked(case, seed=0)

    def power(point: np.ndarray) -> float:
        stage = _staged(jnp.asarray(SPREAD * point.reshape(-1, 2)), shared)
        values = measure_jobs(stage, jobs, mean_power, Workers.of(2), False)[1].values
        return float(jobs.weights @ np.nan_to_num(values))

    first = best = power(space.given)
    strategy = cma.CMAEvolutionStrategy(space.given, 1.0, {"seed": case.seed + 1, "verbose": -9})
    began = time.perf_counter()
    while strategy.countevals < BUDGET:
        trials, losses = strategy.ask(), []
        for trial in trials:
            admitted = space.project(trial)
            found = 0.0 if admitted is None else power(admitted)
            moved = 0.0 if admitted is None else np.sum((SPREAD * (trial - admitted) / 100) ** 2)
            best = max(best, found)
            losses.append(0.1 * moved - found / first)
        strategy.tell(trials, losses)
    return first, best, time.perf_counter() - began


def _compare() -> None:
    use_every_core()
    print(
        f"the first optimize, which compiles: {timed(wecjax.optimize, _case(len(SEEDS)))[1]:.0f} s"
    )
    wins, ratios = 0, []
    for seed in SEEDS:
        result, seconds = timed(wecjax.optimize, case := _case(seed))
        ours, (first, theirs, their_seconds) = result.validation.final.power, _evolve(case)
        wins += ours >= theirs
        ratios.append(their_seconds / seconds)
        print(
            f"seed {seed}, from {first / 1e3:.0f} kW: optimize {ours / 1e3:.0f} kW in "
            f"{seconds:.1f} "
            f"s; CMA-ES {theirs / 1e3:.0f} kW in {their_seconds:.0f} s",
            flush=True,
        )
    print(f"at least CMA-ES's best in {wins} of {len(SEEDS)} seeds")
    print(f"CMA-ES's time over ours: median {np.median(ratios):.1f}, worst {min(ratios):.1f}")


def run() -> None:
    in_own_process(_compare)
