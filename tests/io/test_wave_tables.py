"""Tables of components, of elevations and of forecast errors."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from checks import approx
from hypothesis import given
from hypothesis import strategies as st

import wecjax
from wecjax.io._parse import parse
from wecjax.io._site import read_site
from wecjax.io._uncertainty import _records, _responses

DEGREES = Path(__file__).parents[1] / "data/faults/degrees"
MIDNIGHT = datetime.datetime(2020, 2, 2)
TIME = np.arange(0, 200, 0.5)


def read_sea(folder, kind, text, keys=""):
    (folder / "sea.csv").write_text(text, "utf-8")
    case = f'[device]\nshape = "sphere"\nradius = 2\n[sea]\nkind = "{kind}"\nfile = "sea.csv"\n'
    return read_site(parse(f"{case}{keys}\n[control]\nperiod = 120.0"), folder)[0]


@pytest.mark.parametrize("name", ["c_deg_name", "c_deg_row"])
def test_phases_in_degrees(tmp_path, name):
    sea = read_sea(tmp_path, "components", (DEGREES / f"{name}.csv").read_text())
    assert sea.phase == approx(np.radians([30, 270, 135]))


def test_bare_phases_that_look_like_degrees_are_doubted(tmp_path):
    text = (DEGREES / "c_deg_bare.csv").read_text()
    with pytest.warns(wecjax.WecjaxWarning, match="line 3: a phase of 270 .* like degrees"):
        read_sea(tmp_path, "components", text)
    sea = read_sea(tmp_path, "components", text, 'units = { phase = "deg" }')
    assert sea.phase == approx(np.radians([30, 270, 135]))


@pytest.mark.parametrize(
    "text",
    [
        (DEGREES / "c_hz.csv").read_text(),
        "frequency,amplitude,phase\n0,0,0\n0.1,0.5,1\n",
        "omega (Hz),amplitude (cm),phase (rad)\n0.1,50,1\n",
        "Period [s];Amplitude_mm;Phase (°)\n10;500;57,29577951308232\n",
        "frequency (rad s^-1),amplitude,phase\n0.6283185307179586,0.5,1\n",
    ],
)
def test_one_wave_in_any_unit(tmp_path, text):
    sea = read_sea(tmp_path, "components", text)
    assert np.ravel([sea.omega, sea.amplitude, sea.phase]) == approx([0.2 * np.pi, 0.5, 1])


@pytest.mark.parametrize(
    ("title", "cell", "keys"),
    [
        ("direction_deg", 90, ""),
        ("direction (rad)", np.pi / 2, ""),
        ("from_direction_deg", 180, ""),
        ("direction", 0, 'directions = "to"'),
    ],
)
def test_a_component_that_travels_north(tmp_path, title, cell, keys):
    sea = read_sea(tmp_path, "components", f"omega,amplitude,phase,{title}\n1,1,0,{cell}", keys)
    assert sea.directions == approx([np.pi / 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("omega,amplitude,phase\n1,1,0\n2,-999,0", "line 3: amplitude is '-999'; that marks"),
        ("omega,amplitude,phase\n1,1,0\n2,1,9999", "line 3: phase is '9999'; that marks"),
        ("omega,amplitude,phase\n1,1,0\n-2,1,0", "line 3: omega is '-2'"),
        ("omega,amplitude,phase\n1,250,0", "line 2: amplitude is '250'; that is impossibly"),
        ("omega,amplitude,phase,direction\n1,1,0,3", "direction has no unit"),
    ],
)
def test_faulty_components(tmp_path, text, message):
    with pytest.raises(wecjax.InputError, match=message):
        read_sea(tmp_path, "components", text)


def test_assumptions_about_components_are_stated(tmp_path):
    with pytest.warns(wecjax.WecjaxWarning, match="frequency has no unit, and is read as Hz"):
        read_sea(tmp_path, "components", "frequency,amplitude,phase\n0.6,0.01,0")
    with pytest.warns(wecjax.WecjaxWarning, match="line 2: .* a mean level"):
        read_sea(tmp_path, "components", "omega,amplitude,phase\n0,0.2,0\n1,1,0")
    assert len(read_sea(tmp_path, "components", (DEGREES / "c_zero.csv").read_text()).omega) == 1


def surface(time):
    return 0.8 * np.cos(2 * np.pi * time / 8 + 0.3) + 0.3 * np.cos(2 * np.pi * time / 6)


def record(header="time,elevation", write=str, time=TIME, scale=1):
    return "\n".join([header, *(f"{write(t)},{scale * surface(t):.8f}" for t in time)])


def stamp(pattern):
    return lambda t: (MIDNIGHT + datetime.timedelta(seconds=t - 60)).strftime(pattern)


def assert_is_the_surface(sea, start=0.0, atol=1e-7):
    time = np.linspace(0, 120, 50)
    waves = sea.amplitude * np.cos(np.outer(time, sea.omega) + sea.phase)
    np.testing.assert_allclose(waves.sum(axis=1), surface(start + time), atol=atol)


@pytest.mark.parametrize(
    "text",
    [
        record(write=stamp("%Y-%m-%dT%H:%M:%S.%f")),
        record(write=stamp("%Y-%m-%d %H:%M:%S.%f+01:00")).replace(",", " "),
        record("Date,Time,eta", stamp("%d/%m/%Y,%H:%M:%S.%f")),
        record("timestamp,elevation", stamp("%m/%d/%Y %I:%M:%S.%f %p")),
        record(write=stamp("%H:%M:%S.%f")),
        record("time (h),elevation (m)", lambda t: f"{t / 3600:.9f}"),
        record("t [min],Surface elevation [ft]", lambda t: t / 60, scale=1 / 0.3048),
        record("time,elevation\nms,mm", lambda t: round(1000 * t), scale=1000),
        record(write=lambda t: 1.6e9 + t),
        record(time=TIME[::-1]),
        record() + "\n200,NaN\n200.5,-999\n260,0",
    ],
    ids=lambda text: text[:45],
)
def test_records_as_loggers_write_them(tmp_path, text):
    assert_is_the_surface(read_sea(tmp_path, "elevation", text))


@given(st.sampled_from([(64, 3), (64, 2), (1.28, 1), (2.56, 1), (4, 1), (12.8, 2)]))
def test_rounded_times_do_not_stretch_a_record(tmp_path_factory, sampling):
    rate, digits = sampling
    text = record(write=lambda t: f"{t:.{digits}f}", time=np.arange(0, 130, 1 / rate))
    assert_is_the_surface(read_sea(tmp_path_factory.mktemp("sea"), "elevation", text), atol=2e-3)


@pytest.mark.parametrize("cell", ["-999", "9999", "99.0", "9.999", "NaN", "MM", "", None])
def test_a_gap_is_named_with_a_start_that_avoids_it(tmp_path, cell):
    lines = record(write=lambda t: 1.6e9 + t).split("\n")
    lines[101:102] = [] if cell is None else [f"1600000050.0,{cell}"]
    with pytest.raises(wecjax.InputError, match=r"line 102: .* sea.start = 1600000050\.5"):
        read_sea(tmp_path, "elevation", "\n".join(lines))
    sea = read_sea(tmp_path, "elevation", "\n".join(lines), "start = 1600000050.5")
    assert_is_the_surface(sea, 50.5)


@pytest.mark.parametrize("start", ["70", "2020-02-02T00:00:10", '"2020-02-02 00:00:10"'])
def test_a_stamped_record_starts_at_a_stamp_or_after_some_seconds(tmp_path, start):
    text = record(write=stamp("%Y-%m-%dT%H:%M:%S.%f"))
    assert_is_the_surface(read_sea(tmp_path, "elevation", text, f"start = {start}"), 70)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (record(scale=100), "line 2: elevation is .* state its unit"),
        (record(write=int), "line 3: the time does not advance"),
        (record(time=TIME * (1 + TIME / 4000)), "the samples are not"),
        (record(time=TIME[:200]), "has 200 samples from sea.start on, and needs 240"),
    ],
    ids=["centimetres", "whole seconds", "drift", "short"],
)
def test_faulty_records(tmp_path, text, message):
    with pytest.raises(wecjax.InputError, match=message):
        read_sea(tmp_path, "elevation", text)


@pytest.mark.slow
def test_the_power_of_a_record_with_times_in_whole_milliseconds(edited, folder):
    time = np.arange(8320) / 64
    (folder / "e.csv").write_text(record(write=lambda t: f"{t:.3f}", time=time))
    device = '[device]\nhydro = "pentagon.nc"\nviscous_damping = 2000.0\n[limits]\nposition = 2.0\n'
    sea = '[sea]\nkind = "elevation"\nfile = "e.csv"\n[control]\nperiod = 120.0\nharmonics = 50'
    assert wecjax.solve(wecjax.load_case(edited(text=device + sea))).mean_power == approx(
        782.0e3, abs=50
    )


def test_vertices_in_other_units(tmp_path):
    path, omega = tmp_path / "v.csv", np.array([0.3 * np.pi])
    path.write_text("vertex,frequency (Hz),gain (dB),phase_deg\n1,0.1,20,0\n1,0.2,20,60\n")
    assert _responses(path, omega).vertices.ravel() == approx([10 * 0.75**0.5 - 1 + 5j])
    path.write_text("vertex,omega,gain (%),phase\n1,1,80,15\n")
    with pytest.warns(wecjax.WecjaxWarning, match="looks like degrees"):
        assert _responses(path, omega).vertices[0, 0] == approx(0.8 * np.exp(15j) - 1)
    for rows, message in [("1,1,-999,0", "marks a missing"), ("1,1,1,0\n1,1,2,0", "line 3")]:
        path.write_text(f"vertex,omega,gain,phase\n{rows}")
        with pytest.raises(wecjax.InputError, match=message):
            _responses(path, omega)


def test_forecast_records_in_other_units(tmp_path):
    path, omega = tmp_path / "r.csv", wecjax.harmonic_grid(8, 1)
    force = [(t, np.cos(omega[0] * t)) for t in np.arange(16) / 2]
    rows = "".join(f"1,{t / 60:.4f},{1000 * f},{0.8 * f}\n" for t, f in force)
    path.write_text("record,time (min),forecast (N),true (kN)\n" + rows)
    np.testing.assert_allclose(_records(path, omega).vertices.ravel(), -0.2, atol=1e-12)
    path.write_text("record,time (min),forecast,true\n" + rows)
    with pytest.raises(wecjax.InputError, match="Give them in one unit"):
        _records(path, omega)
