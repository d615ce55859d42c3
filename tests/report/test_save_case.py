"""A saved case must give the same power as the case in memory, or be refused by name."""

import dataclasses
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from case_texts import SHAPED, SMALL_STUDY
from hypothesis import given, settings
from hypothesis import strategies as st

import wecjax
from wecjax import Bound, Case, Cost, Device, InputError, Jonswap, Limits, RmsBound

DATA = Path(__file__).parents[1] / "data"
GRID = {"period": 32.0, "harmonics": 12}
OMEGA = np.linspace(0.1, 3.0, 30)
SEA = Jonswap(1.0, 9.0)


def own_arrays(size=1.0, **named):
    damping = 2e4 * size * OMEGA**2 * np.exp(-(OMEGA**2))
    force = 4e5 * size * np.exp(-(OMEGA**2) + 0.3j * OMEGA)
    return Device.from_coefficients(
        OMEGA, 1e5 + 0 * OMEGA, damping, force, mass=2e5 * size, stiffness=5e5, **named
    )


def tank_case(sea=SEA, **named):
    return Case(own_arrays(depth=np.inf), sea, limits=Limits(position=1.0), **GRID | named)


def reloaded(case, folder):
    return wecjax.load_case(wecjax.save_case(case, folder / "saved/case.toml"))


def assert_same_physics(case, again):
    """By the impedance and the force, which `save_case` does not itself compare."""

    def physics(one):
        water = one.hydrodynamics()
        force = water.excitation_force(one.sea.realise(one.omega, one.seed))
        return one.omega, one.plant(water).pto_impedance, force

    for first, second in zip(physics(case), physics(again), strict=True):
        np.testing.assert_allclose(first, second, rtol=0, atol=1e-11 * np.abs(first).max())
    assert list(case.parameters()) == list(again.parameters())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")
@pytest.mark.parametrize("name", ["buoy", "controllers", "joint", "robust", "site"])
def test_an_example_comes_back_with_its_numbers(name, tmp_path):
    case = wecjax.load_case(wecjax.example_path(name), simulated=False, optimized=False)
    path = wecjax.save_case(case, tmp_path / "case.toml")
    saved, original = (
        tomllib.loads(p.read_text("utf-8")) for p in (path, wecjax.example_path(name))
    )
    assert saved["limits"] == original["limits"]
    assert saved["format_version"] == 1


def test_a_changed_case_keeps_its_grid_and_times(edited, folder):
    text = SHAPED.replace("harmonics = 12\n", "harmonics = 12\nkind = 'damping'\n")
    case = wecjax.load_case(edited(text=text, extra=SMALL_STUDY), optimized=False)
    changed = case.with_parameters(
        {"sea.tp": 10.0, "device.mass": [2e5, 2.1e5], "sea.heading_deg": 30}
    )
    again = reloaded(changed, folder)
    assert_same_physics(changed, again)
    assert again.scenario.duration == case.scenario.duration
    assert (again.search.steps, again.sampling.q_factor, len(again.climate)) == (3, False, 4)


def test_a_file_keeps_its_reader_keys_and_its_place(folder):
    device = wecjax.read_device(folder / "pentagon.nc", mass=2.2e5, time_convention="-iwt")
    sea = wecjax.load_case(folder / "pentagon.toml").sea
    case = Case(device, sea, viscous_damping=1e3, pto=wecjax.PTO(loss=1e-7))
    assert_same_physics(case, reloaded(case, folder))
    keys = tomllib.loads((folder / "saved/case.toml").read_text())["device"]
    assert (keys["hydro"], keys["time_convention"]) == ("../pentagon.nc", "-iwt")


def test_own_arrays_terms_errors_and_forces_give_the_same_plan(tmp_path):
    omega = wecjax.harmonic_grid(**GRID)
    errors = wecjax.Polytope(0.05 * np.exp(1j * np.outer([1, -2], omega)))
    case = tank_case(
        terms=[
            Bound("force", lower=[[-2e5], [-3e5]], name="tether"),
            RmsBound("velocity", 0.3),
            Cost("acceleration", 1e3),
        ],
        uncertainty=wecjax.Uncertainty(gain=[0.95, 1.05], listed=errors),
        scenario=wecjax.Scenario(
            forces=[wecjax.EndStop(1.5), wecjax.Drag(100.0)], forecast=wecjax.Forecast(gain=1.1)
        ),
        costs=wecjax.Costs(stroke=1e4),
        search=wecjax.Search([wecjax.Variable("terms.rms_velocity.limit", (0.1, 1.0))]),
        deviations={"sea.hs": 0.1},
        seed=7,
    )
    again = reloaded(case, tmp_path)
    assert wecjax.solve(again).objective == pytest.approx(
        float(wecjax.solve(case).objective), rel=1e-9
    )
    assert {type(force).__name__ for force in again.scenario.forces} == {"EndStop", "Drag"}
    files = {file.name: file.read_bytes() for file in (tmp_path / "saved").iterdir()}
    assert sorted(files) == ["case.toml", "case_device.nc", "case_vertices.csv"]
    assert all(b"format_version" in content for content in files.values())


@pytest.mark.parametrize(
    "sea",
    [
        wecjax.RegularWave(1.0, 8.0),
        wecjax.Components(2 * np.pi / 32 * np.array([3, 4]), [0.3, 0.2], [0.0, -4.0]),
        wecjax.Spectrum(OMEGA[3:18], np.asarray(SEA.density(OMEGA[3:18])), random_amplitude=True),
    ],
    ids=lambda sea: type(sea).__name__,
)
def test_each_kind_of_sea_comes_back(sea, tmp_path):
    case = tank_case(sea)
    assert_same_physics(case, reloaded(case, tmp_path))


def test_a_record_keeps_the_grid_that_leaves_its_noise_out(tmp_path):
    time = np.arange(0, 32, 0.25)
    sea = wecjax.Components.from_record(0.4 * np.cos(2 * np.pi * time / 8), 0.25)
    case = Case(own_arrays(depth=np.inf), sea)
    assert len(case.omega) < len(sea.omega)
    assert_same_physics(case, reloaded(case, tmp_path))


@pytest.mark.parametrize("period", ["tp", "te"])
@pytest.mark.parametrize("hs", [[0.5, 1.0, 1.5], [1.5, 0.5, 1.0]], ids=["grid", "list"])
def test_a_climate_keeps_its_states_in_order(period, hs, tmp_path):
    like = Jonswap(1.0, 9.0, gamma=2.0)
    climate = wecjax.Climate.from_scatter(hs, **{period: [8, 9, 8]}, weights=[1, 2, 5], like=like)
    again = reloaded(
        tank_case(None, climate=climate, sampling=wecjax.Sampling(2)), tmp_path
    ).climate
    for name in ("hs", "tp", "gamma"):
        np.testing.assert_allclose(getattr(again.seas, name), getattr(climate.seas, name), 1e-13)
    np.testing.assert_allclose(again.weights, [1 / 8, 2 / 8, 5 / 8], 1e-14)


@pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")
def test_mixed_types_and_directions_come_back(tmp_path):
    types = [own_arrays(size, dofs=["heave"], radius=4.0, depth=50.0) for size in (1.0, 0.8)]
    sea = wecjax.Components(2 * np.pi / 32 * np.array([3, 4]), [0.3, 0.2], [0, 1], 0.2, [0, 0.5])
    layout, device = [[0, 0], [0, 30], [30, 0]], Device.mixed(types, [1, 0, 1])
    named = {"interaction": "point_absorber", "pto": wecjax.PTO(np.diag([2.0, 1.0, 2.0])), **GRID}
    case = Case(device, sea, layout, viscous_damping=[1e3, 2e3, 1e3], **named)
    assert_same_physics(case, reloaded(case, tmp_path))
    climate = wecjax.Climate.from_scatter(1.0, tp=9.0, heading=np.array([0.0, 2.0]))
    turning = dataclasses.replace(case, sea=SEA, climate=climate)
    np.testing.assert_allclose(reloaded(turning, tmp_path / "2").climate.seas.heading, [0, 2])
    uneven = dataclasses.replace(case, viscous_damping=[1e3, 2e3, 3e3])
    with pytest.raises(InputError, match=r"hold device\.viscous_damping"):
        wecjax.save_case(uneven, tmp_path / "uneven.toml")


@pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")
def test_directional_spectra_keep_their_directions_and_weights(tmp_path):
    omega, fan = OMEGA[3:18], np.tile(np.linspace(-0.4, 0.5, 4), (15, 1))
    seas = [wecjax.Spectrum(omega, k * SEA.density(omega), fan, 0.3 * k) for k in (1.0, 2.0)]
    device, climate = own_arrays(dofs=["heave"], radius=4.0), wecjax.Climate.of(seas, [1, 3])
    named = {"interaction": "point_absorber", "climate": climate, **GRID}
    for name, sea in {"own": seas[0], "most productive": None}.items():
        case = Case(device, sea, [[0, 0], [0, 30]], **named)
        again = reloaded(case, tmp_path / name)
        assert_same_physics(case, again)
        np.testing.assert_allclose(again.climate.seas.heading, [0.3, 0.6], 1e-13)
        assert again.climate.weights.tolist() == [0.25, 0.75]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")
def test_a_mesh_is_named_by_its_path(tmp_path):
    mesh = wecjax.MeshFile(
        shutil.copy(DATA / "faults/unchecked-mesh/good.gdf", tmp_path), lid=False
    )
    case = Case(Device.from_shape(mesh, 40.0), wecjax.RegularWave(1.0, 8.0), harmonics=1)
    again = reloaded(case, tmp_path)
    assert again.design.source == case.design.source
    assert 'file = "../good.gdf"' in (tmp_path / "saved/case.toml").read_text()


@settings(max_examples=8)
@given(st.floats(1e-3, 1e7), st.floats(1e-3, 1e3))
def test_numbers_keep_every_digit(tmp_path_factory, damping, stroke):
    case = tank_case(viscous_damping=damping).with_parameters({"limits.position": stroke})
    path = wecjax.save_case(case, tmp_path_factory.mktemp("digits") / "case.toml")
    saved = tomllib.loads(path.read_text())
    assert (saved["device"]["viscous_damping"], saved["limits"]["position"]) == (damping, stroke)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"terms": [Cost(wecjax.Signal("twice", lambda r: 2 * r.force), 1.0)]}, "twice"),
        ({"terms": [Bound("force", lambda t: 1e5 + t, name="tide")]}, "terms.tide.limit"),
        ({"terms": [Bound("force", 1e5, name="no spaces")]}, "name"),
        ({"costs": lambda case: 1.0}, "the costs"),
        ({"search": wecjax.Search(objective=lambda case, power: power)}, "optimize.objective"),
        ({"scenario": wecjax.Scenario(forces=[lambda t, x, v: -v])}, "scenario.forces"),
        ({"scenario": wecjax.Scenario(forces=[wecjax.EndStop(1.0, 1e6, 0.1)])}, "dissipation"),
        ({"sampling": wecjax.Sampling(9)}, "the sampling"),
    ],
)
def test_what_no_file_can_hold_is_refused_by_name(changes, named, tmp_path):
    with pytest.raises(InputError, match=f"no case file can hold .*{named}"):
        wecjax.save_case(tank_case(**changes), tmp_path / "new/case.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["case.toml", "case_device.nc"])
def test_no_file_is_replaced_unasked(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} exists already"):
        wecjax.save_case(tank_case(), tmp_path / "case.toml")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    assert wecjax.load_case(wecjax.save_case(tank_case(), tmp_path / "case.toml", overwrite=True))
