"""The reference pentagon from a cold start, against general QP solvers."""

import dataclasses

import equinox as eqx
import numpy as np

import wecjax

from .cases import reference_seas
from .qp_peers import ACCURACY, PEERS, Problem, peer_times
from .timing import spread, timed

solve = eqx.filter_jit(wecjax.solve)


def problem_of(case: wecjax.Case, plan: wecjax.Plan) -> Problem:
    arrays = plan.omega, case.plant(case.hydrodynamics()).impedance, plan.excitation
    limits = {name: float(limit) for name, limit in case.limits.given().items()}
    return Problem(*map(np.asarray, arrays), limits, case.collocation_points)


def optimum(case: wecjax.Case) -> float:
    """At a far tighter tolerance. Every peer that reaches the accuracy confirms it."""
    return float(solve(dataclasses.replace(case, solver=wecjax.ADMM(2e-6))).mean_power)


def own_times(cases: list[wecjax.Case], optima: list[float], repeats: int) -> np.ndarray:
    print(f"first call, with compilation: {timed(solve, cases[0])[1]:.1f} s")
    runs = [timed(solve, case, repeats=repeats) for case in cases]
    for case, (plan, _), exact in zip(cases, runs, optima, strict=True):
        peaks = np.abs(plan.sampled(case.collocation_points)).max(axis=(1, 2))
        excess = np.max(peaks / np.array(list(case.limits.given().values()))) - 1
        assert max(abs(plan.mean_power / exact - 1), excess) <= ACCURACY
    times = np.array([seconds for _, seconds in runs])
    print(f"ms: {spread(1e3 * times, max)}")
    print(f"iterations: {spread([int(plan.iterations) for plan, _ in runs], max)}")
    return times


def race(cases: list[wecjax.Case], optima: list[float], ours: np.ndarray, cap: float) -> None:
    """Every peer meets the first sea, and those within twice the best time meet them all."""
    problems, first = [problem_of(case, solve(case)) for case in cases], {}
    for name in PEERS:
        found = peer_times(name, problems[:1], optima[:1], cap)
        first[name] = found[0] if found else np.inf
        print(f"{name}, first sea: " + (f"{found[0]:.2f} s" if found else f"over {cap:g} s"))
    for name in [name for name in PEERS if first[name] < 2 * min(first.values())]:
        theirs = np.array(peer_times(name, problems, optima, 2 * cap))
        print(f"{name}, {len(theirs)} seas, s: {spread(theirs, max)}")
        print(f"{name}, ratio: {spread(theirs / ours[: len(theirs)], min)}")


def run() -> None:
    cases = reference_seas(10)
    optima = [optimum(case) for case in cases]
    print("wecjax")
    ours = own_times(cases, optima, repeats=15)
    print("jaxopt with FFT operators")
    jaxopt = own_times([dataclasses.replace(c, solver=wecjax.BoxOSQP()) for c in cases], optima, 3)
    print(f"jaxopt, ratio: {spread(jaxopt / ours, min)}")
    race(cases, optima, ours, cap=8.0)
