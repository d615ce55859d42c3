"""The problems that several benchmarks share."""

import dataclasses

import equinox as eqx
import numpy as np

import wecjax

from . import TESTS

REFERENCE = TESTS / "data/pentagon.toml"


def other_phases(case: wecjax.Case, count: int) -> list[wecjax.Case]:
    """A case of listed components, then the same spectrum with other phases."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (count - 1, len(case.sea.phase)))
    return [case, *(eqx.tree_at(lambda c: c.sea.phase, case, case.sea.phase + p) for p in phases)]


def reference_seas(count: int) -> list[wecjax.Case]:
    return other_phases(wecjax.load_case(REFERENCE), count)


def cylinders(devices: int, harmonics: int, spacing: float = 16.0) -> wecjax.Case:
    """The reference's buoys, limits, spectrum and band, on a hexagonal pattern."""
    omega = wecjax.harmonic_grid(2.4 * harmonics, harmonics)
    return wecjax.Case(
        wecjax.characterise(wecjax.Cylinder(4, 4), omega, 50.0, closest=spacing),
        wecjax.Jonswap(2.0, 8.0),
        wecjax.Pattern("hexagonal", devices, spacing).positions,
        wecjax.Limits(position=2.0, velocity=2.0, force=1e6),
        viscous_damping=2000.0,
        collocation_points=8 * harmonics,
    )


def fixed_seas(case: wecjax.Case, count: int) -> list[wecjax.Case]:
    """With the hydrodynamics done, as the peers get them."""
    water = case.hydrodynamics()
    amplitude = case.sea.realise(water.omega).amplitude[:, 0]
    sea = wecjax.Components(water.omega, np.abs(amplitude), np.angle(amplitude))
    return other_phases(dataclasses.replace(case, device=water, layout=None, sea=sea), count)
