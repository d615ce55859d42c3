"""A real machine from a case file, through every command."""

import numpy as np
import pytest
import xarray as xr
from case_texts import SHAPED, SMALL_STUDY
from checks import approx

import wecjax

DRIVETRAIN = """
[drivetrain]
efficiency = 0.8
gear_ratio = 40.0
torque_constant = [30.0, 28.0]
resistance = 0.5
inductance = 0.2
inertia = 10.0
damping = 3.0
stiffness = 15.0
friction = 0.0
"""
LIMITS = """position = 2.0
force_min = -1.5e5
generator_force = 2.5e5
voltage = 1800.0
power = 1.2e5
relative_position = 3.0
array_power = 2.5e5"""
REAL = SHAPED.replace("[site]", "drag = 25000.0\n[site]") + "mean_force = true\n" + DRIVETRAIN


@pytest.mark.slow
def test_solve_reports_the_machine(run, edited, folder):
    data = run(
        "solve", edited(("position = 2.0", LIMITS), text=REAL), "--json", "--out", folder / "out"
    ).data
    flow, peak = data["power_flow"], data["peak"]
    assert data["warnings"] == []
    assert data["optimum"] == "local"
    assert flow["delivered"] == approx(data["mean_power"], rel=1e-9)
    assert data["mean_power"] < 0.8 * data["mechanical_power"] < data["upper_bound"]
    assert flow.pop("excitation") == approx(sum(flow.values()), rel=1e-9)
    assert min(flow.values()) > 0
    assert peak["power"] == approx(1.2e5, rel=0.01)
    assert peak["generator_force"] == approx(2.5e5, rel=0.01)
    assert all(
        peak[name] < 1.01 * np.max(data["limits"][name])
        for name in peak.keys() & data["limits"].keys()
    )
    assert data["reactive_power"] > 0 and data["peak_to_mean"] > 1 and abs(data["grid_error"]) < 0.1
    stored = xr.load_dataset(folder / "out/solution.nc")
    assert (stored.voltage * stored.current).max() * 0.8 == approx(
        stored.power.max().item(), rel=1e-9
    )
    assert stored.force.mean("time").values == approx(data["mean"]["force"], rel=1e-9)
    assert {"power_flow.png", "terms.csv"} <= {file.name for file in (folder / "out").iterdir()}
    assert "this optimum is a local one" in (folder / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_other_commands_use_it(run, edited, folder):
    search = 'variables = ["drivetrain.gear_ratio", "drivetrain.efficiency"]\n'
    path = edited(
        ("hs = [1, 2]\ntp = [8, 10]", "hs = [2]\ntp = [9]\nrealisations = 1"),
        text=REAL + SMALL_STUDY + search,
    )
    power = run("sensitivity", path, "--json").data["mean_power"]
    assert run("sweep", path, "--json").data["mean_power"] == approx(power, rel=1e-6)
    simulated = run("simulate", path, "--json").data
    assert simulated["mean_power"] == approx(power, rel=0.01)
    assert simulated["peak"]["current"] > 0
    found = run("optimize", path, "--json", "--out", folder / "out").data
    assert found["validation"]["gain"] > 0.2
    better = wecjax.load_case(folder / "out/optimised.toml").drivetrain
    assert 0.9 < better.efficiency <= 1 and better.gear_ratio != 40


@pytest.mark.slow
def test_refine_is_a_setting(run, edited):
    data = run("solve", edited(text=SHAPED + "refine = true\n"), "--json").data
    assert data["harmonics"] > 12
    assert 0 < data["grid_error"] < 0.01


def test_a_saved_case_keeps_its_machine(edited, folder):
    springs = "drag = 25000.0\ncubic_stiffness = 1e4\nwaterplane = [[-4, 50], [0, 50], [2, 10]]"
    case = wecjax.load_case(
        edited(("position = 2.0", LIMITS), ("drag = 25000.0", springs), text=REAL)
    )
    again = wecjax.load_case(wecjax.save_case(case, folder / "saved.toml"))
    assert again.fingerprint() == case.fingerprint()
    assert again.drivetrain.torque_constant.tolist() == [30, 28]
    assert {"device.drag", "drivetrain.gear_ratio", "limits.power"} <= again.parameters().keys()


@pytest.mark.slow
def test_a_sphere_gives_its_own_waterplane(edited):
    sphere = ('"cylinder"', '"sphere"'), ("draft = 4.0", 'draft = 3.0\nwaterplane = "sphere"')
    heights, areas = wecjax.load_case(edited(*sphere, text=SHAPED)).waterplane.T
    assert [heights[0], heights[-1]] == approx([-3, 5])
    assert np.interp(0, heights, areas) == approx(np.pi * (4**2 - 1**2))


def test_keys_that_do_nothing_leave_a_linear_machine(edited):
    idle = ("drag = 25000.0", "drag = 0.0"), ("efficiency = 0.8", "efficiency = 1.0")
    assert wecjax.load_case(edited(*idle, text=REAL)).mechanics.is_linear


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("efficiency = 0.8", "efficiency = 80.0", "drivetrain.efficiency"),
        ("[30.0, 28.0]", "[30.0, 28.0, 1.0]", "torque_constant has 3 values"),
        ("torque_constant = [30.0, 28.0]", "", "needs drivetrain.torque_constant"),
        ("gear_ratio", "gear_ration", "gear_ratio"),
        ("drag = 25000.0", "drag = -1.0", "device.drag"),
        ("drag = 25000.0", 'waterplane = "sphere"', 'needs shape = "sphere"'),
        ("position = 2.0", "force_min = nan", "limits.force_min"),
        ("position = 2.0", "array_power = [1.0, 2.0]", "limits.array_power"),
        ("[site]", "[uncertainty]\ngain = [0.9, 1.1]\n[site]", "needs a linear machine"),
    ],
)
def test_bad_keys_are_named(run, edited, old, new, message):
    assert message in run("solve", edited((old, new), text=REAL), "--json", code=2).data["error"]
