"""Writes that are interrupted, or that find no room."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import wecjax
from wecjax._staging import move_together, staged

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and locks")

# The package's __init__ and JAX take seconds to load, and staging needs neither.
WRITER = """
import pathlib, signal, sys, types
sys.modules["wecjax"] = types.SimpleNamespace(__path__=[sys.argv[1]], __spec__=None)
sys.modules["wecjax._errors"] = types.SimpleNamespace(InputError=ValueError)
from wecjax._staging import staged
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, getattr(signal, sys.argv[3]))
with staged(pathlib.Path(sys.argv[2])) as scratch:
    (scratch / "result").write_text("new")
    print("writing", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def writer(tmp_path):
    """Start a process that is in the middle of writing until its standard input closes."""
    started = []

    def start(on_hangup="SIG_DFL"):
        package = Path(wecjax.__file__).parent
        command = [sys.executable, "-c", WRITER, package, tmp_path, on_hangup]
        started.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert started[-1].stdout.readline() == b"writing\n"
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_ends_the_process_and_leaves_only_the_old_files(writer, tmp_path, name):
    (tmp_path / "result").write_text("old")
    process, number = writer(), getattr(signal, name)
    process.send_signal(number)
    assert process.wait(60) == -number
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_run_under_nohup_survives_a_hangup(writer, tmp_path):
    process = writer("SIG_IGN")
    process.send_signal(signal.SIGHUP)
    process.communicate(timeout=60)
    assert (tmp_path / "result").read_text() == "new"


def test_a_killed_runs_folder_is_cleared_and_a_living_runs_is_not(writer, tmp_path):
    living, killed = writer(), writer()
    killed.kill()
    killed.wait()
    assert len(os.listdir(tmp_path)) == 2
    with staged(tmp_path):
        pass
    assert len(os.listdir(tmp_path)) == 1
    living.communicate(timeout=60)
    assert os.listdir(tmp_path) == ["result"]


def test_a_folder_without_a_lock_is_cleared_once_it_is_old(tmp_path):
    for name in (".wecjax-old_1234", ".wecjax-new_1234", ".wecjax-notes"):
        (tmp_path / name).mkdir()
        if "new" not in name:
            os.utime(tmp_path / name, (0, 0))
    with staged(tmp_path):
        pass
    assert sorted(os.listdir(tmp_path)) == [".wecjax-new_1234", ".wecjax-notes"]


def test_ctrl_c_waits_until_every_file_has_moved(tmp_path, monkeypatch):
    replace = Path.replace

    def interrupted(source, target):
        signal.raise_signal(signal.SIGINT)
        return replace(source, target)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), staged(tmp_path) as scratch:
        (scratch / "a").touch()
        (scratch / "b").touch()
        monkeypatch.setattr(Path, "replace", interrupted)
    signal.signal(signal.SIGINT, previous)
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]


def test_a_move_that_fails_undoes_those_before_it(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(FileNotFoundError):
        move_together([(tmp_path / "a", tmp_path / "b"), (tmp_path / "c", tmp_path / "d")])
    assert os.listdir(tmp_path) == ["a"]
