"""The bundled farm of 100 devices over 27 sea states, as one command with an empty cache."""

import json
import tempfile

from . import ROOT
from .release import python
from .timing import timed


def run() -> None:
    with tempfile.TemporaryDirectory() as empty:
        command = "-m", "wecjax", "optimize", "--example", "farm", "--json"
        printed, seconds = timed(lambda: python(ROOT, *command, WECJAX_CACHE=empty))
    found = json.loads(printed)
    validation, grid = found["validation"], found["grid"]
    print(f"{validation['final_power'] / 1e6:.3f} MW in {seconds / 60:.1f} minutes")
    for name, gain, (low, high) in (
        ("the start", validation["gain"], validation["gain_interval"]),
        ("the best grid", grid["final_gain"], grid["final_gain_interval"]),
    ):
        print(f"over {name}: {gain:+.2%}, with a 95% interval of {low:+.2%} to {high:+.2%}")
