"""The checks and repairs of tabulated coefficients, on bodies with closed forms."""

import jax
import numpy as np
import pytest
import scipy
from capture import silence
from checks import approx
from hypothesis import given
from hypothesis import strategies as st

import wecjax
from wecjax import hydro
from wecjax.waves import group_velocity, wavenumber

OMEGA, RHO, G = np.linspace(0.2, 2.4, 45), 1025.0, 9.81
seeds, depths = st.integers(0, 10**6), st.sampled_from([12.0, 40.0, np.inf])


def haskind(depth):
    return wavenumber(OMEGA, depth) / (4 * RHO * G * group_velocity(OMEGA, depth))


def heaving(force, damping, heading, depth):
    count = force.shape[-1]
    names = ("heave",) * count, tuple(map(str, range(count)))
    return hydro.Tabulated(OMEGA, heading, 0 * damping, damping, force, *names, RHO, depth)


def buoys(places, heading, depth, sizes=1.0):
    """Point absorbers, whose damping is B·J₀(kd)."""
    k, places = wavenumber(OMEGA, depth), np.array(places, float)
    own = 5e5 * np.exp(-5 * k)[:, None] * np.broadcast_to(sizes, len(places))
    travel = np.column_stack([np.cos(heading), np.sin(heading)]) @ places.T
    force = own[:, None] * np.exp(-1j * k[:, None, None] * travel)
    bessel = scipy.special.j0(k[:, None, None] * scipy.spatial.distance.cdist(places, places))
    damping = haskind(depth)[:, None, None] * own[:, :, None] * own[:, None] * bessel
    return heaving(force, damping, heading, depth)


def spoiled(data, seed):
    """With errors of a few per cent in the damping, and of a degree in the phases."""
    rng = np.random.default_rng(seed)
    damping = data.damping * rng.uniform(0.97, 1.03, data.damping.shape)
    phase = rng.uniform(-0.01, 0.01, (len(OMEGA), 1, len(data.motions)))
    return data._replace(damping=damping, force=data.force * np.exp(1j * phase))


def protected(data):
    return hydro.safe_damping(data.damping, hydro.implied_damping(data), data.motions)


def mean_capture(data, damping, depth):
    best = np.einsum("fhi,fih->f", data.force.conj(), np.linalg.solve(damping, data.force.mT))
    return haskind(depth) * best.real / len(data.heading)


@given(seeds, depths, st.booleans())
def test_two_bodies_on_one_axis_capture_one_width_at_most(seed, depth, stated):
    data = spoiled(buoys([[3, 0]] * 2, np.zeros(1), depth, [1, -0.3]), seed)
    assert mean_capture(data, (data.damping + data.damping.mT) / 2, depth).max() > 1.02
    safe = protected(data if stated else data._replace(depth=None))
    # A depth that is fitted to these noisy data is itself a little off.
    assert mean_capture(data, safe.damping, depth).max() < (1 + 1e-6 if stated else 1.1)


@given(seeds, depths)
def test_an_array_seen_from_all_round_captures_a_width_for_each_body(seed, depth):
    heading = np.radians(np.arange(0, 361, 10))
    data = spoiled(buoys([[0, 0], [9, 0], [4, 8]], heading, depth), seed)
    safe, once_round = protected(data), data._replace(heading=heading[1:], force=data.force[:, 1:])
    assert mean_capture(once_round, safe.damping, depth).max() < 3 + 1e-6


@pytest.mark.parametrize("headings", [1, 4, 6, 8, 12, 72])
@pytest.mark.parametrize("apart", [6, 20, 300])
def test_exact_coefficients_are_left_alone_however_few_the_headings(headings, apart):
    data = buoys([[0, 0], [0, apart]], np.arange(headings) * 2 * np.pi / headings, 40.0)
    safe = protected(data)
    np.testing.assert_allclose(safe.damping, data.damping, atol=5e-3 * data.damping.max())


@given(st.floats(-2, 2), st.sampled_from([8.0, 30.0, np.inf]))
def test_long_waves_show_a_wrong_scale_and_the_depth(logarithm, depth):
    data = buoys([[0, 0]], np.zeros(1), depth)
    fit = hydro.long_wave_fit(data._replace(damping=data.damping / np.exp(logarithm), depth=None))
    assert (fit.ratio, fit.depth) == approx((np.exp(logarithm), depth), rel=0.015)
    assert fit.contradicts == (abs(logarithm) > 0.3) or 0.15 < abs(logarithm) < 0.45


@pytest.mark.parametrize("depth", [9.0, 60.0, np.inf])
@pytest.mark.parametrize("centre", [(0.0, 0.0), (2.5, -3.0)])
def test_the_incident_waves_forces_show_the_centre_of_rotation(depth, centre):
    """A barge from x = −1 to 5 with a draft of 4 m, by quadrature over its sides and bottom."""
    k = wavenumber(OMEGA, depth)[:, None]
    nodes, weights = scipy.special.roots_sh_legendre(30)

    def loads(x, z, normal, length):
        decay = (np.exp(k * z) + np.exp(-k * (z + 2 * depth))) / (1 + np.exp(-2 * k * depth))
        push = -decay * np.exp(-1j * k * x) * weights * length
        lever = (z - centre[1]) * normal[0] - (x - centre[0]) * normal[1]
        return np.column_stack([(push * each).sum(axis=1) for each in (*normal, lever)])

    total = loads(-1 + 6 * nodes, -4, (0, -1), 6)
    total += loads(-1, -4 * nodes, (-1, 0), 4) + loads(5, -4 * nodes, (1, 0), 4)
    assert hydro.centre_from_incident_wave(OMEGA, depth, total) == approx(centre, abs=5e-3)
    assert hydro.centre_from_incident_wave(OMEGA[:3], depth, total[:3]) is None


def test_the_share_of_the_power_that_rests_on_an_error():
    one = np.ones((2, 1, 1))
    excitation = hydro.TabulatedExcitation(np.zeros(1), one + 0j)
    error = np.array([1.0, 4.0])[:, None, None]
    water = hydro.Hydrodynamics(
        OMEGA[:2], one, one, excitation, one[0], one[0], damping_error=error
    )
    velocity = np.array([[2j], [3.0]])  # puts (1·2² + 4·3²) / 2 = 20 W at stake
    with pytest.warns(wecjax.WecjaxWarning, match=r"about 20% .* near 0\.25 rad/s"):
        hydro.warn_of_data_error(water, velocity, 100.0)
    seas = np.array([velocity, 0 * velocity, np.nan * velocity])
    with pytest.warns(wecjax.WecjaxWarning, match="about 15%"):
        hydro.warn_of_data_error(water, seas, np.array([100, 100, np.nan]), np.array([3, 1, 9]))
    with silence():
        hydro.warn_of_data_error(water, velocity, 500.0)
        jax.eval_shape(lambda power: hydro.warn_of_data_error(water, velocity, power), 100.0)


def test_without_headings_the_asymmetry_gives_the_error():
    data = buoys([[0, 0], [20, 0]], np.zeros(1), np.inf)
    assert not protected(data).error.any()
    skewed = data._replace(damping=data.damping + np.array([[0, 7.0], [-7.0, 0]]))
    np.testing.assert_allclose(protected(skewed).error[20], 7 * np.eye(2), atol=1e-9)
