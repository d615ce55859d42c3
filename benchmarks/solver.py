"""The reference pentagon from a cold start, against PIQP on the dense QP."""

import dataclasses

import equinox as eqx
import numpy as np
from dense import dense_qp, run_piqp, scale

import wecjax

from . import TESTS
from .timing import spread, timed

ACCURACY = 1e-4  # of the power and of the limits at the collocation instants


def reference_seas(count: int) -> list[wecjax.Case]:
    """The reference case, then the same spectrum with other phases."""
    case = wecjax.load_case(TESTS / "data/pentagon.toml")
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (count - 1, 50))
    return [case, *(eqx.tree_at(lambda c: c.sea.phase, case, case.sea.phase + p) for p in phases)]


def _piqp(case: wecjax.Case, plan: wecjax.Plan) -> tuple[float, float]:
    """The exact power, and PIQP's time at its loosest tolerance that is accurate enough."""
    plant = wecjax.Plant(case.hydrodynamics(), case.viscous_damping)
    p, c, g, *bounds = dense_qp(
        plan.omega, plant.impedance, plan.excitation, case.limits.given(), 400
    )
    unit, size = scale(p, c, g)
    p, c, g = p * np.outer(unit, unit) / size, c * unit / size, np.asfortranarray(g * unit)

    def power(x: np.ndarray) -> float:
        return -size * (x @ p @ x / 2 + c @ x)

    exact = power(run_piqp(p, c, g, *bounds)[1])
    for tolerance in 1e-2 * 10 ** (-np.arange(10) / 2):
        (_, x), seconds = timed(run_piqp, p, c, g, *bounds, tolerance)
        violation = np.max(np.maximum(bounds[0] - g @ x, g @ x - bounds[1]))
        if max(abs(power(x) / exact - 1), violation) <= ACCURACY:
            return exact, seconds
    raise RuntimeError("PIQP did not reach the accuracy.")


def run() -> None:
    cases, solve = reference_seas(10), eqx.filter_jit(wecjax.solve)
    print(f"first call, with compilation: {timed(solve, cases[0])[1]:.1f} s")
    ours = [timed(solve, case, repeats=9) for case in cases]
    ratios = []
    for index, (case, (plan, seconds)) in enumerate(zip(cases, ours, strict=True)):
        exact, peer = _piqp(case, plan)
        error = abs(plan.mean_power / exact - 1)
        excess = np.max(np.abs(plan.sampled(400)).max(axis=(1, 2)) / [2, 2, 1e6]) - 1
        assert max(error, excess) <= ACCURACY
        ratios.append(peer / seconds)
        print(
            f"sea {index}: wecjax {1e3 * seconds:.1f} ms ({plan.iterations} iterations, power "
            f"error {error:.0e}), PIQP {1e3 * peer:.0f} ms, ratio {ratios[-1]:.1f}"
        )
    print(f"ratio: {spread(ratios, min)}")

    other = dataclasses.replace(cases[0], solver=wecjax.BoxOSQP())
    solve(other)
    print(f"jaxopt back end, reference sea: {1e3 * timed(solve, other, repeats=5)[1]:.0f} ms")
