"""The keys of a case file that describe a simulation, and their defaults."""

import math

import numpy as np

from .._arrays import for_each_device
from .._errors import InputError, blame
from ..control import MPCSettings, SpringDamper
from ..hydro import DeviceOperators, Fleet, Hydrodynamics, dof_matrix
from ..simulation import Drag, EndStop, Force, Mooring, default_step
from ..studies import Case, Forecast, Scenario
from ..waves import GRAVITY, harmonic_grid
from . import _schema as schema
from .bem import Table

# In peak periods.
_SETTLE, _MEASURE, _RAMP, _WINDOW, _SAMPLE = 45, 30, 5, 7.5, 1 / 80
_MPC_SAMPLE = 1 / 32
_WINDOW_HARMONICS = 25
_FIT_FREQUENCIES, _MOST_FIT_FREQUENCIES = 40, 300
_END_STOP_STIFFNESS = 100.0  # times the stiffness that resonates with the waves


def _fit_grid(omega: np.ndarray, top: float, step: float) -> np.ndarray | None:
    """A grid for the radiation fit, or None if the control's own will do."""
    if omega[-1] >= 0.9 * top and omega[0] <= 1.01 * step:
        return None
    count = min(math.ceil(top / step), _MOST_FIT_FREQUENCIES)
    return harmonic_grid(2 * np.pi * count / top, count)


def shape_fit_grid(
    omega: np.ndarray, radius: float, positions: np.ndarray, available: float
) -> np.ndarray | None:
    """It reaches ka = 2.5, where damping fades, and resolves the travel time across the array
    of the slowest waves that matter, at ka = 1.5."""
    top = max(omega[-1], min(math.sqrt(2.5 * GRAVITY / radius), available))
    across = 2 * np.linalg.norm(positions - positions.mean(axis=0), axis=1).max()
    travel = 2 * across * math.sqrt(1.5 / (GRAVITY * radius))
    count = max(_FIT_FREQUENCIES, 10 * math.ceil(1.3 * top * travel / (20 * np.pi)))
    return _fit_grid(omega, top, top / count)


def table_fit_grid(omega: np.ndarray, table: Table) -> np.ndarray | None:
    """It reaches to where the damping has faded, about as finely as the file does."""
    damping = np.abs(table.radiation_damping).max(axis=(1, 2))
    peak = np.argmax(damping * (table.omega <= 2 * omega[-1]))
    # At its first fading, since what rises beyond that is mostly irregular frequencies.
    faded = (damping < 0.02 * damping[peak]) & (table.omega > table.omega[peak])
    top = max(omega[-1], table.omega[np.argmax(faded) if faded.any() else -1])
    count = int(np.clip(np.sum(table.omega <= top), _FIT_FREQUENCIES, 3 * _FIT_FREQUENCIES))
    return _fit_grid(omega, top, top / count)


def _own_masses(case: Case) -> np.ndarray:
    """Each degree of freedom's mass, without the cost of the array's hydrodynamics."""
    if isinstance(case.device, Hydrodynamics):
        masses = np.diag(case.device.mass)
    else:
        fleet = Fleet.of(case.device, len(np.asarray(case.positions)))
        masses = np.concatenate([np.diag(fleet.types[member].mass) for member in fleet.members])
    return masses if case.mass is None else np.diag(dof_matrix("mass", case.mass, len(masses)))


def _forces(
    spec: schema.Simulation, mass: np.ndarray, pto_mass: np.ndarray, case: Case
) -> tuple[list[Force], float]:
    """The optional forces, and the fastest oscillation that their springs cause."""

    def each(key: str, count: int = len(mass)) -> np.ndarray:
        return np.asarray(for_each_device(f"simulation.{key}", getattr(spec, key), count))

    forces: list[Force] = []
    spring = each("mooring_stiffness")
    if each("drag").any():
        forces.append(Drag(each("drag")))
    if spring.any() or each("mooring_damping").any():
        forces.append(Mooring(spring, each("mooring_damping")))
    fastest = np.max(spring / mass)
    if spec.end_stop is not None:
        stiffness = _END_STOP_STIFFNESS * pto_mass * (2 * np.pi / float(case.sea.peak_period)) ** 2
        if spec.end_stop_stiffness is not None:
            stiffness = each("end_stop_stiffness", len(pto_mass))
        stroke = each("end_stop", len(pto_mass))
        forces.append(EndStop(stroke, stiffness, kinematics=case.pto.kinematics))
        fastest += np.max(stiffness / pto_mass)
    return forces, math.sqrt(fastest)


def _mpc(spec: schema.Mpc, wave_period: float) -> MPCSettings:
    defaults = {
        "sample_time": float(f"{_MPC_SAMPLE * wave_period:.2g}"),
        "control_horizon": spec.prediction_horizon,
    }
    with blame("mpc"):
        return MPCSettings(**defaults | spec.model_dump(exclude_none=True))


def read_scenario(
    spec: schema.CaseFile, case: Case, for_fit: DeviceOperators | Fleet | Hydrodynamics | None
) -> Scenario:
    control, given, forecast = spec.control, spec.simulation, spec.forecast
    own, wave_period = case.device, float(case.sea.peak_period)
    period, top = 2 * np.pi / float(own.omega[0]), float((for_fit or own).omega[-1])
    settle = _SETTLE * wave_period if given.duration is None else 0.6 * given.duration
    settle = float(f"{settle:.3g}") if given.settle is None else given.settle
    whole_periods = period * max(1, round(_MEASURE * wave_period / period))
    duration = given.duration or round(settle + whole_periods, 4)
    if settle >= duration:
        raise InputError(f"simulation.settle is {settle:g} s. Make it less than the duration.")

    window = control.window or float(f"{_WINDOW * wave_period:.3g}")
    harmonics = round(_WINDOW_HARMONICS * window / (_WINDOW * wave_period))
    harmonics = control.window_harmonics or max(
        1, min(harmonics, int(1.001 * top * window / (2 * np.pi)))
    )
    sample_time = control.sample_time or float(f"{_SAMPLE * wave_period:.1g}")
    if 10 * sample_time > window:
        raise InputError("control.sample_time must be under a tenth of control.window. Lower it.")

    mass, rows = _own_masses(case), case.pto.kinematics
    pto_mass = mass if rows is None else 1 / (np.asarray(rows) ** 2 @ (1 / mass))
    forces, fastest = _forces(given, mass, pto_mass, case)
    gains = None
    if control.damping is not None:
        gains = SpringDamper(control.damping, control.stiffness)
        for key in ("damping", "stiffness"):
            for_each_device(f"control.{key}", getattr(control, key), len(pto_mass))
    return Scenario(
        controller=control.kind,
        duration=duration,
        settle=settle,
        ramp=min(_RAMP * wave_period, settle) if given.ramp is None else given.ramp,
        step=given.step or default_step(max(top, fastest, control.tracking)),
        forces=tuple(forces),
        saturation=for_each_device("simulation.saturation", given.saturation, len(pto_mass)),
        forecast=Forecast(
            causal=forecast.kind == "causal", **forecast.model_dump(exclude={"kind"})
        ),
        tracking=control.tracking,
        window=window,
        window_harmonics=harmonics,
        window_tolerance=control.window_tolerance,
        sample_time=sample_time,
        mpc=_mpc(spec.mpc, wave_period),
        poles=given.poles,
        compare=tuple(kind for kind in dict.fromkeys(given.compare) if kind != control.kind),
        device=for_fit,
        gains=gains,
        in_time=control.in_time,
    )
