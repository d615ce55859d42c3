"""The peers, installed on first use into wecjax's cache folder and never beside the package."""

import importlib
import subprocess
import sys
from pathlib import Path

from wecjax.io import cache_directory

_FOLDER = cache_directory() / "peers"
_SOLVERS = (
    "piqp",
    "daqp",
    "clarabel",
    "osqp",
    "qpax",
    "cma",
    "casadi",
    "joblib",
    "jinja2",
    "markupsafe",
    "cffi",
    "pycparser",
)


def _once(folder: Path, *commands: list[object]) -> None:
    if not (folder / "installed").exists():
        print(f"Installing peers into {folder}", flush=True)
        for command in commands:
            subprocess.run(list(map(str, command)), check=True)
        (folder / "installed").touch()


def add_solvers() -> None:
    """They share this process, and its NumPy, SciPy and JAX."""
    folder = _FOLDER / "solvers"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--no-deps"]
    _once(folder, [*pip, "--target", folder, *_SOLVERS])
    sys.path.append(str(folder))
    importlib.invalidate_caches()


def wecopttool_python() -> Path:
    """WecOptTool is under the GPL and needs Capytaine 2, so it has an environment of its own."""
    folder = _FOLDER / "wecopttool"
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    install = [python, "-m", "pip", "install", "--quiet", "wecopttool==3.3.0"]
    _once(folder, [sys.executable, "-m", "venv", folder], install)
    return python
