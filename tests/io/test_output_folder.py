"""What becomes of the files that lie in a folder when a run writes its results there."""

import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wecjax import InputError, WecjaxWarning
from wecjax.io import OutputFolder

RECORD = ".written-by-wecjax.json"
FILES = {
    "solve": ["solution.nc", "series.csv"],
    "simulate": ["simulation.nc", "series.csv"],
    "sweep": ["sweep.nc"],
    "optimize": ["solution.nc", "optimization.nc", "optimised.toml"],
}
# The marks that the first release, which kept no record, put in its files.
STAMPED = {
    ".nc": b"\x89HDF\r\n wecjax_version",
    ".csv": b"time,power,format_version\n0,1,1\n",
    ".toml": b"format_version = 1\n",
}


def write(out, command, text, inputs=(), extra=()):
    folder = OutputFolder(out, command, inputs)
    folder.check()
    with folder.writing() as scratch:
        for name in [*FILES[command], *extra, "report.html"]:
            (scratch / name).write_text(text)
    return folder


def write_unrecorded(out, command, names):
    for name in names:
        (out / name).write_bytes(STAMPED[(out / name).suffix])
    page = f'<meta name="format_version" content="1">\n<title>wecjax {command}: a.toml</title>'
    (out / "report.html").write_text(page)


def contents(folder):
    files = [file for file in folder.iterdir() if file.is_file() and file.name != RECORD]
    return {file.name: file.read_text("latin-1") for file in files}


def results(command, text):
    return dict.fromkeys([*FILES[command], "report.html"], text)


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text("hs = 2")
    return tmp_path / "case.toml"


def test_a_command_replaces_all_its_results_and_nothing_else(out):
    others = {"notes.txt": "a", "sweep.checkpoint.npz": "b", "optimize.checkpoint.old.npz": "c"}
    write(out, "optimize", "first", extra=["robustness.nc"])
    finished = {"optimize.checkpoint.npz": "", "optimize.checkpoint.2.npz": ""}
    for name, text in (others | finished).items():
        (out / name).write_text(text)
    write(out, "optimize", "second")
    assert contents(out) == results("optimize", "second") | others
    assert not (out / "earlier").exists()


def test_two_commands_share_a_folder_until_the_case_changes(out, case):
    write(out, "solve", "solved", [case])
    write(out, "sweep", "swept", [case])
    assert contents(out) == results("solve", "solved") | results("sweep", "swept")
    case.write_text("hs = 3")
    folder = write(out, "solve", "again", [case])
    assert contents(out) == results("solve", "again")
    assert contents(out / "earlier/sweep-1") == results("sweep", "swept")
    assert "sweep-1" in folder.notes[0]


def test_results_that_share_a_name_are_never_mixed(out, case):
    write(out, "simulate", "simulated", [case])
    write(out, "solve", "solved", [case])
    assert contents(out) == results("solve", "solved")
    assert contents(out / "earlier/simulate-1") == results("simulate", "simulated")


def test_a_failure_moves_results_aside_and_keeps_the_design_and_the_checkpoint(out):
    write(out, "optimize", "first")
    (out / "optimize.checkpoint.npz").write_text("state")
    OutputFolder(out, "optimize").record_failure()
    assert contents(out) == {"optimised.toml": "first", "optimize.checkpoint.npz": "state"}
    assert (out / "earlier/optimize-1/optimization.nc").read_text() == "first"
    write(out, "optimize", "second")
    assert contents(out) == results("optimize", "second")


def test_an_edited_result_is_neither_replaced_nor_removed(out):
    write(out, "optimize", "first")
    (out / "optimised.toml").write_text("edited")
    with pytest.raises(InputError, match=r"optimised\.toml has been edited"):
        write(out, "optimize", "second")
    with pytest.warns(WecjaxWarning, match=r"optimised\.toml is from an earlier run"):
        write(out, "sweep", "swept")
    assert contents(out) == results("sweep", "swept") | {"optimised.toml": "edited"}


def test_a_result_that_is_an_input_stays(out):
    write(out, "solve", "solved")
    write(out, "sweep", "swept", [out / "series.csv"])
    assert contents(out) == results("sweep", "swept") | {"series.csv": "solved"}


@pytest.mark.parametrize("route", ["file", "folder", "hard link"])
def test_an_input_is_known_by_any_of_its_paths(out, tmp_path, route):
    write(out, "solve", "first")
    (tmp_path / "file").symlink_to(out / "series.csv")
    (tmp_path / "folder").symlink_to(out)
    (tmp_path / "hard link").hardlink_to(out / "series.csv")
    source = tmp_path / ("folder/series.csv" if route == "folder" else route)
    with pytest.raises(InputError, match=r"series\.csv is an input"):
        write(out, "solve", "second", [source])


@pytest.mark.parametrize(
    "make", [lambda path: path.write_text("mine"), os.mkdir, lambda path: path.symlink_to("gone")]
)
def test_a_users_file_with_a_results_name_is_refused(out, make):
    make(out / "series.csv")
    with pytest.raises(InputError, match=r"series\.csv was not written by wecjax"):
        write(out, "solve", "solved")
    assert os.listdir(out) == ["series.csv"]


def test_a_file_that_appears_during_the_run_costs_neither_it_nor_the_result(out):
    folder = OutputFolder(out, "solve")
    folder.check()
    (out / "series.csv").write_text("mine")
    with pytest.warns(WecjaxWarning, match="series-1"), folder.writing() as scratch:
        (scratch / "series.csv").write_text("result")
    assert contents(out) == {"series.csv": "mine", "series-1.csv": "result"}


def test_results_without_a_record_are_known_by_their_stamps(out):
    write_unrecorded(out, "solve", ["sweep.nc", "robustness.nc", "power_by_gain.csv", "series.csv"])
    os.utime(out / "power_by_gain.csv", (0, (out / "report.html").stat().st_mtime + 60))
    mine = {"layout.csv": "x,y\n", "optimised.toml": "format_version = 1\n"}
    for name, text in mine.items():
        (out / name).write_text(text)
    write(out, "solve", "solved")
    assert contents(out) == results("solve", "solved") | mine
    assert set(contents(out / "earlier/results-1")) == {"sweep.nc", "power_by_gain.csv"}


def test_a_design_without_a_record_may_have_been_edited_so_it_is_kept(out):
    write_unrecorded(out, "optimize", FILES["optimize"])
    write(out, "optimize", "second")
    assert contents(out) == results("optimize", "second")
    assert set(contents(out / "earlier/results-1")) == {"optimised.toml"}


def test_a_record_reaches_no_file_outside_its_folder(out, tmp_path):
    write(out, "solve", "first")
    (tmp_path / "series.csv").write_text("first")
    (out / "series.csv").unlink()
    (out / RECORD).write_text((out / RECORD).read_text().replace("series", "../series"))
    write(out, "solve", "second")
    assert (tmp_path / "series.csv").exists()
    (out / RECORD).write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer release"):
        write(out, "solve", "third")


@given(st.lists(st.tuples(st.sampled_from(list(FILES)), st.sampled_from("ab"), st.booleans())))
def test_after_any_runs_the_folder_holds_results_of_the_last_case_only(tmp_path_factory, runs):
    root = tmp_path_factory.mktemp("runs")
    for command, text, solved in runs:
        (root / "case.toml").write_text(text)
        if solved:
            write(root / "out", command, text, [root / "case.toml"])
            assert results(command, text).items() <= contents(root / "out").items()
        else:
            OutputFolder(root / "out", command, [root / "case.toml"]).record_failure()
        found = contents(root / "out")
        found.pop("optimised.toml", None)
        assert set(found.values()) <= {text}
