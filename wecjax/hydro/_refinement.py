"""Solve a hull on finer and finer meshes, until it passes its checks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._memory import memory_limit
from ..waves import GRAVITY
from ._accuracy import Accuracy, Balance, Yardstick
from ._bem import Hull
from ._body import Body
from ._panels import Panels, matrix_bytes
from ._response import Response, Setting, balance, respond

Progress = Callable[[int, int], None]

# Limits on a finer mesh, in pairs of panels. A core evaluates about a million each second.
_MOST_PAIRS = 8e6
_MOST_PAIRS_IN_ALL = 1e8
_PROBES = 3  # frequencies at which a finer mesh is tried before it is solved at all of them


class Solution(NamedTuple):
    panels: Panels
    responses: list[Response]
    balance: Balance
    yardstick: Yardstick
    accuracy: Accuracy


def wave_bytes(settings: Sequence[Setting], panels: Panels) -> float:
    """The memory for the partial waves on these panels, and for every frequency's response."""
    waves = len(settings[0].scale) * (2 * settings[0].top + 1)
    return 16.0 * waves * (6 * len(settings) * waves + 10 * panels.sectors * panels.in_sector)


def _stacked(balances: Sequence[Balance]) -> Balance:
    return Balance(*map(np.array, zip(*balances, strict=True)))


def _solve(
    body: Body,
    panels: Panels,
    settings: Sequence[Setting],
    precise: bool,
    progress: Progress | None,
) -> Solution:
    hull, responses, balances = Hull(panels, precise), [], []
    for done, setting in enumerate(settings, 1):
        responses.append(respond(body, hull, setting))
        balances.append(balance(body, hull, setting, responses[-1]))
        if progress is not None:
            progress(done, len(settings))
    sides, omega = _stacked(balances), np.array([setting.omega for setting in settings])
    yardstick = Yardstick.of(sides, omega, np.sqrt(GRAVITY / body.shape.extent()[0]))
    return Solution(panels, responses, sides, yardstick, yardstick.measure(sides))


def _probe(body: Body, panels: Panels, settings: Sequence[Setting], coarse: Solution) -> float:
    """The error of a finer mesh, at the frequencies where the coarse one is worst."""
    worst, hull = np.argsort(coarse.accuracy.error)[-_PROBES:], Hull(panels, precise=True)
    probes = [settings[i].propagating() for i in worst]
    sides = _stacked([balance(body, hull, at, respond(body, hull, at)) for at in probes])
    return coarse.yardstick.at(worst).measure(sides).error.max()


def _affordable(panels: Panels, settings: Sequence[Setting]) -> bool:
    pairs = (panels.sectors // 2 + 1) * panels.in_sector**2
    needed = matrix_bytes(panels.in_sector, panels.sectors) + wave_bytes(settings, panels)
    quick = pairs <= min(_MOST_PAIRS, _MOST_PAIRS_IN_ALL / len(settings))
    return quick and needed <= memory_limit()


def solve_accurately(
    body: Body, panels: Panels, settings: Sequence[Setting], progress: Progress | None
) -> Solution:
    """The solution on `panels` if it passes, else on the first finer mesh that does, else the
    best that was found. One mesh serves every frequency, so that the coefficients are smooth."""
    shape, depth = body.shape, settings[0].depth
    best = _solve(body, panels, settings, False, progress)
    if best.accuracy.error.max() <= shape.tolerance and not shape.needs_refining(depth):
        return best

    wavelength = 2 * np.pi / max(setting.modes.decay[0].imag for setting in settings)
    levels = range(1, shape.refinements + 1)
    meshes = [shape.panels(wavelength, level).above_bed(depth) for level in levels]
    meshes = [mesh for mesh in meshes if _affordable(mesh, settings)]
    for finer in meshes:
        worth_probing = len(settings) > 2 * _PROBES and finer is not meshes[-1]
        if worth_probing and _probe(body, finer, settings, best) > shape.tolerance:
            continue
        solution = _solve(body, finer, settings, True, progress)
        if solution.accuracy.error.max() <= shape.tolerance:
            return solution
        best = min(best, solution, key=lambda found: found.accuracy.error.max())
    return best
