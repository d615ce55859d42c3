"""The package as a user gets it."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


def test_the_wheel_holds_every_file_and_runs_the_readmes_job_in_a_new_environment(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("XLA_FLAGS")
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT]
    subprocess.run(build, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    files = [f for f in ROOT.glob("wecjax/**/*.*") if "__pycache__" not in f.parts]
    wanted = {file.relative_to(ROOT).as_posix() for file in files} | {"wecjax/py.typed"}
    with zipfile.ZipFile(wheel) as archive:
        assert wanted <= set(archive.namelist())

    command = (ROOT / "README.md").read_text("utf-8").split("```sh\n")[1].split("\n")[0]
    assert command.count("pip install . ") == 1
    command = command.replace("pip install . ", f"pip install --quiet {wheel.name} ")
    printed = subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)
    shutil.rmtree(tmp_path / ".venv")
    assert float(printed.split("95% interval ")[1].split("%")[0]) > 10
    assert xr.load_dataset(tmp_path / "results/solution.nc").sizes["device"] == 5
    assert (tmp_path / "results/report.html").exists()
