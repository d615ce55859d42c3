"""The commands lose no file, and say briefly what went wrong."""

import contextlib
import functools
import os
import subprocess
import sys
import tracemalloc
import warnings
import zlib

import jax
import numpy as np
import pytest
from case_texts import SHAPED
from checks import besides_ideal
from jax.experimental.compilation_cache import compilation_cache

import wecjax
from wecjax._checkpoint import Checkpoint
from wecjax._files import recording_inputs
from wecjax._messages import shortened
from wecjax.cli._compiled_cache import self_healing
from wecjax.hydro._green_table import with_whole_table
from wecjax.io._output._names import expected_names

CLIMATE = '[device]\nhydro = "pentagon.nc"\n[climate]\nscatter = "sea_states.csv"\n'
INFEASIBLE = "velocity = 2.0\nforce = 1.0e6", "velocity = 0.1\nforce = 1.0e3"
POSITIONS = "positions = [[0.0, 0.0], [20.0, 5.0]]"


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def visible(folder):
    return {path.name for path in folder.glob("[!.]*")}


@contextlib.contextmanager
def no_file_above(size):
    """A write past `size` bytes fails as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def no_work(monkeypatch):
    def forbidden(*_, **__):
        raise AssertionError("the work began")

    for study in ("solve", "sweep", "optimize"):
        monkeypatch.setattr(wecjax.studies, study, forbidden)
    monkeypatch.setattr(wecjax.hydro, "characterise", forbidden)


@pytest.mark.parametrize(
    ("command", "file", "victim"),
    [
        ("solve", "case.toml", "series.csv"),
        ("sweep", "sweep.toml", "sea_states.csv"),
        ("inspect", "coefficients.nc", "coefficients.nc"),
        ("optimize", "optimised.toml", "optimised.toml"),
    ],
)
def test_out_never_replaces_an_input(run, edited, folder, no_work, command, file, victim):
    edited(("sea.csv", "series.csv"))
    (folder / "sweep.toml").write_text(CLIMATE)
    originals = {
        "series.csv": (folder / "sea.csv").read_bytes(),
        "sea_states.csv": b"hs,tp,weight\n2,8,1\n",
        "coefficients.nc": (folder / "pentagon.nc").read_bytes(),
        "optimised.toml": SHAPED.encode(),
    }
    (folder / victim).write_bytes(originals[victim])
    before = snapshot(folder)
    assert f"{victim} is an input" in run(command, folder / file, "--out", folder, code=2).stderr
    assert snapshot(folder) == before


def test_every_file_that_a_case_reads_is_recorded(folder):
    with recording_inputs() as inputs:
        wecjax.load_case(folder / "pentagon.toml")
    assert {path.name for path in inputs} >= {"pentagon.toml", "pentagon.nc", "sea.csv"}


@pytest.mark.slow
def test_a_second_run_leaves_none_of_the_firsts_results(run, edited, folder):
    out, robust = folder / "out", edited(extra="[uncertainty]\ngain = [0.75, 1.25]\n")
    run("solve", robust, "--out", out)
    assert visible(out) == expected_names("solve", wecjax.load_case(robust))
    (out / ".written-by-wecjax.json").unlink()  # as the first release left its folders
    assert not besides_ideal(run("solve", edited(), "--json", "--out", out).data["warnings"])
    plain = {
        "solution.nc",
        "series.csv",
        "devices.csv",
        "motion.png",
        "power_flow.png",
        "report.html",
    }
    assert visible(out) == plain
    assert "earlier" in run("solve", edited(INFEASIBLE), "--out", out, code=3).stderr
    assert (visible(out), visible(out / "earlier/solve-1")) == ({"earlier"}, plain)


@pytest.mark.lowest
@pytest.mark.parametrize("room", [10, 3_000, 20_000])
def test_a_full_disk_is_named_and_keeps_the_earlier_results(run, folder, room):
    command = "inspect", folder / "pentagon.nc", "--out", folder / "out"
    run(*command)
    before = snapshot(folder)
    with no_file_above(room):
        message = run(*command, code=2).stderr
    assert "cannot write there (File too large). Free some space" in message
    assert snapshot(folder) == before


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path):
    store = Checkpoint(tmp_path / "sweep.checkpoint.npz", "case")
    store.save({"power": np.ones(1000)})
    with pytest.raises(wecjax.InputError, match="Free some space"), no_file_above(1000):
        store.save({"power": np.zeros(1000)}, now=True)
    assert store.load()["power"].all()
    assert os.listdir(tmp_path) == ["sweep.checkpoint.npz"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("options", [["--json"], pytest.param([], marks=pytest.mark.slow)])
def test_a_full_standard_output_is_one_line(options):
    command = [sys.executable, "-m", "wecjax", "example", *options]
    with open("/dev/full", "w") as full:
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "standard output (No space left on device)" in ended.stderr


@pytest.fixture
def compile_anew(tmp_path):
    """Compile one function as a new run would, with `tmp_path` as the cache; give its warnings."""

    def compile_and_run():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.showwarning = lambda message, *_: caught.append(str(message))
            with self_healing():
                assert jax.jit(lambda x: 2 * x + 1)(np.float32(3)) == 7
        return caught

    shared = jax.config.values["jax_compilation_cache_dir"]
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    compilation_cache.reset_cache()
    yield compile_and_run
    jax.config.update("jax_compilation_cache_dir", shared)
    compilation_cache.reset_cache()


@pytest.mark.lowest
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:99], zlib.compress])
def test_a_damaged_compiled_cache_heals_in_silence(compile_anew, tmp_path, damage):
    compile_anew()
    (entry,) = tmp_path.glob("*lambda*")
    damaged = damage(entry.read_bytes())
    entry.write_bytes(damaged)
    assert compile_anew() == []
    healed = entry.stat().st_mtime_ns
    assert entry.read_bytes() != damaged
    assert (compile_anew(), entry.stat().st_mtime_ns) == ([], healed)


def test_a_full_disk_leaves_no_half_of_a_compiled_function(compile_anew, tmp_path):
    with no_file_above(100):
        (warning,) = set(compile_anew())
    assert "cannot store compiled code" in warning
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("layout", "devices"),
    [
        ('pattern = "grid"\ncount = 1000000000\nspacing = 50', "1,000,000,000"),
        ('pattern = "hexagonal"\ncount = 20000000\nspacing = 50', "20,000,000"),
        (f"positions = {[[20 * i, 0] for i in range(20_000)]}", "20,000"),
    ],
    ids=["grid", "hexagonal", "listed"],
)
def test_a_huge_array_is_refused_before_memory_is_spent(edited, monkeypatch, layout, devices):
    monkeypatch.setenv("WECJAX_MEMORY_GB", "100")
    case = edited((POSITIONS, layout), text=SHAPED)
    tracemalloc.start()
    try:
        with pytest.raises(wecjax.InputError, match=f"{devices} devices is too large for memory"):
            wecjax.load_case(case)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("position = 2.0", f"position = {[-1] * 20_000}"), "line 13: limits.position: -1 is"),
        (("position = 2.0", "\n".join(f"k{i} = 1" for i in range(3000))), "2,995 more keys"),
        (("position = 2.0", "k" * 50_000 + " = 1"), "unknown key"),
        (("position = 2.0", "position = " + "9" * 50_000), "not valid TOML"),
        (("sea.csv", "s" * 50_000), "Check the path"),
        (('"heave"', '"' + "a " * 50_000 + '"'), "buoy1__Heave"),
    ],
    ids=["list", "keys", "key", "number", "path", "name"],
)
def test_a_message_is_short_whatever_the_input(run, edited, change, message):
    result = run("solve", edited(change), "--json", code=2)
    for text in (result.stderr, result.data["error"]):
        assert message in text
        assert len(text) < 1250


@pytest.mark.lowest
def test_a_fault_in_the_second_device_names_its_line(edited):
    sphere = '[[device]]\nshape = "sphere"\nradius = {}\n'
    with pytest.raises(wecjax.InputError, match=r"line 6: device\.radius: -2"):
        wecjax.load_case(edited(text=sphere.format(2) + sphere.format(-2)))


def test_shortening_keeps_the_place_and_the_remedy():
    message = shortened(f"a.csv, line 3: {list(range(10_000))} are wrong. Correct them.")
    assert message.startswith("a.csv, line 3: [0, 1")
    assert message.endswith("9999] are wrong. Correct them.")
    assert shortened("a.csv: no such file.") == "a.csv: no such file."


@pytest.mark.parametrize("setting", ["nan", "-1", "8 GB"])
def test_a_memory_limit_must_be_a_positive_number(run, folder, monkeypatch, setting):
    monkeypatch.setenv("WECJAX_MEMORY_GB", setting)
    assert "a positive number of GB" in run("solve", folder / "pentagon.toml", code=2).stderr


def test_more_ptos_than_motions_are_refused_before_they_are_placed(run, edited, no_work):
    case = edited(("[site]", f"pto = {[[1.0]] * 1000}\n[site]"), text=SHAPED)
    assert "1,000 rows for 1 degrees" in run("solve", case, code=2).stderr


def test_capytaines_table_survives_truncation_and_a_full_disk(tmp_path):
    import capytaine

    small = functools.partial(capytaine.Delhommeau, tabulation_nr=20, tabulation_nz=20)
    with pytest.warns(wecjax.WecjaxWarning, match="cannot store"), no_file_above(500):
        unstored = with_whole_table(small, tmp_path).tabulated_integrals
    assert os.listdir(tmp_path) == []
    with_whole_table(small, tmp_path)
    (table,) = tmp_path.iterdir()
    table.write_bytes(table.read_bytes()[:500])
    np.testing.assert_array_equal(with_whole_table(small, tmp_path).tabulated_integrals, unstored)
    np.testing.assert_array_equal(np.load(table)["values"], unstored)
