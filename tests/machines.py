"""The one cylinder of the reference answers for real machines, and its drivetrain."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

import wecjax

DATA = Path(__file__).parent / "data"
TWO_PORT = {
    "gear_ratio": 40.0,
    "torque_constant": 30.0,
    "resistance": 0.5,
    "inductance": 0.2,
    "inertia": 10.0,
    "damping": 3.0,
    "stiffness": 15.0,
}
FORCE_CONSTANT = 1.5**0.5 * 30 * 40
DRAG = 25_000.0


@functools.cache
def _cylinder():
    return wecjax.load_case(DATA / "machine/cylinder.toml")


def cylinder(limits=None, drivetrain=None, **changes):
    """With the keys of its limits and of its drivetrain as dictionaries."""
    drivetrain = None if drivetrain is None else wecjax.Drivetrain(**drivetrain)
    limits = wecjax.Limits(**(limits or {}))
    return dataclasses.replace(_cylinder(), limits=limits, drivetrain=drivetrain, **changes)


def in_water(case):
    """The plant, the waves and their force."""
    water = case.hydrodynamics()
    waves = case.sea.realise(water.omega, case.seed)
    return case.plant(water), waves, water.excitation_force(waves)


def two_port(omega, velocity, force):
    """The phasors of the current and the voltage, from the two-port's equations."""
    rate = 1j * np.asarray(omega)[:, None]
    current = (force - 40**2 * (10 * rate + 3 + 15 / rate) * velocity) / FORCE_CONSTANT
    return current, FORCE_CONSTANT * velocity - (0.5 + 0.2 * rate) * current


def usage_at_instants(plan, instants):
    return max(
        (float(reading.shares(instants).max()) for reading in plan.terms.values()), default=0
    )


def pair(small_cylinder, limits, **changes):
    """Two coarse buoys on a short grid, which may move."""
    sea, layout = wecjax.Jonswap(2.0, 9.0), [[0.0, 0.0], [20.0, 5.0]]
    limits = wecjax.Limits(**limits)
    return wecjax.Case(small_cylinder, sea, layout, limits, viscous_damping=2e3, **changes)
