import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from wecjax.hydro import repair_damping
from wecjax.hydro._bessel import scaled_bessel_k

X, ORDERS = np.geomspace(1e-3, 2e3, 400), np.arange(13)


@pytest.mark.parametrize("z", [X + 0j, 1j * X], ids=["evanescent", "propagating"])
def test_bessel_functions_and_their_derivatives_match_scipy(z):
    value, slope = jax.jvp(lambda z: scaled_bessel_k(12, z), (jnp.asarray(z),), (jnp.ones_like(z),))
    exact, lower, higher = (special.kve(ORDERS + step, z[:, None]) for step in (0, -1, 1))
    np.testing.assert_allclose(value, exact, rtol=2e-10)
    np.testing.assert_allclose(slope, exact - (lower + higher) / 2, rtol=2e-10)


def test_the_imaginary_axis_gives_hankel_functions():
    k = scaled_bessel_k(12, jnp.asarray(1j * X)) * np.exp(-1j * X)[:, None]
    hankel = special.jv(ORDERS, X[:, None]) - 1j * special.yv(ORDERS, X[:, None])
    np.testing.assert_allclose(2 / np.pi * 1j ** (ORDERS + 1) * k, hankel, rtol=2e-10)


@given(st.integers(0, 10_000))
def test_repair_clips_the_eigenvalues_and_is_idempotent(seed):
    matrix = np.random.default_rng(seed).normal(size=(5, 5))
    repaired = repair_damping(matrix)
    expected = np.maximum(np.linalg.eigvalsh((matrix + matrix.T) / 2), 0)
    np.testing.assert_allclose(np.linalg.eigvalsh(repaired), expected, atol=1e-13)
    np.testing.assert_allclose(repair_damping(repaired), repaired, atol=1e-13)


def test_repair_has_a_derivative_at_repeated_eigenvalues():
    matrix, change = np.diag([2.0, 2.0, -1.0, -1.0]), np.random.default_rng(0).normal(size=(4, 4))
    _, slope = jax.jvp(repair_damping, (matrix,), (change,))
    above, below = (repair_damping(matrix + step * change) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(slope, (above - below) / 2e-6, rtol=0, atol=1e-8)
