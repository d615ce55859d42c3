"""The five-buoy case, whose answers come from PIQP on the dense QP."""

import dataclasses

import jax
import numpy as np
import pytest
from checks import approx

import wecjax

POWER = 482_882.7
DERIVATIVES = {"limits.position": 95_897, "limits.velocity": 35_999, "limits.force": 0.00606}


@pytest.mark.parametrize("solver", [wecjax.ADMM(), wecjax.BoxOSQP()], ids=["admm", "jaxopt"])
def test_power_and_limit_derivatives(reference, solver):
    plan, gradient = wecjax.sensitivity(dataclasses.replace(reference, solver=solver))
    assert plan.mean_power == approx(POWER, rel=2e-5)
    assert plan.device_power.sum() == approx(plan.mean_power, rel=1e-9)
    assert {key: gradient[key] for key in DERIVATIVES} == approx(DERIVATIVES, rel=0.01)


def test_single_precision(folder):
    with jax.enable_x64(False):
        plan = wecjax.solve(wecjax.load_case(folder / "pentagon.toml"))
    assert plan.mean_power.dtype == np.float32
    assert float(plan.mean_power) == approx(POWER, rel=1e-5)


def excess(case, plan):
    series = plan.at(np.linspace(0, 120, 40_001))
    np.testing.assert_allclose(plan.peak, np.abs(series).max(axis=-1), rtol=1e-4)
    return max(np.abs(getattr(series, k)).max() / v for k, v in case.limits.given().items()) - 1


def test_peaks_between_the_instants(reference):
    assert excess(reference, wecjax.solve(reference)) == approx(0.019, abs=1e-3)
    default = dataclasses.replace(reference, collocation_points=None)
    assert 0 < excess(default, wecjax.solve(default)) < 0.01
    strict = wecjax.solve(dataclasses.replace(default, strict=True))
    assert -0.01 < excess(default, strict) <= 0
    assert strict.mean_power > 0.99 * wecjax.solve(default).mean_power


def test_the_raw_file_is_repaired_and_says_so(edited):
    with pytest.warns(wecjax.WecjaxWarning, match=r"NaN rows at 0\.0524.*negative eigenvalues"):
        case = wecjax.load_case(edited(("pentagon.nc", "pentagon_raw.nc")))
    assert wecjax.solve(case).mean_power == approx(POWER, rel=1.2e-5)


@pytest.mark.slow
def test_the_same_array_from_its_shape(reference):
    device = wecjax.characterise(wecjax.Cylinder(4, 4), wecjax.harmonic_grid(120, 50), 50.0)
    case = dataclasses.replace(reference, device=device, layout=wecjax.Pattern("polygon", 5, 16))
    power = wecjax.solve(case).mean_power
    assert power == approx(POWER, rel=0.02)
