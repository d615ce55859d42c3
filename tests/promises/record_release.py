"""Write tests/data/release with the released code. Today's code must never write it.

git worktree add ../release 09fcdc8
PYTHONPATH=../release WECJAX_CACHE=../release/cache python tests/promises/record_release.py
"""

import contextlib
import json
import os
import pickle
import shutil
from pathlib import Path
from unittest import mock

import jax
from click.testing import CliRunner
from released_programs import COMMANDS, KEPT_FOLDERS, RELEASE, python_case, totals

import wecjax
from wecjax import _checkpoint
from wecjax.cli import _commands, main


class Stopped(BaseException):
    pass


def stop_half_way(done, total):
    if 2 * done >= total - 1:
        raise Stopped


@contextlib.contextmanager
def stopping_bar(label):
    yield (lambda done, total: None) if "hull" in label else stop_half_way


def invoke(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def record_command(command):
    arguments = command.split()
    name = command.removesuffix(".toml").replace(" ", "_")
    out = ["--out", f"written/{name}"] if command in KEPT_FOLDERS else []
    printed = json.loads(invoke(*arguments, "--json", *out).stdout)
    if arguments[0] in ("sweep", "optimize") and "robust" not in command:
        with mock.patch.object(_commands, "progress", stopping_bar), contextlib.suppress(Stopped):
            invoke(*arguments, "--out", f"stopped/{name}")
    return printed


def record_python(study, kind):
    case, run = python_case(kind), getattr(wecjax, study)
    with contextlib.suppress(Stopped):
        run(case, stop_half_way, checkpoint=f"stopped/python_{study}_{kind}.npz")
    return totals(run(case))


def record():
    assert not hasattr(wecjax, "Device"), "this is not the released code"
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_num_cpu_devices", 1)
    _checkpoint._INTERVAL = _checkpoint._PATIENCE = 0  # save after every step
    os.chdir(RELEASE)

    case = python_case("shape")
    shutil.copytree(Path(os.environ["WECJAX_CACHE"], "devices"), "cache/devices")
    Path("plan.pickle").write_bytes(pickle.dumps(wecjax.solve(case)))
    Path("case.pickle").write_bytes(pickle.dumps(case))

    answers = {command: record_command(command) for command in COMMANDS}
    for study in ("sweep", "optimize"):
        answers |= {f"python {study} {k}": record_python(study, k) for k in ("file", "shape")}
    lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
    Path("answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for bulky in [*Path("written").glob("*/*.png"), *Path("written").glob("*/*.html")]:
        bulky.unlink()


if __name__ == "__main__":
    record()
