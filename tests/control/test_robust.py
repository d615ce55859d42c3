import dataclasses
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from checks import (
    BREAKING,
    FAR_MOTION,
    FEW_INSTANTS,
    approx,
    assert_matches_differences,
    ignoring,
    slow,
)
from dense import piqp_worst_case
from hypothesis import given
from hypothesis import strategies as st
from random_cases import buoys, random_case
from scipy.linalg import expm
from scipy.optimize import nnls

import wecjax
from wecjax import Limits, Polytope, Status, Uncertainty, moments

OMEGA = wecjax.harmonic_grid(32, 12)
PAIR = np.array([[0.0, 0.0], [21.0, 7.0]])


def delayed(omega, delays):
    return np.expm1(-1j * np.outer(delays, omega))[..., None]


@pytest.mark.parametrize("solver", [wecjax.ADMM(), slow(wecjax.BoxOSQP())])
@pytest.mark.parametrize(
    ("uncertainty", "power"),
    [
        (Uncertainty(gain=[0.75, 1.25]), 297_250.3),
        (Uncertainty(delay=[-0.25, 0.25], delay_samples=5), 433_360.3),
    ],
)
def test_the_reference_worst_cases(reference, uncertainty, power, solver):
    plan = wecjax.solve(dataclasses.replace(reference, uncertainty=uncertainty, solver=solver))
    assert plan.worst_case_power == approx(power, rel=1e-4)


def test_gamma_of_a_delay_is_the_matrix_exponential_less_identity():
    (delta,) = moments.to_moments(Polytope.from_delay(OMEGA, [0, 0.7], samples=2).vertices[1:].T)
    expected = expm(-0.7 * moments.signal_generator(OMEGA)) - np.eye(24)
    np.testing.assert_allclose(moments.uncertainty_map(delta), expected, atol=1e-13)
    nominal, time = np.random.default_rng(0).normal(size=(2, 24)), np.arange(5.0)
    late = moments.UncertainGenerator(OMEGA, nominal, delta)(time)
    np.testing.assert_allclose(late, nominal @ moments.generator_state(OMEGA, time - 0.7))


def distance_to_hull(polytope, error):
    points = np.asarray(polytope.vertices).T
    rows = np.vstack([points.real, points.imag, np.full(points.shape[1], 10.0)])
    return nnls(rows, np.r_[error.real, error.imag, 10.0], maxiter=10_000)[1]


@given(st.floats(-2, 2), st.floats(0, 6), st.floats(0, 1), st.floats(0.5, 1.5))
def test_the_outer_polytope_holds_every_gain_and_delay(low, width, share, gain):
    outer = Polytope.from_gain(OMEGA, [0.5, 1.5]) * Polytope.from_delay(OMEGA, [low, low + width])
    assert distance_to_hull(outer, gain * np.exp(-1j * OMEGA * (low + share * width)) - 1) < 1e-6


def test_the_hull_of_samples_does_not():
    hull = Polytope.from_delay(OMEGA, [-1, 1], samples=5)
    assert distance_to_hull(hull, np.expm1(-0.25j * OMEGA)) > 0.05


def test_a_range_too_wide_for_its_vertices_never_passes():
    with pytest.raises(wecjax.InputError, match="cannot enclose"):
        Polytope.from_delay(OMEGA, [-5, 5], vertices=12)
    compiled = jax.jit(lambda delay: Polytope.from_delay(OMEGA, delay).vertices)
    assert np.isnan(compiled(np.array([-5.0, 5]))).all()
    with pytest.raises(wecjax.InputError, match="exponentially"):
        Polytope.from_gain(OMEGA, [1, 2]) * Polytope.from_gain(OMEGA, [1, 2], separate=True)


def test_records_and_filters_give_the_same_vertex():
    time, phase = np.arange(64) / 2, np.arange(12.0) ** 2
    response = 0.9 / (1 + 0.4j * OMEGA)
    wave = np.exp(1j * (np.outer(time, OMEGA) + phase))
    recorded = Polytope.from_records(OMEGA, wave.sum(axis=1).real, (wave @ response).real)
    filtered = Polytope.from_filters(OMEGA, [lambda s: 0.9 / (1 + 0.4 * s)])
    np.testing.assert_allclose([recorded.vertices[0], filtered.vertices[0]], [response - 1] * 2)


@ignoring(FAR_MOTION)
@pytest.mark.parametrize("period", [6, 7, 8, 9, 10])
def test_the_papers_sphere_under_delays(period):
    omega, delays = wecjax.harmonic_grid(period, 1), np.linspace(-1.25, 0.75, 41)
    plant = wecjax.Plant(
        wecjax.array_hydrodynamics(wecjax.characterise(wecjax.Sphere(2.5), omega), [[0, 0]])
    )
    waves = wecjax.RegularWave(2, period).realise(omega)
    nominal = wecjax.optimal_control(plant, waves)
    robust = wecjax.optimal_control(plant, waves, None, Polytope.from_delay(omega, [-1.25, 0.75]))
    trusting, guarded = (
        wecjax.evaluate(plant, plan, delayed(omega, delays)).device_power[:, 0] / nominal.mean_power
        for plan in (nominal, robust)
    )
    np.testing.assert_allclose(trusting, 2 * np.cos(omega * delays) - 1, atol=1e-7)
    assert robust.worst_case_power / nominal.mean_power == approx(np.cos(omega[0]) ** 2, rel=1e-7)
    assert guarded.min() == approx(np.cos(omega[0]) ** 2, rel=1e-7)
    if period == 6:
        assert trusting[delays < -1.01].max() < 0 < trusting[delays > -0.99].min()


@pytest.mark.slow
def test_the_papers_sphere_keeps_its_stroke_in_an_irregular_sea():
    omega = wecjax.harmonic_grid(120, 50)
    plant = wecjax.Plant(
        wecjax.array_hydrodynamics(wecjax.characterise(wecjax.Sphere(2.5), omega), [[0, 0]])
    )
    waves, gains = wecjax.Jonswap(2, 9).realise(omega), Polytope.from_gain(omega, [0.75, 1.25])
    members = gains.sample(1000)
    robust, nominal = (
        wecjax.optimal_control(plant, waves, Limits(2.0), errors, strict=True)
        for errors in (gains, None)
    )
    held = wecjax.evaluate(plant, robust, members)
    assert 1.95 < held.peak.position.max() <= 2
    assert held.device_power.min() >= robust.worst_case_power > 0
    assert wecjax.evaluate(plant, nominal, members).peak.position.max() > 2.1


@ignoring(FEW_INSTANTS, BREAKING)
@pytest.mark.parametrize(
    ("devices", "harmonics", "separate"),
    [(2, 10, True), slow(1, 30, False), slow(4, 12, False), slow(3, 1, True)],
)
def test_random_cases_agree_with_piqp_on_every_joint_vertex(devices, harmonics, separate):
    statuses = set()
    for seed in range(20):
        plant, waves, limits = random_case(seed, devices, harmonics)
        noise = np.random.default_rng(seed).normal(size=(2, 3, harmonics))
        polytope = Polytope(0.02 * (1 + seed % 5) ** 1.5 * (noise[0] + 1j * noise[1]), separate)
        instants = 4 * harmonics + 8
        plan = wecjax.optimal_control(
            plant, waves, Limits(**limits), polytope, collocation_points=instants
        )
        joint = itertools.product(np.asarray(polytope.vertices), repeat=devices if separate else 1)
        errors = np.array(list(joint)).transpose(0, 2, 1)
        status, power = piqp_worst_case(
            plant.omega, plant.impedance, plan.excitation, limits, instants, errors
        )
        assert Status(int(plan.status)).name == status, seed
        statuses.add(status)
        if status == "solved":
            at_vertices = wecjax.evaluate(plant, plan, errors)
            worst, peaks = wecjax.worst_case(plant, plan, polytope)
            found = [plan.worst_case_power, worst, at_vertices.device_power.sum(axis=1).min()]
            np.testing.assert_allclose(found, power, rtol=1e-4, err_msg=str(seed))
            np.testing.assert_allclose(peaks, np.max(at_vertices.peak, axis=1), rtol=1e-9)
    assert statuses == {"solved", "infeasible"}


@pytest.mark.parametrize("separate", [slow(False), slow(True)])
def test_derivatives_where_vertices_tie(small_cylinder, separate):
    def plan(p):
        plant = wecjax.Plant(wecjax.array_hydrodynamics(small_cylinder, p["positions"]), 5000)
        listed = Polytope(p["real"] + 1j * p["imaginary"])
        uncertainty = Uncertainty(p["gain"], p["delay"], listed, p["scale"], separate=separate)
        return wecjax.optimal_control(
            plant,
            wecjax.Jonswap(0.5, 8).realise(OMEGA),
            Limits(p["position"], force=p["force"]),
            uncertainty.polytope(OMEGA),
            collocation_points=96,
            solver=wecjax.ADMM(1e-10),
        )

    @jax.jit
    def outputs(p):
        found = plan(p)
        return jnp.stack([found.worst_case_power, found.mean_power, found.rms.force.mean()]), found

    noise = 0.03 * np.random.default_rng(1).normal(size=(2, 2, 12))
    point = {"positions": PAIR, "real": noise[0], "imaginary": noise[1], "gain": [0.95, 1.1]}
    point |= {"delay": [-0.7, 0.6], "scale": 0.9, "position": 1.2, "force": 3.6e5}
    point = {key: np.asarray(value) for key, value in point.items()}
    assert np.all(np.sum(outputs(point)[1].vertex_weights > 0.01, axis=1) >= 2)
    assert_matches_differences(lambda p: outputs(p)[0], point)


@ignoring(BREAKING)
def test_a_set_too_wide_names_its_limit_and_largest_scale():
    """One wave, one harmonic: the two extreme gains move the device 0.5 |F/ωZ| either way."""
    omega = wecjax.harmonic_grid(4, 1)
    array, sea = buoys(omega, PAIR[:1], 4), wecjax.RegularWave(4, 4)
    case = wecjax.Case(
        array, sea, limits=Limits(0.2, 50.0, 1e7), uncertainty=Uncertainty([0.5, 1.5])
    )
    spread = (
        0.5 * np.abs(2 * array.excitation.force / (omega * wecjax.Plant(array).impedance)).item()
    )
    assert wecjax.solve(case).status == Status.infeasible
    conflict = wecjax.find_conflict(case)
    assert conflict.limits == ("limits.position",)
    assert 0 <= 0.2 / spread - conflict.largest_scale < 2e-3
