import dataclasses

import jax
import numpy as np
import pytest
from checks import approx, assert_matches_differences, single_precision
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wecjax


@pytest.fixture
def case(small_cylinder):
    pattern = wecjax.Pattern("polygon", 3, 20.0, 0.2)
    sea, limits = wecjax.Jonswap(2, 8, heading=0.3, spreading=10), wecjax.Limits(1.5, 1.4, 6e5)
    return wecjax.Case(small_cylinder, sea, pattern, limits, viscous_damping=2000)


@given(st.sampled_from(["line", "polygon", "grid", "hexagonal"]), st.integers(2, 40))
def test_patterns_have_their_count_and_spacing(kind, count):
    positions = wecjax.Pattern(kind, count, 17.0, 0.5).positions
    assert positions.shape == (count, 2)
    assert pdist(positions).min() == approx(17)
    np.testing.assert_allclose(positions.mean(axis=0), 0, atol=1e-10)


@pytest.mark.slow
def test_sensitivities_match_differences_under_their_case_keys(case):
    case = dataclasses.replace(case, solver=wecjax.ADMM(1e-10), mass=2e5, stiffness=[5e5] * 3)
    case = case.with_parameters({"device.pto_loss": 1e-7, "device.mooring_stiffness": -2e4})
    _, gradient = wecjax.sensitivity(case)
    assert len(gradient) == 16
    for key, value in case.parameters().items():
        assert_matches_differences(
            lambda values: wecjax.solve(case.with_parameters(values)).mean_power,
            {key: np.asarray(value)},
            gradient,
        )


@pytest.mark.slow
def test_single_precision_follows_double_through_the_layout_gradient(case):
    plan, gradient = wecjax.sensitivity(case)
    with jax.enable_x64(False):
        rough_plan, rough = wecjax.sensitivity(single_precision(case))
    assert float(rough_plan.mean_power) == approx(plan.mean_power, rel=1e-5)
    exact = gradient["layout.positions"]
    np.testing.assert_allclose(rough["layout.positions"], exact, atol=5e-5 * np.abs(exact).max())


def test_distant_devices_have_a_q_factor_of_one(case):
    case = case.with_parameters({"layout.spacing": 1e7})
    assert wecjax.q_factor(case, wecjax.solve(case)) == approx(1, abs=1e-3)


def test_shadow_prices_and_propagation_predict_new_solves(case):
    plan = wecjax.solve(case)
    wider = wecjax.solve(case.with_parameters({"limits.position": 1.52}))
    rise = wider.mean_power - plan.mean_power
    assert 0.02 * plan.shadow_prices["position"].sum() == approx(rise, rel=0.03)

    gradient = {"sea.hs": np.array(3.0), "limits.force": np.array([2.0, -2.0])}
    deviation, shares = wecjax.propagate(gradient, {"sea.hs": 1, "limits.force": 2**0.5})
    assert (deviation, shares["sea.hs"]) == approx((5, 9 / 25))
    with pytest.raises(wecjax.InputError, match=r"sea\.tp is not a parameter"):
        wecjax.propagate(gradient, {"sea.tp": 1})
