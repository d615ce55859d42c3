"""What a result says of its own limits: the grid, a local optimum and an ideal machine."""

import dataclasses
import warnings

import numpy as np
import pytest
from checks import FAR_MOTION, FEW_INSTANTS, approx, ignoring
from machines import DRAG, cylinder, in_water

import wecjax
from wecjax.control._doubts import plausible_power

pytestmark = ignoring(FEW_INSTANTS, FAR_MOTION)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "gain"),
    [
        ({"position": 2.0, "velocity": 2.0, "force": 1e6}, 0.024),
        ({"position": 1.0}, 0.063),
        ({"force": 2e5}, 0.079),
    ],
)
def test_the_grids_error_is_what_the_hulls_own_higher_harmonics_add(limits, gain):
    """The gains are from the hull solved at 100 harmonics, in place of 50."""
    buoy = wecjax.Device.from_shape(wecjax.Cylinder(4.0, 4.0), depth=50.0)
    case = wecjax.Case(buoy, wecjax.Jonswap(2.0, 8.0), None, wecjax.Limits(**limits), 2e3)
    assert wecjax.grid_error(case) == approx(gain, abs=0.002)


@pytest.mark.slow
def test_refining_brings_the_error_under_one_per_cent():
    case = cylinder({"force": 2e5}, collocation_points=None)
    better = wecjax.refined(case)
    assert wecjax.grid_error(case) > 0.03
    assert 0 < wecjax.grid_error(better) < 0.01
    assert wecjax.solve(better).mean_power > 1.03 * wecjax.solve(case).mean_power
    assert wecjax.to_dataset(wecjax.solve(better), better).force.max() < 2.02e5


def test_without_limits_the_grid_has_no_error():
    assert wecjax.grid_error(cylinder()) == 0


@pytest.mark.slow
def test_the_bound_is_the_optimum_of_the_convex_part():
    found = wecjax.assess(cylinder({"position": 1.5, "force": 2e5}, {"efficiency": 0.8}, drag=DRAG))
    assert found.upper_bound == approx(0.8 * 75_129.7 * (1 + 1e-4), rel=1e-5)
    assert found.plan.mean_power < found.upper_bound
    assert abs(found.grid_error) < 0.1
    assert wecjax.power_bound(cylinder({"power": 2e4})) == approx(2e4)


def test_an_ideal_plan_that_a_real_machine_would_lose_is_warned_of(reference):
    with pytest.warns(wecjax.WecjaxWarning, match="ideal machine.*deliver none of this power"):
        plan = wecjax.solve(reference)
    # The reference answer, -24,381 W, is for a drag of 25,000 N/(m/s)² and the whole of its force.
    water = in_water(reference)[0].hydrodynamics
    water = dataclasses.replace(water, stiffness=2 * 9.81 * DRAG * np.eye(5))
    assert plausible_power(water, plan) == approx(-24_381, abs=1000)
    with warnings.catch_warnings():
        warnings.simplefilter("error", wecjax.WecjaxWarning)
        wecjax.solve(cylinder({"force": 1e5}, viscous_damping=1e5))  # it moves gently
        wecjax.solve(dataclasses.replace(reference, drivetrain=wecjax.Drivetrain()))
