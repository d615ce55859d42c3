import numpy as np
import pytest
from checks import approx
from dense import run_piqp
from hypothesis import given
from hypothesis import strategies as st
from random_cases import buoys
from scipy.linalg import expm, solve_sylvester

import wecjax
from wecjax import moments
from wecjax.qp import synthesise

OMEGA = wecjax.harmonic_grid(16, 4)
PLANT = wecjax.Plant(buoys(OMEGA, np.array([[0, 0], [20, 5], [3, 25.0]]), 4), [2e3, 3e3, 5e3])
RNG = np.random.default_rng(0)
PHASORS = RNG.normal(size=(4, 3)) + 1j * RNG.normal(size=(4, 3))


def vec(matrix):
    return np.asarray(matrix).T.ravel()


def test_the_generator_state_is_the_matrix_exponential():
    s = moments.signal_generator(OMEGA)
    np.testing.assert_allclose(s[:2, :2], [[0, OMEGA[0]], [-OMEGA[0], 0]])
    state = moments.generator_state(OMEGA, [1.7])[:, 0]
    np.testing.assert_allclose(state, expm(1.7 * s) @ np.tile([1, 0], 4), atol=1e-13)


def test_sylvester_moments_match_scipy():
    a, b, c = (
        RNG.normal(size=(5, 5)) - 3 * np.eye(5),
        RNG.normal(size=(5, 3)),
        RNG.normal(size=(2, 5)),
    )
    s, inputs = moments.signal_generator(OMEGA), moments.to_moments(PHASORS)
    expected = c @ solve_sylvester(a, -s, -b @ inputs)
    np.testing.assert_allclose(moments.sylvester_moment(a, b, c, s, inputs), expected, atol=1e-12)


@pytest.mark.parametrize("inertia", [None, 1e5 * np.eye(3) + 1e4])
def test_the_kronecker_operator_is_the_inverse_impedance(inertia):
    velocity = np.linalg.solve(PLANT.impedance, PHASORS[..., None])[..., 0]
    found = moments.moment_operator(PLANT, inertia) @ vec(moments.to_moments(PHASORS))
    np.testing.assert_allclose(found, vec(moments.to_moments(velocity)), rtol=1e-9)


def test_the_papers_inflated_sylvester_equation_holds():
    """Equations (23) to (25), with one generator for each device."""
    inertia, identity = 1e5 * np.eye(3), np.eye(3)
    a, b, c = moments.state_space(PLANT, inertia)
    blocks = moments.radiation_blocks(PLANT.hydrodynamics, inertia)
    force = sum(
        np.kron(np.diag(e), row)
        for e, row in zip(identity, moments.to_moments(PHASORS), strict=True)
    )
    velocity = (np.kron(identity, moments.moment_operator(PLANT)) @ vec(force)).reshape(-1, 3).T
    radiation = sum(
        np.outer(identity[i], identity[j]) @ velocity @ np.kron(identity, blocks[i, j])
        for i, j in np.ndindex(3, 3)
    )
    generator = np.kron(identity, moments.signal_generator(OMEGA))
    found = moments.sylvester_moment(a, b, c, generator, force - radiation)
    np.testing.assert_allclose(found, velocity, atol=1e-14)


def test_collocation_is_an_inverse_fft():
    matrix = moments.collocation_matrix(OMEGA, np.arange(11) * 16 / 11, 3)
    np.testing.assert_allclose(
        matrix @ vec(moments.to_moments(PHASORS)), vec(synthesise(PHASORS, 11))
    )
    np.testing.assert_array_equal(moments.from_moments(moments.to_moments(PHASORS)), PHASORS)


def test_the_solver_agrees_with_the_papers_qp_in_the_force():
    """Equation (37), in MN so that PIQP sees numbers near one."""
    waves = wecjax.Jonswap(3, 8).realise(OMEGA)
    phi = 1e6 * np.asarray(moments.moment_operator(PLANT))
    wave = vec(moments.to_moments(PLANT.hydrodynamics.excitation_force(waves))) / 1e6
    sample = np.asarray(moments.collocation_matrix(OMEGA, np.arange(32) / 2, 3))
    integrate = np.kron(np.linalg.inv(moments.signal_generator(OMEGA)).T, np.eye(3))
    motion = np.vstack([sample @ integrate @ phi / 1.5, sample @ phi / 1.4])
    centre = np.concatenate([motion @ wave, np.zeros(len(sample))])
    rows = np.vstack([motion, sample / 0.4])
    status, force = run_piqp((phi + phi.T) / 2, -phi @ wave / 2, rows, centre - 1, centre + 1)
    limits, solver = wecjax.Limits(1.5, 1.4, 4e5), wecjax.ADMM(1e-9)
    plan = wecjax.optimal_control(PLANT, waves, limits, collocation_points=32, solver=solver)
    assert status == "solved"
    assert plan.mean_power == approx(1e6 * force @ phi @ (wave - force) / 2, rel=1e-7)
    np.testing.assert_allclose(vec(moments.to_moments(plan.force)) / 1e6, force, atol=1e-7)


@given(st.integers(0, 10_000), st.integers(9, 40))
def test_no_peak_exceeds_the_bound(seed, instants):
    rng = np.random.default_rng(seed)
    phasors = np.exp(7j * rng.random((4, 20))) * rng.random((4, 20)) ** 4

    def peak(count):
        return np.abs(np.fft.irfft(np.vstack([0 * phasors[:1], phasors]).T, count) * count).max(
            axis=1
        )

    assert np.all(peak(4096) <= moments.peak_bound(4, instants) * peak(instants) * (1 + 1e-12))
    assert moments.peak_bound(instants, moments.default_instants(instants)) < 1.009
