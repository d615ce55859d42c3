"""Motions in time: one period of a steady one, or a whole simulation."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr

from ..._signals import Signals
from ...control import Motion, Plan
from ...qp import Status, synthesise
from ...simulation import Sinusoids, Trajectory
from ...studies import (
    Case,
    ControllerComparison,
    TermRecord,
    further_series,
    instants_shown,
    motion_terms,
    run_terms,
    signal_units,
    units_of,
)
from ._terms import add_terms

_ASSUMED_UNITS = "Units are those of a translation. A PTO that turns has rad and N·m instead."
_SERIES = ("position", "velocity", "force", "power", "energy")


def _add(data: xr.Dataset, name: str, dims: tuple[str, ...], values: Any, units: str) -> None:
    data[name] = (dims, np.asarray(values), {"units": units})


def _in_time(
    case: Case | None, time: np.ndarray, series: Signals, result: Motion | Trajectory
) -> xr.Dataset:
    devices, each = series.force.shape[1], ("time", "device")
    data = xr.Dataset(
        coords={"time": ("time", time, {"units": "s"}), "device": 1 + np.arange(devices)},
        attrs={"comment": _ASSUMED_UNITS} if case is None else {},
    )
    power = np.asarray(result.device_power)
    _add(data, "mean_power", (), getattr(result, "mean_power", power.sum()), "W")
    _add(data, "device_power", ("device",), power, "W")
    if case is not None:
        elevation = case.sea.realise(case.omega, case.seed).elevation(time)
        _add(data, "elevation", ("time",), elevation, "m")
    delivered = result.power if isinstance(result, Trajectory) else result.power(len(time)).T
    _add(data, "power", each, delivered, "W")
    if result.power_flow is not None:
        data.coords["flow"] = list(result.power_flow._fields)
        _add(data, "power_flow", ("flow",), result.power_flow, "W")
    for (name, units), values, peak in zip(
        units_of(case).items(), series, result.peak, strict=True
    ):
        _add(data, name, each, values, units)
        _add(data, f"peak_{name}", ("device",), peak, units)
    if case is not None and case.positions is not None:
        place = "device" if len(case.positions) == devices else "site"
        _add(data, "x", (place,), case.positions[:, 0], "m")
        _add(data, "y", (place,), case.positions[:, 1], "m")
    return data


def _add_signals(
    data: xr.Dataset, result: Motion | Trajectory, case: Case | None, terms: dict[str, TermRecord]
) -> None:
    """The terms, and any of the drivetrain's signals that no term shows under its name."""
    for name, values in further_series(result).items():
        if name not in terms and name != "relative_position":
            _add(data, name, ("time", "device"), values, signal_units(case)[name])
    add_terms(data, terms)


def _stacked(dataset_of: Callable[[Any], xr.Dataset], result: Any, axes: int) -> xr.Dataset:
    """A batch from `vmap` or `evaluate`. Its last axis is "batch", and the one before "batch_2"."""
    shared = {}
    if isinstance(result, Motion) and result.omega.ndim == 1:  # as `evaluate` leaves them
        shared = {"omega": result.omega, "loss": result.loss, "mean": result.mean}
        result = dataclasses.replace(result, **dict.fromkeys(shared))
    members: list[xr.Dataset] = []
    for index in range(len(result.force)):
        member = jax.tree.map(lambda leaf, index=index: np.asarray(leaf)[index], result)
        members.append(dataset_of(dataclasses.replace(member, **shared) if shared else member))
    axis = "batch" if axes == 1 else f"batch_{axes}"
    return xr.concat(members, axis, data_vars="all", coords="minimal", join="outer")


def _has_kinematics(case: Case | None, at_ptos: Any, at_dofs: Any) -> bool:
    if case is not None:
        return case.pto.kinematics is not None
    return at_ptos.shape != at_dofs.shape or not np.allclose(at_ptos, at_dofs, equal_nan=True)


def _add_plan(data: xr.Dataset, plan: Plan, case: Case | None) -> None:
    data["status"] = ((), int(plan.status), status_flags())
    data.attrs["optimum"] = plan.optimum
    robust = plan.vertex_weights.size > 0 if case is None else case.uncertainty is not None
    if robust:
        _add(data, "worst_case_power", (), plan.worst_case_power, "W")
    if plan.objective is not None and any(t.weight is not None for t in plan.terms.values()):
        _add(data, "objective", (), plan.objective, "W")
    if _has_kinematics(case, plan.velocity, plan.dof_velocity):
        position = synthesise(plan.dof_velocity / (1j * plan.omega[:, None]), len(data.time))
        position += 0 if plan.dof_mean is None else plan.dof_mean[:, None]
        _add(data, "dof_position", ("time", "dof"), position.T, "m or rad")


def status_flags() -> dict[str, Any]:
    return {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(Status.__members__)}


def motion_dataset(motion: Motion, case: Case | None) -> xr.Dataset:
    """One period of the motion and force, with each device's power, peaks, limits and terms."""
    if motion.force.ndim > 2:
        # The case's sea and layout need not be those of each member.
        data = _stacked(lambda one: motion_dataset(one, case), motion, motion.force.ndim - 2)
        return data.drop_vars(["elevation", "x", "y"], errors="ignore")
    count = instants_shown(motion)
    time = np.linspace(0, 2 * np.pi / float(motion.omega[0]), count, endpoint=False)
    series = Signals(*(values.T for values in motion.sampled(count)))
    data = _in_time(case, time, series, motion)
    if isinstance(motion, Plan):
        _add_plan(data, motion, case)
    _add_signals(data, motion, case, motion_terms(motion, case))
    return data


def trajectory_dataset(run: Trajectory, case: Case | None) -> xr.Dataset:
    """A simulation's motion, forces and absorbed energy at every step."""
    if run.force.ndim > 2:
        data = _stacked(lambda one: trajectory_dataset(one, case), run, run.force.ndim - 2)
        return data.drop_vars(["elevation", "x", "y"], errors="ignore")
    data = _in_time(case, np.asarray(run.time), Signals(run.position, run.velocity, run.force), run)
    if case is not None:
        rising = Sinusoids(case.omega, jnp.zeros((len(case.omega), 1), complex), case.scenario.ramp)
        data.elevation.values = data.elevation.values * np.asarray(rising.envelope(run.time))
    if _has_kinematics(case, run.position, run.dof_position):
        _add(data, "excitation", ("time", "dof"), run.excitation, "N or N·m")
        _add(data, "dof_position", ("time", "dof"), run.dof_position, "m or rad")
    else:
        _add(data, "excitation", ("time", "device"), run.excitation, units_of(case)["force"])
    _add(data, "energy", ("time", "device"), run.work.absorbed, "J")
    _add_signals(data, run, case, run_terms(run, case))
    return data.assign_attrs(settle=float(run.time[run.settled]))


def comparison_dataset(comparison: ControllerComparison) -> xr.Dataset:
    """The power and the peaks under each controller."""
    runs, each = comparison.runs.values(), ("controller",)
    data = xr.Dataset(coords={"controller": list(comparison.runs)})
    for name in ("mean_power", "reactive_power", "peak_to_mean", "fallbacks", "softened"):
        units = "W" if name.endswith("_power") else "1"
        _add(data, name, each, [getattr(run, name) for run in runs], units)
    for name, units in units_of(comparison.case).items():
        _add(data, f"peak_{name}", each, [getattr(run.peak, name).max() for run in runs], units)
    return data


def comparison_series(comparison: ControllerComparison) -> xr.Dataset:
    """Every controller's motion, interpolated to the time steps of the first."""
    runs = [trajectory_dataset(run, comparison.case) for run in comparison.runs.values()]
    aligned = [run[list(_SERIES)].interp(time=runs[0].time) for run in runs]
    series = xr.concat(aligned, "controller", data_vars="all", coords="minimal", join="override")
    return series.assign_coords(controller=list(comparison.runs))
