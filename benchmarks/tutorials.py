"""The devices of WecOptTool's tutorials in both tools, and variants that cover other features."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import equinox as eqx
import numpy as np
from tutorial_devices import WAVEBOT_DRIVETRAIN, Problem, aquaharmonics, lupa, pioneer, wavebot

import wecjax

from . import ROOT
from .timing import timed
from .wecopttool_peer import described, wecopttool

PEER = "WecOptTool"
SAMPLES = Path(os.environ.get("WECJAX_SAMPLES", ROOT.parent / "shared/samples"))
LUPA_FILE = SAMPLES / "wecopttool/lupa/bem.nc"
WAVEBOT_DRAG = 1025 * np.pi * 0.88**2 / 2  # for a drag coefficient of 1


class Row(NamedTuple):
    name: str
    problem: Problem
    structured: bool = False
    clipped: bool = False


def _limited(problem: Problem, **limits: float) -> Problem:
    return dataclasses.replace(problem, limits=wecjax.Limits(**limits))


def rows() -> Iterator[Row]:
    """The variants' ratings are low enough to bind, which most of the tutorials' do not."""
    yield Row("WaveBot, mechanical power", wavebot(drivetrain=None))
    yield Row("WaveBot", wavebot())
    yield Row("WaveBot, drag", wavebot(drag=WAVEBOT_DRAG))
    yield Row("WaveBot, cubic spring", wavebot(cubic_stiffness=1e6))
    rubbing = dataclasses.replace(WAVEBOT_DRIVETRAIN, friction=5.0)
    yield Row("WaveBot, Coulomb friction", _limited(wavebot(rubbing), generator_force=600.0))
    yield Row("WaveBot, spring and damper", wavebot(), structured=True)
    yield Row("WaveBot, the same clipped", wavebot(drivetrain=None), structured=True, clipped=True)
    yield Row("AquaHarmonics", aquaharmonics())
    yield Row("AquaHarmonics, mean force", aquaharmonics(mean_force=True))
    yield Row("AquaHarmonics, small generator", aquaharmonics(torque=50.0, power=4e3))
    if LUPA_FILE.exists():
        yield Row("LUPA", lupa(LUPA_FILE))
        storm = lupa(LUPA_FILE, hs=0.21, tp=3.09)
        small = _limited(storm, position=0.08, velocity=0.2, force=250.0, rms_force=100.0)
        yield Row("LUPA, small generator", small)
    else:
        print(f"LUPA is left out: {LUPA_FILE} is absent, and WECJAX_SAMPLES names its folder.")
    yield Row("Pioneer", pioneer())


def _tuned(problem: Problem, clipped: bool) -> wecjax.Motion:
    plant, waves, limits = problem.plant, problem.waves, problem.limits
    gains = wecjax.optimal_gains(
        plant, waves, limits, reactive=True, clipped=clipped, collocation_points=problem.instants
    )
    excitation = plant.hydrodynamics.excitation_force(waves)
    return gains.steady_state(plant, excitation, terms=limits.terms())


def _solver(row: Row) -> Callable[[Problem], wecjax.Motion]:
    tuned = functools.partial(_tuned, clipped=row.clipped)
    return eqx.filter_jit(tuned if row.structured else Problem.solve)


def _binding(motion: wecjax.Motion, instants: int) -> str:
    reached = {name: reading.shares(instants).max() for name, reading in motion.terms.items()}
    return ", ".join(name for name, share in reached.items() if share > 0.999) or "none"


def compare(listed: list[Row]) -> None:
    ours, problems = [], []
    for row in listed:
        (solve := _solver(row))(row.problem)
        motion, seconds = timed(solve, row.problem, repeats=15)
        ours.append((motion, seconds))
        control = {"structured": row.structured, "clipped": row.clipped}
        problems.append(described(row.problem, motion, "search", **control))
    theirs = wecopttool(problems)
    print(f"| Problem | Binding | wecjax, W | {PEER}, W | Gap | wecjax, ms | {PEER}, ms | Ratio |")
    print("|---" * 8 + "|")
    for row, (motion, seconds), peer in zip(listed, ours, theirs, strict=True):
        power = float(motion.device_power.sum())
        print(
            f"| {row.name} | {_binding(motion, row.problem.instants)} "
            f"| {power:.7g} | {peer['power']:.7g} | {power / peer['power'] - 1:+.4%} "
            f"| {1e3 * seconds:.1f} | {1e3 * peer['seconds']:.1f} "
            f"| {peer['seconds'] / seconds:.1f} |"
        )


def run() -> None:
    with warnings.catch_warnings():
        # LUPA's file needs repairs, and its pitch is unstable. Both tools get the same numbers.
        warnings.filterwarnings("ignore", ".*repaired the coefficients|.*statically unstable")
        listed = list(rows())
    compare(listed)
