"""A second `wecjax solve` as a whole process, beside importing its main libraries."""

import functools
import subprocess
import sys

from .cases import REFERENCE
from .timing import interleaved


def run() -> None:
    commands = ["-m", "wecjax", "solve", REFERENCE], ["-c", "import jax, equinox, xarray"]
    launch = functools.partial(subprocess.run, check=True, capture_output=True)
    calls = [functools.partial(launch, [sys.executable, *command]) for command in commands]
    solve, imports = interleaved(calls, repeats=5)
    print(f"wecjax solve {solve:.2f} s, the imports {imports:.2f} s, ratio {solve / imports:.2f}")
