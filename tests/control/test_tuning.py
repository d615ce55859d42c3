"""Constant gains on real machines."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy
from checks import approx, assert_matches_differences
from machines import DRAG, TWO_PORT, cylinder, in_water

import wecjax


def tuned(case, **options):
    plant, waves, excitation = in_water(case)
    gains = wecjax.optimal_gains(plant, waves, case.limits, collocation_points=192, **options)
    return gains, gains.steady_state(plant, excitation, terms=case.every_term)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "expected"),
    [({}, (63_586.1, 115_381, -263_765)), ({"force": 2e5}, (31_480.1, 145_286, -76_281))],
)
def test_the_reference_answers(limits, expected):
    gains, motion = tuned(cylinder(limits, TWO_PORT), reactive=True)
    found = motion.device_power[0], gains.damping[0], gains.stiffness[0]
    np.testing.assert_allclose(found, expected, rtol=2e-5)
    assert np.abs(motion.sampled(192).force).max() < limits.get("force", np.inf) * (1 + 1e-6)


@pytest.mark.slow
def test_clipped_gains_on_a_nonlinear_machine_are_those_that_a_simplex_search_finds():
    case = cylinder({"force": 2e5, "force_min": -1.5e5}, TWO_PORT | {"efficiency": 0.8}, drag=DRAG)
    (plant, _, excitation), (gains, motion) = (
        in_water(case),
        tuned(case, reactive=True, clipped=True),
    )

    def shortfall(point):
        trial = wecjax.SpringDamper(*(1e5 * point), lowest=-1.5e5, highest=2e5)
        return -float(trial.steady_state(plant, excitation).device_power[0])

    best = scipy.optimize.minimize(shortfall, [2.0, -1.0], method="Nelder-Mead")
    assert motion.device_power[0] == approx(-best.fun, rel=1e-5)
    assert [gains.damping[0], gains.stiffness[0]] == approx(list(1e5 * best.x), rel=5e-3)
    assert motion.terms["force_min"].usage == approx([1.0], rel=1e-9)


@pytest.mark.slow
def test_the_tuned_damper_and_its_power_differentiate():
    case = cylinder(drivetrain=TWO_PORT | {"efficiency": 0.8}, drag=DRAG)

    def outputs(values):
        gains, motion = tuned(case.with_parameters(values))
        return jnp.stack([motion.device_power[0], gains.damping[0]])

    point = {key: case.parameters()[key] for key in ("device.drag", "drivetrain.gear_ratio")}
    assert_matches_differences(jax.jit(outputs), point, step=1e-2, rtol=0.01)


def test_clipping_needs_a_limit():
    with pytest.raises(wecjax.InputError, match=r"Give limits\.force"):
        tuned(cylinder({"position": 1.0}), clipped=True)
