import numpy as np
import pytest
import xarray as xr
from checks import approx
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import wecjax
from wecjax import hydro
from wecjax.io import staged
from wecjax.io._columns import read_columns

NAMES = ("omega", "amplitude", "phase")
TABLE = "omega,amplitude,phase\n0.5,1.25,-0.5\n1.0,0.5,2\n"


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        ("Côte 1\n\n" + TABLE.upper().replace(",", "\t") + "\t\t\n").encode("cp1252"),
        ("# " + TABLE.replace(",", "  ")).encode(),
    ],
)
def test_component_tables_as_people_save_them(tmp_path, data):
    (tmp_path / "sea.csv").write_bytes(data)
    table = {
        name: list(values) for name, values in read_columns(tmp_path / "sea.csv", NAMES).items()
    }
    assert table == {"omega": [0.5, 1], "amplitude": [1.25, 0.5], "phase": [-0.5, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("1.25", ""), "line 2: amplitude is ''"),
        (TABLE.replace(".", ","), "line 2: more cells"),
        (TABLE.replace("omega", "f"), "no header row"),
        (TABLE.replace("phase", "phase,phase"), "phase is repeated"),
        (TABLE.replace("1.0,", "#DIV/0!,"), "line 3: omega is '#DIV/0!'"),
    ],
)
def test_faulty_tables_name_the_place(tmp_path, text, message):
    (tmp_path / "sea.csv").write_text(text)
    with pytest.raises(wecjax.InputError, match=message):
        read_columns(tmp_path / "sea.csv", NAMES)


def test_excitation_is_converted_to_positive_time(folder):
    """In a long wave each buoy feels the local elevation, which lags further along +x."""
    array = wecjax.read_hydrodynamics(folder / "pentagon.nc")
    phase = np.angle(array.excitation.force[5, 0])
    assert phase[0] < phase[1] < phase[2]


def test_other_layouts_of_a_file_read_the_same(folder):
    data = xr.load_dataset(folder / "pentagon.nc").drop_vars("excitation_force")
    data = data.swap_dims(omega="period").sortby("period").transpose("radiating_dof", ...)
    data.isel(wave_direction=0).to_netcdf(folder / "other.nc")
    first, second = (
        wecjax.read_hydrodynamics(folder / name) for name in ("pentagon.nc", "other.nc")
    )
    np.testing.assert_allclose(second.added_mass, first.added_mass, rtol=1e-14)
    np.testing.assert_allclose(second.excitation.force[1:], first.excitation.force[1:], rtol=1e-14)


@pytest.mark.filterwarnings("ignore:.*Haskind:wecjax.WecjaxWarning")  # its force is made up
def test_interpolation_keeps_the_modulus_of_a_turning_force(folder):
    data = xr.load_dataset(folder / "pentagon.nc")
    delayed = xr.concat([np.cos(15 * data.omega), np.sin(15 * data.omega)], data.complex)
    data["excitation_force"] = delayed.broadcast_like(data.excitation_force)
    data.to_netcdf(folder / "delayed.nc")
    omega = data.omega.values[:-1] + np.pi / 120
    array = wecjax.read_hydrodynamics(folder / "delayed.nc", omega)
    np.testing.assert_allclose(array.excitation.force[:, 0, 0], np.exp(-15j * omega), rtol=1e-13)
    np.testing.assert_allclose(
        array.added_mass, data.added_mass.rolling(omega=2).mean()[1:], rtol=1e-11
    )


def test_a_file_without_mass_asks_for_it(folder):
    xr.load_dataset(folder / "pentagon.nc").drop_vars("inertia_matrix").to_netcdf(
        folder / "bare.nc"
    )
    bare = wecjax.read_hydrodynamics(folder / "bare.nc")
    with pytest.raises(wecjax.InputError, match=r"mass is unknown.*device\.mass"):
        wecjax.Plant(bare)
    np.testing.assert_array_equal(wecjax.Plant(bare, mass=3).mass, 3 * np.eye(5))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 58_000))
def test_a_truncated_file_is_refused_by_name(folder, length):
    (folder / "cut.nc").write_bytes((folder / "pentagon.nc").read_bytes()[:length])
    with pytest.raises(wecjax.InputError, match=r"cut\.nc"):
        wecjax.read_hydrodynamics(folder / "cut.nc")


def test_the_cache_solves_once_and_survives_damage(tmp_path, monkeypatch):
    calls, solve = [], hydro.characterise
    monkeypatch.setenv("WECJAX_CACHE", str(tmp_path))
    monkeypatch.setattr(hydro, "characterise", lambda *a: calls.append(a) or solve(*a))

    def characterise(draft=4.0):
        return wecjax.characterise(wecjax.Cylinder(4.0, draft, 0.3), [1.0])

    first = characterise()
    np.testing.assert_array_equal(characterise().emission, first.emission)
    assert len(calls) == 1
    (stored,) = tmp_path.glob("devices/*")
    stored.write_bytes(stored.read_bytes()[:500])
    np.testing.assert_allclose(characterise().added_mass, first.added_mass, rtol=1e-12)
    assert characterise(5.0).mass == approx(1.25 * first.mass, rel=1e-12)
    assert len(calls) == 3


def test_an_interrupted_write_leaves_the_old_files(tmp_path):
    (tmp_path / "result").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged(tmp_path) as scratch:
        (scratch / "result").write_text("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
