import dataclasses

import jax
import numpy as np
import pytest
import shapely
from checks import approx, assert_matches_differences, single_precision
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wecjax
from wecjax.studies.codesign._region import Region

ELL = ((-40, -40), (40, -40), (40, 0), (0, 0), (0, 40), (-40, 40))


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


@given(st.integers(0, 10_000))
def test_projection_lands_inside_a_concave_boundary_and_apart(seed):
    positions = Region(ELL, 16).nearby(np.random.default_rng(seed).uniform(-60, 60, (6, 2)))
    assert shapely.contains_xy(shapely.Polygon(ELL), *positions.T).all()
    assert pdist(positions).min() >= 16


def test_a_spacing_is_held_between_its_minimum_and_the_boundary():
    region, unit = Region(ELL, 16), np.array([[-0.3, -0.5], [-0.3, 0.5]])
    found = [region.nearby_spacing(unit, spacing) for spacing in (5, 30, 500)]
    assert found == approx([16, 30, 80], rel=1e-4)


@pytest.mark.slow
def test_sensitivities_match_differences_under_their_case_keys(case):
    case = dataclasses.replace(case, solver=wecjax.ADMM(1e-10), mass=2e5, stiffness=[5e5] * 3)
    _, gradient = wecjax.sensitivity(case)
    assert len(gradient) == 14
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
    assert float(rough_plan.mean_power) == approx(plan.mean_power, rel=1e-3)
    exact = gradient["layout.positions"]
    np.testing.assert_allclose(rough["layout.positions"], exact, atol=0.01 * np.abs(exact).max())


def test_distant_devices_have_a_q_factor_of_one(case):
    case = case.with_parameters({"layout.spacing": 1e7})
    assert wecjax.q_factor(case, wecjax.solve(case)) == approx(1, abs=5e-3)


def test_two_point_absorbers_find_the_best_spacing(small_cylinder):
    case = wecjax.Case(
        small_cylinder,
        wecjax.RegularWave(0.1, 8),
        wecjax.Pattern("line", 2, 35.0),
        interaction="point_absorber",
        search=wecjax.Search("layout.spacing"),
    )
    result = wecjax.optimize(case)
    k = small_cylinder.decay[3, 0].imag
    assert k * result.final.layout.spacing == approx(3.8317, rel=2e-3)
    assert wecjax.q_factor(result.final, result.final_plan) == approx(1.6744, abs=1e-4)


@pytest.mark.slow
def test_a_search_repairs_its_start_keeps_the_rules_and_gains_in_unseen_seas(case):
    search = wecjax.Search(min_spacing=24, boundary=ELL, steps=15, batch=2, validation=6)
    with pytest.warns(wecjax.WecjaxWarning, match="starting design breaks"):
        result = wecjax.optimize(dataclasses.replace(case, search=search))
    positions = np.asarray(result.final.positions)
    assert shapely.contains_xy(shapely.Polygon(ELL), *positions.T).all()
    assert pdist(positions).min() >= 24
    gain, interval = result.validation.gain()
    assert gain > interval > 0


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"min_spacing": 7}, "lets devices overlap"),
        ({"boundary": ((0, 0), (9, 0), (0, 9))}, "do not fit"),
        ({"boundary": ((0, 0), (90, 90), (90, 0), (0, 90))}, "no two sides cross"),
    ],
)
def test_impossible_searches_are_refused(case, search, message):
    with pytest.raises(wecjax.InputError, match=message):
        wecjax.optimize(dataclasses.replace(case, search=wecjax.Search(**search)))
