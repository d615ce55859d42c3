"""One cylinder against WecOptTool 3.3, on the same coefficients, seas, limits and instants."""

import dataclasses
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import xarray as xr
from tutorial_devices import Problem

import wecjax

from . import TESTS
from .cases import other_phases
from .solver import solve
from .timing import interleaved, spread, timed
from .wecopttool_peer import described, wecopttool

LOSS = 2e-7


def write_case(folder: Path) -> Path:
    """The reference case, with the first buoy's own coefficients alone."""
    data = xr.load_dataset(TESTS / "data/pentagon.nc")
    data.isel(radiating_dof=[0], influenced_dof=[0]).to_netcdf(folder / "pentagon.nc")
    for name in ("pentagon.toml", "sea.csv"):
        (folder / name).write_bytes((TESTS / "data" / name).read_bytes())
    return folder / "pentagon.toml"


def _without_last_harmonic(case: wecjax.Case) -> wecjax.Case:
    """WecOptTool gives that harmonic a position and no velocity, so a matched pair has none."""
    water, count = case.hydrodynamics(), len(case.sea.omega)
    water, sea = jax.tree.map(
        lambda x: x[:-1] if np.shape(x)[:1] == (count,) else x, (water, case.sea)
    )
    return dataclasses.replace(case, device=water, sea=sea)


def _problem(case: wecjax.Case) -> Problem:
    water = case.hydrodynamics()
    waves = case.sea.realise(water.omega)
    return Problem(case.plant(water), waves, case.collocation_points, case.limits)


def _agreement(case: wecjax.Case) -> None:
    for loss in (None, LOSS):
        lossy = dataclasses.replace(case, pto=wecjax.PTO(loss=loss))
        plan = wecjax.solve(lossy)
        (peer,) = wecopttool([described(_problem(lossy), plan, "none", matched=False)])
        ours, theirs = float(plan.mean_power), peer["power"]
        print(f"loss {loss or 0:g}, unmatched: wecjax {ours:.1f} W, WecOptTool {theirs:.1f} W")


def _compiled(cases: list[wecjax.Case]) -> None:
    """Neither time includes compilation."""
    solve(cases[0])
    ours = [timed(solve, case, repeats=9) for case in cases]
    problems = [
        described(_problem(case), plan, "as_before" if number else "search")
        for number, (case, (plan, _)) in enumerate(zip(cases, ours, strict=True))
    ]
    pairs = list(zip(ours, theirs := wecopttool(problems), strict=True))
    print(f"wecjax {spread([1e3 * seconds for _, seconds in ours], max)} ms")
    print(f"WecOptTool {spread([peer['seconds'] for peer in theirs], max)} s")
    print(f"ratio: {spread([peer['seconds'] / seconds for (_, seconds), peer in pairs], min)}")
    gaps = (peer["power"] / plan.mean_power - 1 for (plan, _), peer in pairs)
    print("WecOptTool's power against ours:", *(f"{gap:+.4%}" for gap in gaps))


def _first_process(path: Path, case: wecjax.Case) -> None:
    command = [sys.executable, "-m", "wecjax", "solve", path, "--json"]
    cold = {**os.environ, "WECJAX_CACHE": str(empty := path.with_name("empty"))}
    problem = described(_problem(case), solve(case), "none")

    def first_run() -> None:
        subprocess.run(command, env=cold, check=True, capture_output=True)
        shutil.rmtree(empty)

    first, peer = interleaved([first_run, lambda: wecopttool([problem])], repeats=2)
    print(f"whole first process: wecjax {first:.1f} s, WecOptTool {peer:.1f} s")


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = write_case(Path(scratch))
        cases = other_phases(wecjax.load_case(path), 10)
        _agreement(cases[0])
        _compiled(shorter := [_without_last_harmonic(case) for case in cases])
        _first_process(path, shorter[0])
