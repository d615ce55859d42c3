import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from checks import approx, assert_matches_differences, slow
from dense import run_piqp

import wecjax
from wecjax import MPC, Limits, MPCSettings, Sinusoids
from wecjax.control.mpc import DiscreteModel, Prediction, _schemes
from wecjax.hydro._radiation import pole_responses
from wecjax.studies import Trial

OMEGA = wecjax.harmonic_grid(32, 12)
WAVES = wecjax.Jonswap(3, 8, spreading=10).realise(OMEGA)
TRIO = np.array([[0.0, 0.0], [60.0, 20.0], [10.0, 70.0]])
FLOAT = {"diameter": 14.0, "mass": 6e5, "stiffness": 1.5e6, "damping": 2e5}
SETTINGS = MPCSettings(sample_time=0.2, prediction_horizon=12, control_horizon=8, slew_limit=4e5)


def floats(positions=TRIO, **changes):
    plant, radiation = wecjax.coupled_floats(OMEGA, positions, **FLOAT | changes)
    return wecjax.Simulator(plant, radiation=radiation)


def build(simulator, limits, waves=WAVES, **changes):
    water = simulator.plant.hydrodynamics
    force, surface = (
        Sinusoids(OMEGA, part(waves), 4.0) for part in (water.excitation_force, water.elevation)
    )
    return force, MPC(simulator, force, limits, dataclasses.replace(SETTINGS, **changes), surface)


@pytest.fixture(scope="module")
def trio():
    return floats()


def drifted(simulator, force, steps):
    model = DiscreteModel.of(simulator, 0.2)
    x = jnp.zeros(model.transition.shape[:2])
    for wave in force(0.2 * (np.arange(steps) + 0.5)):
        x = model.step(x, wave)
    return model, x


def test_the_coupling_and_our_fit_agree_with_the_papers_fit():
    s = 1j * np.linspace(0.6, 1.0, 41)
    papers = np.polyval([0.2893, -0.1893, 0.3192, -0.09092, 0.04864], s)
    papers /= np.polyval([1, 1.256, 2.015, 1.677, 0.9051, 0.4606], s)
    formula = wecjax.wave_coupling(s.imag, 90.0, 20.0)
    assert np.abs(np.abs(papers / formula) - 1).max() < 0.09
    assert np.abs(np.angle(papers / formula)).max() < 0.1
    model = floats([[0, 0], [90, 0]], diameter=20.0).radiation
    fitted = s * np.tensordot(pole_responses(model.poles, s.imag), model.surface[0, :, 1], 2)
    np.testing.assert_allclose(fitted, formula, rtol=0.08)
    assert np.all(model.poles.real < 0)


def test_the_floats_obey_the_papers_equation(trio):
    """Each float rides the far wave plus its neighbours' waves."""
    s, water = 1j * OMEGA[:, None], trio.plant.hydrodynamics
    velocity = np.linalg.solve(trio.plant.impedance, water.excitation_force(WAVES)[..., None])[
        ..., 0
    ]
    responses = pole_responses(trio.radiation.poles, jnp.asarray(OMEGA))
    surface = water.elevation(WAVES) + np.einsum(
        "icjk,fck,fj->fi", trio.radiation.surface, responses, velocity
    )
    np.testing.assert_allclose(
        6e5 * s * velocity, (1.5e6 + 2e5 * s) * (surface - velocity / s), atol=0.05
    )


def test_the_discrete_model_follows_the_simulator_and_partitions(trio):
    force, _ = build(trio, Limits())
    model, x = drifted(trio, force, 100)
    run = trio.run(force, wecjax.SpringDamper(0.0), 20.0, step=0.1)
    # Holding the force over a step errs by up to (ω·step)² / 12, here near 1.6 rad/s.
    np.testing.assert_allclose(
        model.outputs(x).position, run.position[-1], rtol=(0.2 * 1.6) ** 2 / 12
    )
    apart = DiscreteModel.of(trio, 0.2, coupled=False).transition
    assert np.abs(apart[0, :, 1]).max() == 0 < np.abs(model.transition[0, :, 1]).max()


def test_condensed_predictions_agree_with_stepping(trio):
    model, x = drifted(trio, build(trio, Limits())[0], 50)
    forces = 1e5 * np.random.default_rng(0).normal(size=(3, 9))
    predicted = np.array(Prediction(model, 9)(x, forces))
    for instant in range(10):
        np.testing.assert_allclose(predicted[..., instant], model.outputs(x), atol=1e-10)
        x = model.step(x, forces[:, instant % 9])


def test_the_step_problem_is_the_papers_cost_and_limits(trio):
    weights, before = np.array([1.0, 2, 3]), jnp.array([1e5, -5e4, 0])
    terms = {"force_weight": 1e-6, "motion_weight": 3e4, "device_weights": weights}
    force, mpc = build(trio, Limits(), relative_limit=0.1, mean_velocity=False, **terms)
    model, start = drifted(trio, force, 50)
    problem = mpc.problem(start, before, jnp.array(10.0))
    surface = Sinusoids(OMEGA, trio.plant.hydrodynamics.elevation(WAVES))

    def stepped(moves):
        x, u, cost, worst = start, before, 0, 0
        for j in range(13):
            u = u + (mpc.force_scale * moves[:, j] if j < 8 else 0)
            _, velocity, relative = model.outputs(x)
            z = relative - surface(10 + 0.2 * j)
            cost += weights @ (-velocity * u + 1e-6 * u**2 + 3e4 * z**2)
            worst = np.maximum(worst, np.abs(z) * (j > 0))
            x = model.step(x, force(10.1 + 0.2 * j) - u)
        np.testing.assert_allclose(problem.slack(moves), np.maximum(worst / 0.1 - 1, 0))
        return cost * mpc.weights[0], problem.cost(moves) - problem.price * problem.slack(
            moves
        ).sum()

    first, second = map(stepped, 0.05 * np.random.default_rng(0).normal(size=(2, 3, 8)))
    assert first[0] - second[0] == approx(first[1] - second[1], rel=1e-9)


def problems(simulator, limits, hs=3.0, **changes):
    force, mpc = build(
        simulator, limits, wecjax.Jonswap(hs, 8, spreading=10).realise(OMEGA), **changes
    )
    for steps in (30, 45, 60, 75, 90):
        yield mpc.problem(
            drifted(simulator, force, steps)[1], jnp.array([1e5, -5e4, 0]), jnp.array(0.2 * steps)
        )


def exact_cost(problem):
    whole = jax.tree.map(np.array, problem.whole())
    matrix, bound = (part[np.isfinite(whole.bound)] for part in (whole.matrix, whole.bound))
    status, u = run_piqp(whole.hessian, whole.linear, matrix, bound - np.inf, bound)
    assert status == "solved"
    return whole.objective(u)


@pytest.mark.parametrize("scheme", ["centralised", "decentralised"])
def test_each_step_agrees_with_piqp(trio, scheme):
    slacks = []
    for problem in problems(trio, Limits(1.5, 1.6, 3e5), 1.0, scheme=scheme, relative_limit=0.6):
        moves, solved = eqx.filter_jit(getattr(_schemes, scheme))(problem, 0 * problem.linear)
        assert solved
        assert problem.cost(moves) == approx(exact_cost(problem), rel=1e-7)
        slacks.append(problem.slack(moves).max())
    assert min(slacks) < 1e-6 < 0.01 < max(slacks)


@eqx.filter_jit
def cooperation(problem, start, iterations):
    def iterate(moves, _):
        moves = _schemes.cooperate(problem, moves).moves
        return moves, (problem.cost(moves), problem.slack(moves))

    return jax.lax.scan(iterate, start, length=iterations)[1]


def test_with_input_limits_the_distributed_cost_falls_to_the_centralised(trio):
    for problem in problems(trio, Limits(force=3e5)):
        costs, _ = cooperation(problem, 0 * problem.linear, 60)
        assert np.all(np.diff(costs[:20]) < 0)
        assert np.all(np.diff(costs) < 1e-7)
        assert costs[-1] == approx(exact_cost(problem), rel=1e-6)


@pytest.mark.filterwarnings("ignore:the radiation fit is not passive")
@pytest.mark.slow
def test_no_device_breaks_a_neighbours_limit(small_cylinder):
    """Three buoys two diameters apart, from rest, with their limits on motion binding."""
    array = wecjax.array_hydrodynamics(small_cylinder, wecjax.Pattern("polygon", 3, 16.0).positions)
    simulator = wecjax.Simulator(
        wecjax.Plant(array, 2000), radiation=wecjax.fit_radiation(wecjax.Plant(array, 2000), 12)
    )
    _, mpc = build(
        simulator, Limits(0.6, 0.6, 1e6), slew_limit=2e6, sample_time=0.4, control_horizon=12
    )
    rest, gaps = jnp.zeros((3, 26)), []
    for time in jnp.arange(10.0, 30, 4):
        problem = mpc.problem(rest, jnp.zeros(3), time)
        start = _schemes.centralised(
            dataclasses.replace(problem, linear=0 * problem.linear), 0 * problem.linear
        ).moves
        costs, slacks = cooperation(problem, start, 60)
        assert max(problem.slack(start).max(), slacks.max()) < 1e-4
        assert np.all(np.diff(costs) < 1e-6)
        gaps.append(float(1 - costs[-1] / exact_cost(problem)))
    assert 0.01 < min(gaps) <= max(gaps) < 0.5  # it gains, but stalls short of the optimum


def test_an_indefinite_cost_is_refused_with_the_weight_that_mends_it(trio):
    least = build(trio, Limits(), mean_velocity=False)[1].least_force_weight
    with pytest.raises(wecjax.InputError, match=f"at least {1.001 * least:.4g}"):
        build(trio, Limits(), mean_velocity=False, force_weight=0.99 * least)
    hessian = build(trio, Limits(), mean_velocity=False, force_weight=least)[1].hessian
    values = np.linalg.eigvalsh(hessian.reshape(24, 24))
    assert abs(values[0]) < 1e-10 * values[-1]


def test_the_observer_tracks_the_radiation_states(trio):
    force, mpc = build(trio, Limits())
    model, x = drifted(trio, force, 50)
    memory = mpc.radiation.at_rest()  # wrong at first
    for wave in force(0.2 * (np.arange(50, 250) + 0.5)):
        before, x = x[:, 1], model.step(x, wave)
        memory = mpc.radiation.advance(memory, before, x[:, 1], 0.2)
    np.testing.assert_allclose(np.hstack(memory), x[:, 2:], atol=0.01 * np.abs(x[:, 2:]).max())


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["centralised", "decentralised", "distributed"])
def test_seven_floats_keep_their_force_and_slew_limits(scheme):
    hexagon = floats(wecjax.Pattern("hexagonal", 7, 90.0).positions, diameter=10.0)
    run = hexagon.run(
        *build(hexagon, Limits(force=1.5e5), scheme=scheme, relative_limit=1.2), 32.0, 8.0
    )
    assert 0.99 < np.abs(run.force).max() / 1.5e5 < 1 + 1e-9
    assert np.abs(np.diff(run.force, axis=0)).max() <= 4e5 * 0.2 * (1 + 1e-6)
    assert run.fallbacks == 0
    assert np.all(run.device_power > 0)


@pytest.mark.parametrize("scheme", [slow("centralised"), slow("distributed")])
def test_the_loop_batches_over_seas_and_differentiates(scheme):
    def energy(p, seed):
        simulator, waves = (
            floats(p["positions"], poles=6),
            wecjax.Jonswap(p["hs"], 8).realise(OMEGA, seed),
        )
        force, mpc = build(
            simulator, Limits(force=p["force"]), waves, scheme=scheme, slew_limit=p["slew"]
        )
        return simulator.run(force, mpc, 10.0, step=0.2).energy

    point = {
        "positions": TRIO[:2],
        "hs": np.array(3.0),
        "force": np.array(2e5),
        "slew": np.array(3.7e5),
    }
    energies = jax.jit(lambda p: jax.vmap(energy, (None, 0))(p, jnp.arange(2)))
    assert_matches_differences(energies, point, step=1e-6, rtol=5e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the radiation fit is not passive")
def test_on_real_hydrodynamics_mpc_nears_the_moment_optimum(small_cylinder):
    scenario = wecjax.Scenario("mpc", 96.0, 32.0, 16.0, poles=12)
    case = wecjax.Case(
        small_cylinder,
        wecjax.Jonswap(2, 8),
        [[0, 0], [21, 7]],
        Limits(1.5, force=8e5),
        2e4,
        scenario=scenario,
    )
    run = wecjax.simulate(case)
    assert run.mean_power == approx(wecjax.solve(case).mean_power, rel=0.05)
    assert run.peak.position.max() < 1.5 * 1.03
    late = Trial(
        dataclasses.replace(
            case, scenario=dataclasses.replace(scenario, forecast=wecjax.Forecast(delay=0.8))
        )
    )
    assert late.run(late.controller("mpc")).mean_power < 0.95 * run.mean_power
