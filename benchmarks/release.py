"""The first release, unpacked from git into the cache folder, to run beside this checkout."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from wecjax.io import cache_directory

from . import ROOT

COMMIT = "09fcdc8"


def sources() -> dict[str, Path]:
    folder = cache_directory() / "peers" / f"wecjax-{COMMIT}"
    if not (folder / "wecjax").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", COMMIT, "wecjax"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return {"release": folder, "now": ROOT}


def python(source: Path, *arguments: object, **variables: str) -> str:
    """What Python prints with that wecjax on its path. It starts in an empty folder."""
    environment = os.environ | {"PYTHONPATH": str(source)} | variables
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def measure(source: Path, *arguments: object) -> dict[str, Any]:
    """One of the measurements in `either.py`, in a process of its own."""
    return json.loads(python(source, "-P", ROOT / "benchmarks/either.py", *arguments))
