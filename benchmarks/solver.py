"""The reference pentagon from a cold start, against general QP solvers."""

import dataclasses
import functools

import equinox as eqx
import numpy as np

import wecjax

from .cases import reference_seas
from .qp_peers import ACCURACY, PEERS, Problem, peer_times
from .timing import interleaved, spread, timed

_NEAR = 1.5  # times the fastest peer; the machine drifts by as much
solve = eqx.filter_jit(wecjax.solve)


def problem_of(case: wecjax.Case, plan: wecjax.Plan) -> Problem:
    arrays = plan.omega, case.plant(case.hydrodynamics()).impedance, plan.excitation
    limits = {name: float(limit) for name, limit in case.limits.given().items()}
    return Problem(*map(np.asarray, arrays), limits, case.collocation_points)


def optimum(case: wecjax.Case) -> float:
    """At a far tighter tolerance. Every peer that reaches the accuracy confirms it."""
    return float(solve(dataclasses.replace(case, solver=wecjax.ADMM(2e-6))).mean_power)


def check(cases: list[wecjax.Case], optima: list[float]) -> None:
    print(f"first call, with compilation: {timed(solve, cases[0])[1]:.1f} s")
    plans = [solve(case) for case in cases]
    for case, plan, exact in zip(cases, plans, optima, strict=True):
        peaks = np.abs(plan.sampled(case.collocation_points)).max(axis=(1, 2))
        excess = np.max(peaks / np.array(list(case.limits.given().values()))) - 1
        assert max(abs(plan.mean_power / exact - 1), excess) <= ACCURACY
    print(f"iterations: {spread([int(plan.iterations) for plan in plans], max)}")


def meet(name: str, cases: list[wecjax.Case], optima: list[float], cap: float) -> None:
    """One peer in every sea. A solve that is stopped counts as the cap."""
    problems, theirs = [problem_of(case, solve(case)) for case in cases], []

    def again() -> np.ndarray:
        return np.array([timed(solve, case, repeats=7)[1] for case in cases])

    before = again()
    while (done := len(theirs)) < len(cases):
        theirs += peer_times(name, problems[done:], optima[done:], cap)
        theirs += [cap] * (len(theirs) < len(cases))
    ours = (before + again()) / 2
    print(f"wecjax before and after, ms: {spread(1e3 * ours, max)}")
    print(f"{name}, s: {spread(theirs, max)}; {theirs.count(cap)} stopped")
    print(f"ratio: {spread(theirs / ours, min)}")


def race(cases: list[wecjax.Case], optima: list[float], cap: float) -> None:
    """Every peer meets the first sea, and those near the fastest meet them all."""
    problem, first = problem_of(cases[0], solve(cases[0])), {}
    for name in PEERS:
        found = peer_times(name, [problem], optima[:1], cap)
        first[name] = found[0] if found else np.inf
        print(f"{name}, first sea: " + (f"{found[0]:.2f} s" if found else f"over {cap:g} s"))
    for name, seconds in first.items():
        if seconds < _NEAR * min(first.values()):
            meet(name, cases, optima, 2 * cap)


def run() -> None:
    cases = reference_seas(10)
    optima = [optimum(case) for case in cases]
    print("wecjax")
    check(cases, optima)
    print("jaxopt with FFT operators")
    check(others := [dataclasses.replace(c, solver=wecjax.BoxOSQP()) for c in cases], optima)
    pairs = (
        [functools.partial(solve, c) for c in pair] for pair in zip(cases, others, strict=True)
    )
    ours, theirs = np.array([interleaved(pair, repeats=5) for pair in pairs]).T
    print(f"jaxopt, ms: {spread(1e3 * theirs, max)}")
    print(f"jaxopt, ratio: {spread(theirs / ours, min)}")
    race(cases, optima, cap=8.0)
