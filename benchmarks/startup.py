"""The commands as whole processes, beside the release's."""

import functools
import tempfile
from pathlib import Path

from .cases import REFERENCE
from .release import python, sources
from .timing import interleaved


def _first_solve(source: Path) -> None:
    with tempfile.TemporaryDirectory() as empty:
        python(source, "-m", "wecjax", "solve", REFERENCE, WECJAX_CACHE=empty)


def run() -> None:
    jobs = {
        "--help": lambda source: python(source, "-m", "wecjax", "--help"),
        "a first solve": _first_solve,
        "a second solve": lambda source: python(source, "-m", "wecjax", "solve", REFERENCE),
    }
    for name, job in jobs.items():
        calls = [functools.partial(job, source) for source in sources().values()]
        release, now = interleaved(calls, repeats=3)
        print(f"{name}: {now:.2f} s, the release {release:.2f} s, ratio {now / release:.2f}")
