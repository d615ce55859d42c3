"""The shortcuts that large farms and searches take, each against the model without it."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.spatial.distance import pdist

import wecjax
from wecjax.hydro import Sketch, _coupling, _interaction
from wecjax.hydro._pairs import Modes, Pairs

MODES = Modes(np.array(4.0), np.array([0.2j, 0.04, 0.5]), np.array([0.4, 0.1, 1.0]))
pair_waves = jax.jit(lambda positions: Pairs.of(positions, 4.0, 3).waves(MODES, 3))


def jittered_grid(count, spacing, seed=0):
    noise = np.random.default_rng(seed).uniform(-0.1, 0.1, (count, 2))
    return np.asarray(wecjax.Pattern("grid", count, spacing).positions) + spacing * noise


@given(st.integers(0, 1000), st.floats(12, 1000))
def test_the_series_gives_each_pairs_bessel_functions(seed, spacing):
    positions = jittered_grid(12, spacing, seed)
    positions[-1] = positions[0] - [6, 7]
    offset = positions[0] @ [1, 1j] - positions[1:] @ [1, 1j]
    shift = (np.arange(13)[:, None] + 1) // 2
    turn = np.exp(1j * shift * np.angle(offset))
    turn = np.where(np.arange(13)[:, None] % 2 | (shift == 0), turn.real, turn.imag)
    decay, scale = MODES.decay[:, None, None], MODES.scale[:, None, None]
    exact = special.kv(shift, decay * abs(offset)) * scale**shift * np.exp(8 * decay.real) * turn
    rows = np.concatenate([exact[:1].real, exact[:1].imag, exact[1:].real])
    np.testing.assert_allclose(pair_waves(positions)[:, :, 0, 1:], rows, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [20.0, 45.0])
def test_a_large_farm_matches_all_channels_in_double_precision(
    small_cylinder, spacing, monkeypatch
):
    waves = wecjax.Jonswap(2, 7, heading=0.3).realise(small_cylinder.omega)

    def power(positions):
        water = wecjax.array_hydrodynamics(small_cylinder, positions)
        impedance, force = wecjax.Plant(water, 2e4).impedance, water.excitation_force(waves)
        best = jax.lax.map(lambda a: jnp.linalg.solve(*a), (impedance.real + 0j, force))
        damped = jax.lax.map(lambda a: jnp.linalg.solve(*a), (impedance + 1e5 * np.eye(40), force))
        lowest = jax.lax.map(jnp.linalg.eigvalsh, jax.lax.stop_gradient(water.radiation_damping))
        return jnp.vdot(force, best).real / 8 + 5e4 * jnp.sum(abs(damped) ** 2), lowest.min()

    def evaluated():
        jax.clear_caches()
        return jax.jit(jax.value_and_grad(power, has_aux=True))(jittered_grid(40, spacing))

    (found, lowest), slope = evaluated()
    monkeypatch.setattr(_coupling, "_LARGE_SYSTEM", np.inf)
    monkeypatch.setattr(_interaction, "_SINGLE_PRECISION_FROM", np.inf)
    (exact, _), exact_slope = evaluated()
    assert 0 < abs(found / exact - 1) < 4e-4
    assert np.linalg.norm(slope - exact_slope) < 0.012 * np.linalg.norm(exact_slope)
    assert lowest > 0


@pytest.mark.slow
def test_the_sketch_follows_the_full_model_for_a_mixed_fleet(small_cylinder):
    stronger = dataclasses.replace(small_cylinder, emission=0.5 * small_cylinder.emission)
    fleet = wecjax.Fleet([small_cylinder, stronger], [1, 0, 0, 1, 0])
    positions, heading, harmonic = jnp.asarray(jittered_grid(5, 45.0)), jnp.array([0.4]), 4
    assert pdist(positions).min() > 35
    water = wecjax.array_hydrodynamics(fleet, positions)
    sketch = jax.tree.map(lambda leaf: leaf[harmonic], Sketch.of(fleet, "full"))
    mutual, force = jax.jit(lambda s: s.coupled(s.pairs(positions), positions, heading))(sketch)
    exact_force = water.excitation(jnp.tile(heading, (12, 1)))[harmonic, 0]
    exact = water.added_mass[harmonic] * water.omega[harmonic]
    apart = 1 - np.eye(5)
    miss = ((mutual + mutual.T).imag / 2 - exact) * apart
    np.testing.assert_allclose(force[:, 0], exact_force, rtol=0.003)
    assert np.linalg.norm(miss) < 0.006 * np.linalg.norm(exact * apart)
