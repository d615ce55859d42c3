import jax
import jax.numpy as jnp
import numpy as np
import pytest
from checks import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import wecjax
from wecjax.waves import wavenumber

OMEGA = wecjax.harmonic_grid(120, 50)
FINE = wecjax.harmonic_grid(2000, 4000)


@given(st.floats(0.01, 20), st.floats(0.1, 5000))
def test_wavenumber_solves_the_dispersion_relation(omega, depth):
    k = wavenumber(omega, depth)
    assert 9.81 * k * np.tanh(k * depth) == approx(omega**2, rel=1e-12)


@given(st.floats(0.1, 10), st.floats(5, 16), st.floats(1, 7))
def test_a_realisation_has_the_significant_height(hs, tp, gamma):
    waves = wecjax.Jonswap(hs, tp, gamma).realise(FINE)
    assert 4 * np.sqrt(waves.variance) == approx(hs, rel=2e-4)


def test_pierson_moskowitz_is_the_closed_form():
    sea, peak = wecjax.pierson_moskowitz(2, 8), 2 * np.pi / 8
    expected = 5 / 16 * 4 * peak**4 / OMEGA**5 * np.exp(-1.25 * (peak / OMEGA) ** 4)
    np.testing.assert_allclose(sea.density(OMEGA), expected, atol=1e-12)
    assert sea.energy_outside(0, 1.2) == approx(1 - np.exp(-1.25 * (peak / 1.2) ** 4), abs=3e-4)


def test_jonswap_has_the_shape_of_the_reference_sea(reference):
    ours = np.abs(wecjax.Jonswap(2, 8).realise(OMEGA).amplitude[:, 0])
    np.testing.assert_allclose(ours, reference.sea.amplitude, rtol=5e-3, atol=1e-6)


def test_energy_outside_is_the_integral_of_the_density():
    sea = wecjax.Jonswap(4, 8)
    assert sea.energy_outside(0.7, 1.5) == approx(1 - quad(sea.density, 0.7, 1.5)[0], abs=1e-3)


def test_a_seed_fixes_the_sea_whatever_the_harmonics_or_precision():
    sea = wecjax.Jonswap(2, 8, random_amplitude=True)
    waves = sea.realise(OMEGA, 3).amplitude
    np.testing.assert_allclose(sea.realise(OMEGA[:30], 3).amplitude, waves[:30], rtol=1e-12)
    assert np.abs(sea.realise(OMEGA, 4).amplitude - waves).max() > 0.1
    with jax.enable_x64(False):
        single = wecjax.Jonswap(2, 8, random_amplitude=True).realise(OMEGA, 3).amplitude
    np.testing.assert_allclose(single, waves, atol=1e-6)


def test_random_amplitudes_have_exponential_energy():
    sea = wecjax.Jonswap(2, 8, random_amplitude=True)
    drawn = jax.vmap(lambda seed: sea.realise(OMEGA, seed).amplitude[14, 0])(jnp.arange(20_000))
    energy = np.abs(drawn) ** 2 / (2 * sea.density(OMEGA[14]) * OMEGA[0])
    assert (energy.mean(), energy.std()) == approx((1, 1), abs=0.03)


@pytest.mark.parametrize("s", [0, 2, 25])
def test_spreading_has_the_first_moment_of_cos_2s(s):
    waves = wecjax.Jonswap(2, 8, heading=0.4, spreading=s).realise(FINE)
    mean = np.average(np.exp(1j * waves.heading), weights=np.abs(waves.amplitude) ** 2)
    assert mean == approx(s / (s + 1) * np.exp(0.4j), abs=0.01)


def test_derivatives_are_finite_where_the_spectrum_underflows():
    gradient = jax.grad(lambda sea: sea.realise(FINE).variance)(wecjax.Jonswap(2, 8))
    assert gradient.hs == approx(2 / 8, rel=1e-4)
    assert abs(gradient.tp) < 1e-4


def test_components_add_up_in_time_and_keep_their_directions():
    omega, amplitude, phase = OMEGA[[9, 9, 20]], np.array([1, 0.5, 0.2]), np.array([0.3, 2, -1])
    waves = wecjax.Components(omega, amplitude, phase, 0.1, [0, 0.5, 0]).realise(OMEGA)
    time = np.linspace(0, 30, 7)
    np.testing.assert_allclose(
        waves.elevation(time), np.cos(np.outer(time, omega) + phase) @ amplitude
    )
    np.testing.assert_allclose(waves.heading[9], [0.1, 0.6])
    np.testing.assert_allclose(np.abs(waves.amplitude[9]), [1, 0.5])


def test_waves_off_the_grid_raise_or_become_nan_when_compiled():
    with pytest.raises(wecjax.InputError, match="off the harmonic grid"):
        wecjax.RegularWave(2, 7).realise(OMEGA)
    with pytest.raises(wecjax.InputError, match=r"0\.8 rad/s is off"):
        wecjax.Components([0.8], [1], [0]).realise(OMEGA)
    assert np.isnan(jax.jit(lambda t: wecjax.RegularWave(2, t).realise(OMEGA).variance)(7.0))
