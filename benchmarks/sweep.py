"""Many seas on the reference pentagon, on every core or on a GPU if JAX finds one."""

import contextlib
import dataclasses
import os
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np

import wecjax

from .cases import REFERENCE
from .qp_peers import peer_times
from .solver import optimum, problem_of, solve
from .timing import in_own_process, peak_memory, timed

HS, TP = np.linspace(1.0, 2.0, 5), np.linspace(6.0, 10.0, 5)
CORES = os.cpu_count() or 1


def _case(seas: int) -> wecjax.Case:
    return dataclasses.replace(
        wecjax.load_case(REFERENCE),
        climate=wecjax.Climate.from_scatter(HS[:, None], tp=TP),
        sampling=wecjax.Sampling(seas // (HS.size * TP.size)),
    )


def _measure(seas: int) -> tuple[float, float]:
    jax.config.update("jax_num_cpu_devices", CORES)
    case = _case(seas)

    def stop_after_one_chunk(done: int, _: int) -> None:
        if done:
            raise InterruptedError

    with contextlib.suppress(InterruptedError):
        wecjax.sweep(case, stop_after_one_chunk)  # compiles
    result, seconds = timed(wecjax.sweep, case)
    failed = np.count_nonzero(result.status)
    devices = f"{jax.device_count()} × {jax.devices()[0].device_kind}"
    print(f"{seas} seas on {devices}: {seconds:.1f} s, {peak_memory():.2f} GB, {failed} failed")
    return seconds, peak_memory()


def _piqp_seconds_for_each_sea() -> float:
    """One sea of each state, with a PIQP on every core at once."""
    case = _case(1000)
    cases = [dataclasses.replace(case, sea=case.climate[i], climate=None) for i in range(25)]
    problems, optima = [problem_of(c, solve(c)) for c in cases], [optimum(c) for c in cases]

    def share(core: int) -> list[float]:
        return peer_times("PIQP, dense", problems[core::CORES], optima[core::CORES], cap=30.0)

    with ThreadPoolExecutor(CORES) as pool:
        times = np.concatenate(list(pool.map(share, range(min(CORES, len(cases))))))
    assert len(times) == len(cases)
    return times.mean() / CORES


def run() -> None:
    (seconds, memory), (longer, more) = (in_own_process(_measure, n) for n in (1000, 10_000))
    print(
        f"ten times the seas: {longer / seconds:.2f} times as long, {more / memory:.2f} in memory"
    )
    peer = 1000 * _piqp_seconds_for_each_sea()
    print(f"PIQP on {CORES} cores: {peer:.0f} s for 1,000 seas, ratio {peer / seconds:.1f}")
