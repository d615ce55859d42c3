"""One cylinder against WecOptTool 3.3, on the same coefficients, seas, limits and instants."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import xarray as xr

import wecjax

from . import TESTS
from .cases import other_phases
from .peers import wecopttool_python
from .solver import solve
from .timing import interleaved, spread, timed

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


def wecopttool(cases: list[wecjax.Case], folder: Path, matched: bool) -> list[dict[str, float]]:
    plant = cases[0].plant(water := cases[0].hydrodynamics())
    np.savez(
        folder / "problem.npz",
        omega=water.omega,
        added_mass=water.added_mass,
        damping=plant.impedance.real,
        excitation=water.excitation(np.zeros((len(water.omega), 1))),
        mass=plant.mass,
        stiffness=plant.stiffness,
        limits=list(cases[0].limits.given().values()),
        loss=plant.loss[0],
        matched=matched,
        optima=[solve(_without_last_harmonic(c) if matched else c).mean_power for c in cases],
        amplitudes=[case.sea.realise(water.omega).amplitude[:, 0] for case in cases],
    )
    script = Path(__file__).with_name("wecopttool_run.py")
    command = [wecopttool_python(), "-P", script, folder / "problem.npz"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return [json.loads(line) for line in output.splitlines() if line.startswith(b"{")]


def _agreement(case: wecjax.Case, folder: Path) -> None:
    for loss in (None, LOSS):
        lossy = dataclasses.replace(case, pto=wecjax.PTO(loss=loss))
        ours = float(wecjax.solve(lossy).mean_power)
        theirs = wecopttool([lossy], folder, matched=False)[0]["power"]
        print(f"loss {loss or 0:g}, unmatched: wecjax {ours:.1f} W, WecOptTool {theirs:.1f} W")


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = write_case(folder := Path(scratch))
        cases = other_phases(wecjax.load_case(path), 10)
        _agreement(cases[0], folder)
        solve((shorter := [_without_last_harmonic(case) for case in cases])[0])
        ours = [timed(solve, case, repeats=9) for case in shorter]
        theirs = wecopttool(cases, folder, matched=True)
        pairs = list(zip(ours, theirs, strict=True))
        print(f"wecjax {spread([1e3 * seconds for _, seconds in ours], max)} ms")
        print(f"WecOptTool {spread([peer['seconds'] for peer in theirs], max)} s")
        print(f"ratio: {spread([peer['seconds'] / seconds for (_, seconds), peer in pairs], min)}")
        gaps = (peer["power"] / plan.mean_power - 1 for (plan, _), peer in pairs)
        print("WecOptTool's power against ours:", *(f"{gap:+.4%}" for gap in gaps))

        command = [sys.executable, "-m", "wecjax", "solve", path, "--json"]
        cold = {**os.environ, "WECJAX_CACHE": str(folder / "empty")}

        def first_run() -> None:
            subprocess.run(command, env=cold, check=True, capture_output=True)
            shutil.rmtree(folder / "empty")

        first, peer = interleaved(
            [first_run, lambda: wecopttool(cases[:1], folder, True)], repeats=2
        )
        print(f"whole first process: wecjax {first:.1f} s, WecOptTool {peer:.1f} s")
