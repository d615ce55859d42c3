"""What readers take from a file, and what they tell the user. Most files hold one box, 6 m square
with a draft of 3 m, as Capytaine computed it."""

import shutil
from pathlib import Path

import bem_files
import h5py
import numpy as np
import pytest
import xarray as xr
from bem_files import row
from capture import capture_widths
from checks import approx

import wecjax
from wecjax import InputError, WecjaxWarning, read_hydrodynamics
from wecjax.io import read_table

FAULTS = Path(__file__).parents[1] / "data/faults"
BOX_FILE = FAULTS / "extra-dimension/plain.nc"
POWER, MASS, G = 41_065.81, 110_700.0, 9.81  # at 0.8 rad/s, under a force limit of 100 kN
KNOWN = {"density": 1025, "mass": MASS}
COLUMNS = {
    "period": lambda omega, length: 2 * np.pi / omega,
    "omega": lambda omega, length: omega,
    "deep_wavenumber": lambda omega, length: omega**2 / G * length,
    "wavelength": lambda omega, length: 2 * np.pi * G / omega**2,
}


@pytest.fixture(scope="module")
def box():
    return read_table(BOX_FILE)


@pytest.fixture
def dataset():
    return xr.load_dataset(BOX_FILE)


@pytest.fixture
def power(tmp_path):
    def solve(file, keys="", omega=0.8):
        (tmp_path / "case.toml").write_text(
            f'[device]\nhydro = "{Path(file).as_posix()}"\n{keys}\n[site]\ndensity = 1025\n'
            "[limits]\nforce = 1e5\n[control]\nharmonics = 1\n"
            f'[sea]\nkind = "regular"\nheight = 2.0\nperiod = {2 * np.pi / omega}\n'
        )
        return wecjax.solve(wecjax.load_case(tmp_path / "case.toml")).mean_power

    return solve


@pytest.fixture
def numeric(box, tmp_path):
    """Write the box as WAMIT's numeric files. Each of `modes` copies one of the box's six."""

    def write(column="period", length=1.0, modes=range(6), stiffness=None):
        modes = list(modes)
        lever = length ** (np.array(modes) // 3)
        size, pairs = 1025 * length**3 * np.outer(lever, lever), np.ix_(modes, modes)
        radiation, forces = [], []
        for f, omega in enumerate(box.omega):
            first = COLUMNS[column](omega, length)
            a, b = box.added_mass[f][pairs] / size, box.radiation_damping[f][pairs] / size / omega
            radiation += [row(first, i + 1, j + 1, v, b[i, j]) for (i, j), v in np.ndenumerate(a)]
            force = box.excitation[f, 0, modes] / (1025 * G * length**2 * lever)
            forces += [
                row(first, 0.0, i, abs(v), np.angle(v, True), v.real, v.imag)
                for i, v in enumerate(force, 1)
            ]
        restoring = (box.stiffness[pairs] if stiffness is None else stiffness) / size * length / G
        (tmp_path / "box.1").write_text("".join(radiation))
        (tmp_path / "box.3").write_text("".join(forces))
        (tmp_path / "box.hst").write_text(
            "".join(row(i + 1, j + 1, v) for (i, j), v in np.ndenumerate(restoring))
        )
        return tmp_path / "box.1"

    return write


@pytest.fixture
def out_file(tmp_path):
    """An .out file of the box, whose mode 7 repeats its heave."""

    def write(*replacements):
        text = (FAULTS / "wamit-generalised-mode/box.out").read_text()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "box.out").write_text(text)
        return tmp_path / "box.out"

    return write


def assert_same_heave(found, box):
    np.testing.assert_allclose(found.omega, box.omega, rtol=1e-6)
    np.testing.assert_allclose(found.added_mass[:, 0, 0], box.added_mass[:, 2, 2], rtol=1e-6)
    np.testing.assert_allclose(found.excitation.force[:, 0, 0], box.excitation[:, 0, 2], rtol=1e-6)


def test_a_column_of_radians_per_second_gives_the_right_power(numeric, power):
    with pytest.warns(WecjaxWarning, match='frequency_column = "omega"'):
        assert power(numeric("omega"), f"mass = {MASS}", 1.2) == approx(78_947.8, rel=1e-5)
    keys = f'mass = {MASS}\nfrequency_column = "omega"'
    assert power(numeric("omega"), keys, 1.2) == approx(78_947.8, rel=1e-5)
    assert power(numeric("period"), f"mass = {MASS}", 1.2) == approx(78_947.8, rel=1e-5)


@pytest.mark.parametrize("column", ["omega", "wavelength"])
def test_the_coefficients_show_what_the_first_column_holds(numeric, box, column):
    with pytest.warns(WecjaxWarning, match=f'read as "{column}"'):
        assert_same_heave(read_hydrodynamics(numeric(column), **KNOWN), box)
    with pytest.raises(InputError, match=r"frequency_column.*length_scale"):
        read_hydrodynamics(numeric(column, length=3.0), **KNOWN)
    found = read_hydrodynamics(
        numeric(column, 3.0), frequency_column=column, length_scale=3, **KNOWN
    )
    assert_same_heave(found, box)


def test_wavenumbers_cannot_confirm_the_length_scale(numeric):
    doubts = read_table(numeric("deep_wavenumber", 3.0), 1025).doubts
    assert {"frequency_column", "length_scale"} <= {doubt.key for doubt in doubts}


def test_wamits_input_files_settle_the_column_and_the_scale(numeric, box, tmp_path):
    (tmp_path / "box.cfg").write_text(" ILOWHI = 0\n IPEROUT=3 (K L)\n")
    (tmp_path / "box.gdf").write_text("a box\n 3.0 9.81 ULEN GRAV\n0 0\n")
    assert_same_heave(read_hydrodynamics(numeric("deep_wavenumber", 3.0), **KNOWN), box)


def test_an_assumed_length_scale_reaches_every_command(numeric, power, run, tmp_path):
    path, advice = numeric(length=3.0), "taken as 1 m, but its coefficients fit 3 m"
    assert power(path, f"mass = {MASS}\nlength_scale = 3") == approx(POWER, rel=1e-5)
    with pytest.warns(WecjaxWarning, match=advice):
        power(path, f"mass = {MASS}")
    assert advice in run("solve", tmp_path / "case.toml", "--json").data["warnings"][0]
    assert advice in run("inspect", path).stdout.replace("\n", " ").replace("  ", " ")
    with pytest.warns(WecjaxWarning, match=advice):
        read_hydrodynamics(path, **KNOWN)


def test_a_generalised_mode_needs_its_stiffness(out_file, power):
    keys = f'dofs = ["mode7"]\nmass = {MASS}\n'
    with pytest.raises(InputError, match=r"no stiffness for mode7.*device\.stiffness"):
        power(out_file(), keys)
    assert power(out_file(), f"{keys}stiffness = {1025 * G * 36}") == approx(POWER, rel=1e-5)


def test_ten_modes_are_one_body_and_twelve_may_be_two(numeric, box, power, run):
    ten = numeric(modes=[*range(6), 2, 2, 2, 2])
    assert read_table(ten).dofs[5:8] == ("yaw", "mode7", "mode8")
    assert power(ten, f'dofs = ["mode9"]\nmass = {MASS}') == approx(POWER, rel=1e-5)
    pair = numeric(modes=[*range(6)] * 2, stiffness=np.kron(np.eye(2), box.stiffness))
    assert read_table(pair).dofs[8] == "body2__heave"
    twelve = numeric(modes=[*range(6), *[2] * 6])
    with pytest.raises(InputError, match=r"12 modes.*device\.modes"):
        read_table(twelve)
    assert run("inspect", twelve, "--modes", 12, "--json").data["dofs"][-1] == "mode12"
    assert power(twelve, f'modes = 12\ndofs = "mode12"\nmass = {MASS}') == approx(POWER, rel=1e-5)
    with pytest.raises(InputError, match="reaches mode 12"):
        read_table(twelve, modes=[7])
    twelve.with_suffix(".cfg").write_text("NEWMDS = 6\n")
    assert read_table(twelve).dofs[-1] == "mode12"


def test_a_stated_density_is_used(out_file):
    fresh = out_file(("infinite", "infinite     Water density:  1000.00"))
    assert read_hydrodynamics(fresh, mass=1e5).stiffness[0, 0] == approx(1000 * G * 36)
    with pytest.warns(WecjaxWarning, match="taken as 1025"):
        read_hydrodynamics(out_file(("infinite", "infinite Water density: 1.0")), mass=1e5)


def test_a_run_in_feet_is_converted(out_file):
    metres = read_table(out_file())
    changes = [("9.81", f"{G / 0.3048}"), ("scale:  1.0", f"scale:  {1 / 0.3048}")]
    feet = read_table(out_file(*changes, ("108.0", f"{108 / 0.3048**3}")))
    for name in ("added_mass", "excitation", "mass", "stiffness"):
        np.testing.assert_allclose(getattr(feet, name), getattr(metres, name))


def test_an_assumption_warns_only_of_the_dofs_that_it_bears_on(out_file):
    with pytest.warns(WecjaxWarning, match="float freely"):
        read_hydrodynamics(out_file(), density=1025)
    read_hydrodynamics(out_file(), density=1025, dofs=["mode7"])


def test_a_stiffness_file_may_lack_the_weights_moment(numeric):
    pitch = {"dofs": ["pitch"], "rotation_centre": [0, 0, -2], **KNOWN}
    with pytest.warns(WecjaxWarning, match="weight's moment"):
        read_hydrodynamics(numeric(), **pitch)
    read_hydrodynamics(numeric(), stiffness=2e6, **pitch)


@pytest.mark.parametrize(("height", "doubted"), [(0.0, True), (-2.0, False)])
def test_a_run_with_its_weight_in_the_surface_is_doubted(tmp_path, height, doubted):
    path = bem_files.wamit_out(tmp_path)
    place = f"ZBODY = 0.0 PHIBODY = 0.0\n Center of Gravity  (Xg,Yg,Zg): 0.0 0.0 {height}"
    path.write_text(path.read_text().replace("ZBODY = -1.0 PHIBODY = 0.0", place))
    doubts = read_table(path, dofs=["pitch"]).open_doubts()
    assert any("weight's moment" in doubt for doubt in doubts) == doubted


@pytest.mark.parametrize("sign", [1, -1])
def test_the_total_force_alone_shows_the_time_convention(dataset, box, tmp_path, sign):
    data = dataset.drop_vars(["diffraction_force", "Froude_Krylov_force"])
    data["excitation_force"].loc[{"complex": "im"}] *= sign
    data.to_netcdf(tmp_path / "total.nc")
    assert_same_heave(read_hydrodynamics(tmp_path / "total.nc"), box)


def test_free_power_without_a_floor_is_reported():
    """Surge and pitch radiate nearly the same wave, so their damping is nearly singular."""
    with pytest.warns(WecjaxWarning, match="repaired"):
        body = read_hydrodynamics(BOX_FILE, [0.8], dofs=["surge", "pitch"], pivot=[0, 0, -2])
    force = body.excitation.force[:, 0]
    best = np.linalg.solve(body.radiation_damping + 1e-3 * np.eye(2), force[..., None])[..., 0] / 2
    assert capture_widths(body)[0, 0] > 10  # where 2 is possible
    with pytest.warns(WecjaxWarning, match="rests on the error"):
        wecjax.hydro.warn_of_data_error(body, best, np.vdot(force, best).real / 4)


def test_a_placeholder_mass_is_doubted(tmp_path):
    path = bem_files.aqwa(tmp_path)
    text = path.read_text().replace("MASS\n", f"DISPLACEMENT\n{row(1, bem_files.VOLUME)}MASS\n", 1)
    path.write_text(text)
    assert not any("placeholder" in doubt for doubt in read_table(path).open_doubts())
    path.write_text(text.replace("2.050000E+05", "1.000000E+03"))
    assert "1,000 kg but displaces 205,000 kg" in read_table(path).open_doubts()[0]


def test_a_conjugated_file_without_long_waves_says_so(tmp_path):
    clean = FAULTS / "conjugated-no-long-waves/capytaine.nc"
    data, force = xr.load_dataset(clean), read_hydrodynamics(clean).excitation.force
    for name in ("diffraction_force", "Froude_Krylov_force", "excitation_force"):
        data[name].loc[{"complex": "im"}] *= -1
    data.to_netcdf(tmp_path / "placed.nc")
    with pytest.warns(WecjaxWarning, match="time convention is unconfirmed"):
        assert read_hydrodynamics(tmp_path / "placed.nc").excitation.force == approx(force)
    data.drop_vars("center_of_buoyancy").to_netcdf(bare := tmp_path / "bare.nc")
    with pytest.warns(WecjaxWarning, match="time convention is unconfirmed"):
        read_hydrodynamics(bare)
    assert read_hydrodynamics(bare, time_convention="+iwt").excitation.force == approx(force)


def _joined(data, dimension):
    halves = [data.isel({dimension: part}) for part in (slice(1), slice(1, None))]
    return xr.concat(halves, dimension, data_vars="all", coords="minimal", compat="override")


def _in_units(data, units, factor, *names):
    scaled = {name: (data[name] / factor).assign_attrs(units=units) for name in names}
    return data.assign({name: value.variable for name, value in scaled.items()})


@pytest.mark.parametrize(
    "change",
    [
        lambda data: _joined(data, "omega"),
        lambda data: _joined(data, "wave_direction"),
        lambda data: xr.concat([data, data], "run", data_vars="all"),
        lambda data: data.sel(radiating_dof="Heave", influenced_dof="Heave"),
        lambda data: data.sel(radiating_dof="Heave"),
        lambda data: data.sel(influenced_dof=["Heave", "Pitch"]),
        lambda data: _in_units(data, "Hz", 2 * np.pi, "omega"),
        lambda data: _in_units(data, "degrees", np.pi / 180, "wave_direction"),
        lambda data: _in_units(data, "t", 1e3, "added_mass", "inertia_matrix"),
        lambda data: _in_units(data, "kN/m", 1e3, "hydrostatic_stiffness", "excitation_force"),
    ],
)
def test_a_reshaped_or_relabelled_dataset_gives_the_same_power(dataset, tmp_path, power, change):
    change(dataset).to_netcdf(tmp_path / "box.nc")
    assert power(tmp_path / "box.nc") == approx(POWER, rel=1e-6)
    assert read_table(tmp_path / "box.nc").heading == approx([0, np.pi / 2])


def test_a_dataset_of_different_runs_or_strange_units_is_refused(dataset, tmp_path):
    other = dataset.assign(added_mass=2 * dataset.added_mass)
    xr.concat([dataset, other], "draft", data_vars="all").to_netcdf(tmp_path / "two.nc")
    with pytest.raises(InputError, match="several values of draft"):
        read_table(tmp_path / "two.nc")
    _in_units(dataset, "lbf/ft", 14.6, "excitation_force").to_netcdf(tmp_path / "feet.nc")
    with pytest.raises(InputError, match="excitation_force is in 'lbf/ft'"):
        read_table(tmp_path / "feet.nc")


def test_bemio_headings_may_be_in_radians(tmp_path):
    with h5py.File(path := bem_files.bemio(tmp_path), "r+") as file:
        heading = file["simulation_parameters/wave_dir"]
        heading[...], heading.attrs["units"] = np.radians(heading), np.bytes_("rad")
    assert read_table(path).heading == approx(np.radians(bem_files.HEADINGS))


@pytest.mark.parametrize("name", ["radiation_damping", "excitation_force"])
def test_a_file_that_breaks_haskinds_relation_says_so(dataset, tmp_path, name):
    dataset.assign({name: 2 * dataset[name]}).to_netcdf(tmp_path / "box.nc")
    with pytest.warns(WecjaxWarning, match=r"Haskind's relation.* implies (0\.50|3\.87)"):
        read_hydrodynamics(tmp_path / "box.nc")


def test_a_stiffness_that_the_long_waves_contradict_is_doubted(folder):
    data = xr.load_dataset(folder / "pentagon.nc")
    data.assign(hydrostatic_stiffness=5 * data.hydrostatic_stiffness).to_netcdf(folder / "sum.nc")
    with pytest.warns(WecjaxWarning, match=r"5\.\d+ times the force of its longest wave"):
        read_hydrodynamics(folder / "sum.nc")


def test_a_placed_bodys_damping_has_a_floor():
    body = read_hydrodynamics(BOX_FILE)
    weak = wecjax.hydro.Hydrodynamics(
        **vars(body) | {"radiation_damping": body.radiation_damping / 2}
    )
    device = wecjax.hydro.from_coefficients(weak, ["heave"], 4.5, np.inf, 1025.0)
    floored = wecjax.hydro.Hydrodynamics(
        **vars(body) | {"radiation_damping": device.radiation_damping}
    )
    assert capture_widths(floored) == approx(1 / 0.9, abs=1e-6)


def test_a_stated_draft_reaches_the_checks():
    assert read_hydrodynamics(BOX_FILE).context.drafts == (3.0,)


def test_a_file_without_a_depth_says_which_one_fits(folder):
    xr.load_dataset(folder / "pentagon.nc").drop_vars("water_depth").to_netcdf(folder / "bare.nc")
    with pytest.warns(WecjaxWarning, match=r"coefficients fit 50 m\. Set site\.depth"):
        read_hydrodynamics(folder / "bare.nc")
    assert read_hydrodynamics(folder / "bare.nc", depth=50).context.depth == 50


def test_a_pivot_matches_capytaine_about_that_point(tmp_path):
    """The body is lighter than the water that it displaces, as a hinged flap is."""
    import capytaine

    def computed(centre):
        mesh = capytaine.mesh_parallelepiped((2, 4, 3), (1, 0, -2.5), resolution=(2, 3, 3))
        dofs = capytaine.rigid_body_dofs(rotation_center=centre)
        body = capytaine.FloatingBody(mesh, dofs, center_of_mass=(1, 0, -3), mass=9e3)
        grid = {"omega": [0.4, 0.8], "wave_direction": [0.5], "radiating_dof": list(body.dofs)}
        data = capytaine.BEMSolver().fill_dataset(xr.Dataset(grid), body, progress_bar=False)
        capytaine.export_dataset(path := tmp_path / f"{centre[2]}.nc", data)
        return path

    pivot = (-1.0, 0.5, -6.0)
    moved, direct = read_table(computed((1, 0, -3)), pivot=pivot), read_table(computed(pivot))
    for name in ("added_mass", "radiation_damping", "excitation", "stiffness"):
        expected = getattr(direct, name)
        tolerance = 1e-9 * np.abs(expected).max()
        np.testing.assert_allclose(getattr(moved, name), expected, atol=tolerance, err_msg=name)


def test_a_rotation_without_a_pivot_says_what_it_turns_about(dataset, tmp_path, run):
    with pytest.warns(WecjaxWarning, match=r"own centre, \[0, 0, -2\] m\. Set device\.pivot"):
        read_hydrodynamics(BOX_FILE, dofs=["pitch"])
    read_hydrodynamics(BOX_FILE, dofs=["pitch"], pivot=[0, 0, -2])
    assert run("inspect", BOX_FILE, "--json").data["rotation_centres"] == {"body": [0, 0, -2]}
    assert "[0, 0, -5] m" in run("inspect", BOX_FILE, "--pivot", 0, 0, -5).stdout

    dataset.drop_vars(["rotation_center", "Froude_Krylov_force"]).to_netcdf(tmp_path / "bare.nc")
    hinged = {"dofs": ["pitch"], "pivot": [0, 0, -5]}
    with pytest.raises(InputError, match=r"device\.rotation_centre"):
        read_table(tmp_path / "bare.nc", **hinged)
    told = read_table(tmp_path / "bare.nc", rotation_centre=[0, 0, -2], **hinged)
    assert told.added_mass == approx(read_table(BOX_FILE, **hinged).added_mass)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("pivot = [0, 0, -5]", "applies to roll, pitch and yaw"),
        ('dofs = "pitch"\npivot = [0, 0]', r"must be a point \[x, y, z\]"),
        ('dofs = "pitch"\npivot = [[0, 0, 1], [0, 0, 2]]', "must be one point"),
        ('frequency_column = "omega"', "only WAMIT's numeric files"),
        ("modes = 7", "names its own modes"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(power, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        power(shutil.copy(BOX_FILE, tmp_path), keys)
