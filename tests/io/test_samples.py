"""Other people's real files."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import wavespectra
from checks import approx, slow
from dense import piqp_bodies

import wecjax

pytestmark = pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")
SEA = '[sea]\nkind = "jonswap"\nhs = 2\ntp = 8\n[site]\ndensity = 1025\n[limits]\nposition = 2\n'
GRID = "[control]\nperiod = 80\nharmonics = 24\ncollocation_points = 200\n"


def test_every_expected_value_is_read(samples, run):
    for row in pd.read_csv(samples / "expected.csv").itertuples():
        density = ["--density", 1000] if "wamit" in row.file else []
        data = run("inspect", samples / row.file, "--omega", 1, "--json", *density).data
        i = next(i for i, name in enumerate(data["dofs"]) if name.lower().endswith("heave"))
        matrices = [data[key][i][i] for key in ("added_mass", "radiation_damping", "stiffness")]
        found = [data["omega"], data["excitation_abs"][i], data["excitation_phase"][i], *matrices]
        expected = [row.omega, row.F3_abs, row.F3_phase, row.A33, row.B33, row.K33]
        np.testing.assert_allclose(np.array(found, float), expected, rtol=2e-6, err_msg=row.file)


def test_the_sphere_gives_one_power_from_every_format(samples, edited):
    def power(file):
        lacking = "mass = 267900\nstiffness = 789200\n" if "v1" in file else ""
        text = f'[device]\nhydro = "{samples / file}"\n{lacking}{SEA}{GRID}'
        return wecjax.solve(wecjax.load_case(edited(text=text))).mean_power

    files = [file for file in pd.read_csv(samples / "expected.csv").file if "sphere" in file]
    powers = np.array([power(file) for file in files])
    print(dict(zip(files, powers.tolist(), strict=True)))
    assert len(files) == 8
    assert powers.max() / powers.min() < 1.03


@pytest.mark.parametrize(
    "file",
    [
        "wamit/rm3/rm3.out",
        slow("nemoh_v2/rm3"),
        slow("capytaine_v2/rm3_hydrodynamics.nc"),
        slow("aqwa/RM3.AH1"),
    ],
)
def test_rm3_solves_as_a_dense_problem_in_both_bodies_does_and_simulates(samples, edited, file):
    device = f'[device]\nhydro = "{samples / file}"\npto = [1, -1]\nviscous_damping = [2e4, 5e5]\n'
    text = f"{device}{SEA}force = 3e6\n{GRID}[simulation]\nsettle = 320\nduration = 400\n"
    case = wecjax.load_case(edited(text=text))
    plan, plant = wecjax.solve(case), case.plant(case.hydrodynamics())
    force = plant.hydrodynamics.excitation_force(case.sea.realise(plant.omega))
    exact, _ = piqp_bodies(plant, force, case.limits.given(), 200)
    assert plan.mean_power == approx(exact, rel=1e-4)
    run = wecjax.simulate(case)
    print(file, plan.mean_power, plan.mean_power / exact - 1, run.mean_power / plan.mean_power)
    # NEMOH's spar has a far from causal A and B, which no model in time can match.
    assert run.mean_power == approx(plan.mean_power, rel=0.04 if "nemoh" in file else 0.02)
    assert np.abs(run.dof_position[run.settled :]).max(axis=0) == approx(plan.dof_peak, rel=0.05)


def test_summed_hydrostatics_are_doubted(samples):
    with pytest.warns(wecjax.WecjaxWarning) as caught:
        wecjax.read_hydrodynamics(samples / "nemoh_v3/rm3")
    assert any("probably their sum" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", ["41010w2019part.txt.gz", "44004w2000.txt", "41010.data_spec"])
def test_ndbc_heights_match_wavespectra(samples, name):
    theirs = wavespectra.read_ndbc_ascii(samples / "ndbc" / name).sortby("time")
    climate = wecjax.read_spectra(samples / "ndbc" / name)
    heights = climate.each(lambda sea: sea.significant_height)
    np.testing.assert_allclose(heights, theirs.spec.hs(tail=False), rtol=1e-4)
    np.testing.assert_allclose(wecjax.read_spectra(theirs).seas.density, climate.seas.density)


def test_ndbc_directions_keep_the_buoys_moments(samples):
    sea = wecjax.read_spectra(samples / "ndbc/41010w2019part.txt.gz")[0]
    # The first record's peak, at 0.11 Hz, comes from 29° with r1 = 0.88.
    moment = np.mean(np.exp(1j * np.asarray(sea.directions[np.argmax(sea.density)])))
    assert moment == approx(0.88 * np.exp(1j * np.radians(270 - 29)), abs=0.02)
    long_crested = dataclasses.replace(sea, directions=None)
    waves = long_crested.realise(wecjax.harmonic_grid(100, 50))
    assert 4 * waves.variance**0.5 == approx(sea.significant_height)


def test_the_humboldt_tables_wave_power(samples):
    climate = wecjax.read_scatter(next((samples / "scatter").iterdir()))
    hs, te = climate.each(lambda sea: (sea.significant_height, sea.energy_period))
    assert (hs[0], te[0]) == approx((0.25, 7.5))
    power = climate.weights @ climate.each(lambda sea: sea.wave_power())
    print(power, climate.weights @ climate.each(lambda sea: sea.wave_power(45.0)))
    assert power == approx(climate.weights @ (1025 * 9.81**2 / (64 * np.pi) * hs**2 * te))
