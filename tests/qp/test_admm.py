import dataclasses

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest
from dense import piqp_power

import wecjax
from wecjax import qp
from wecjax.control import Machine
from wecjax.control._problem import Collocation, ControlProblem
from wecjax.qp import _admm
from wecjax.qp._emphasis import emphasis
from wecjax.qp._scaling import Scaling

OMEGA = np.arange(1.0, 4.0)
IMPEDANCE = np.array([[2.0, 0.5], [0.5, 2.0]]) + 1j * (OMEGA - 2)[:, None, None] * np.eye(2)
EXCITATION = np.random.default_rng(0).normal(size=(3, 2, 2)) @ [3, 3j]


def problem(instants, **limits):
    nothing, none = (
        jnp.zeros((3, 2, 2)),
        wecjax.TabulatedExcitation(jnp.zeros(1), EXCITATION[:, None]),
    )
    plant = wecjax.Plant(
        wecjax.Hydrodynamics(OMEGA, nothing, nothing, none, jnp.eye(2), jnp.eye(2))
    )
    machine = Machine.of(
        plant, jnp.asarray(EXCITATION), grid=(jnp.asarray(OMEGA), jnp.asarray(IMPEDANCE))
    )
    return ControlProblem(machine, wecjax.Limits(**limits).terms(), Collocation(instants)).posed()


@pytest.mark.parametrize("instants", [8, 9])  # matrix products, and the FFT
def test_iterating_in_float32_sets_no_floor_on_the_tolerance(instants):
    raw = problem(instants, velocity=1.0)
    scaling = Scaling.of(raw)
    scaled = scaling.problem(raw)
    # So few iterations at a time keep the interior-point method out of it.
    run, iterate = eqx.filter_jit(qp.ADMM(1e-13, 200).run), qp.Iterate.cold(scaled)
    for _ in range(10):
        iterate = (outcome := run(scaled, iterate)).iterate
    assert outcome.status == qp.Status.solved
    assert np.abs(scaled.signals(iterate.x)).max() == pytest.approx(1, abs=1e-12)
    _, power = piqp_power(OMEGA, IMPEDANCE, EXCITATION, {"velocity": 1.0}, instants)
    assert -scaled.objective(iterate.x) * scaling.objective == pytest.approx(power, rel=1e-8)


def test_a_warm_start_may_press_on_a_limit_that_is_gone():
    limited, solver = problem(8, velocity=1.0), qp.ADMM(max_iterations=200)
    free = dataclasses.replace(limited, lower=limited.lower * np.inf, upper=limited.upper * np.inf)
    solution = qp.solve(free, solver, qp.solve(limited, solver).iterate)
    best = np.linalg.solve(IMPEDANCE.real, EXCITATION[..., None])[..., 0] / 2
    np.testing.assert_allclose(solution.x, best, rtol=1e-6)


def test_infeasibility_is_found_within_an_odd_number_of_iterations():
    solution = qp.solve(problem(8, velocity=0.1, force=0.1), qp.ADMM(max_iterations=55))
    assert solution.status == qp.Status.infeasible
    assert solution.iterations <= 55


@pytest.mark.slow
def test_the_default_instants_take_few_iterations_and_keep_the_tolerance(reference):
    case = dataclasses.replace(reference, collocation_points=None)
    plan, exact = (wecjax.solve(dataclasses.replace(case, solver=qp.ADMM(t))) for t in (1e-4, 1e-8))
    assert plan.iterations <= 600  # with an even penalty and no repair it takes 1,200
    assert plan.mean_power == pytest.approx(float(exact.mean_power), rel=4e-5)
    peaks = np.abs(plan.sampled(1200)).max(axis=(1, 2)) / [2, 2, 1e6]
    assert peaks == pytest.approx(1, abs=1e-4)


def test_an_emphasis_that_upsets_the_iteration_is_taken_back(monkeypatch):
    def reckless(problem, pressed, idle_share):
        return emphasis(problem, pressed, idle_share) * jnp.where(idle_share < 1, 8, 1)

    monkeypatch.setattr(_admm, "emphasis", reckless)
    raw = problem(48, velocity=1.0)
    scaling = Scaling.of(raw)
    scaled = scaling.problem(raw)
    outcome = eqx.filter_jit(
        lambda: qp.PlainADMM(1e-6, 1000).run(scaled, qp.Iterate.cold(scaled))
    )()
    assert outcome.status == qp.Status.solved
    _, power = piqp_power(OMEGA, IMPEDANCE, EXCITATION, {"velocity": 1.0}, 48)
    assert -scaled.objective(outcome.iterate.x) * scaling.objective == pytest.approx(
        power, rel=1e-6
    )
