"""The cost of 32 vertices, beside the nominal solve of the same seas."""

import dataclasses

import equinox as eqx
import numpy as np

import wecjax
from wecjax import Uncertainty

from .cases import reference_seas
from .timing import spread, timed


def run() -> None:
    cases, solve = reference_seas(10), eqx.filter_jit(wecjax.solve)
    noise = np.random.default_rng(0).normal(size=(2, 32, 50))
    sets = {
        "delay ±0.25 s": Uncertainty(delay=[-0.25, 0.25], delay_vertices=32),
        "gain ±10% and delay ±0.1 s": Uncertainty([0.9, 1.1], [-0.1, 0.1], delay_vertices=16),
        "random errors": Uncertainty(listed=wecjax.Polytope(0.06 * (noise[0] + 1j * noise[1]))),
    }
    for name, uncertainty in sets.items():
        ratios = []
        for case in cases:
            robust = dataclasses.replace(case, uncertainty=uncertainty)
            assert solve(case).solved and solve(robust).solved
            ratios.append(timed(solve, robust, repeats=7)[1] / timed(solve, case, repeats=7)[1])
        print(f"{name}: {spread(ratios, max)}")
