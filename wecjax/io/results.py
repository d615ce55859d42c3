"""Results as labelled datasets. Import this module on use: xarray loads slowly."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from jaxtyping import Array

from .._files import FORMAT_VERSION
from .._signals import Signals
from ..control import Plan
from ..qp import synthesise
from ..simulation import Trajectory
from ..studies import Case, Optimization, Trial
from .bem import Table

_SAMPLES_PER_HARMONIC = 24


def _motion_dataset(
    case: Case, time: np.ndarray, series: Signals, result: Plan | Trajectory, elevation: Array
) -> xr.Dataset:
    devices = series.force.shape[1]
    data = xr.Dataset(
        coords={"time": ("time", time, {"units": "s"}), "device": 1 + np.arange(devices)}
    )

    def add(name: str, dims: tuple[str, ...], values: Array, units: str) -> None:
        data[name] = (dims, np.asarray(values), {"units": units})

    add("mean_power", (), result.mean_power, "W")
    if case.uncertainty is not None and isinstance(result, Plan):
        add("worst_case_power", (), result.worst_case_power, "W")
    add("device_power", ("device",), result.device_power, "W")
    add("elevation", ("time",), elevation, "m")
    add(
        "power",
        ("time", "device"),
        series.force * (series.velocity - result.loss * series.force),
        "W",
    )
    for (name, units), values, peak in zip(case.units.items(), series, result.peak, strict=True):
        add(name, ("time", "device"), values, units)
        add(f"peak_{name}", ("device",), peak, units)
    for name, limit in case.limits.by_device(devices).items():
        add(f"{name}_limit", ("device",), limit, case.units[name.removeprefix("rms_")])
    if case.positions is not None:
        place = "device" if len(case.positions) == devices else "site"
        add("x", (place,), case.positions[:, 0], "m")
        add("y", (place,), case.positions[:, 1], "m")
    return data


def plan_dataset(case: Case, plan: Plan) -> xr.Dataset:
    """One period of the motion and force, with each device's power, peaks and limits."""
    count = max(240, _SAMPLES_PER_HARMONIC * len(plan.omega))
    time = np.linspace(0, 2 * np.pi / float(plan.omega[0]), count, endpoint=False)
    series = Signals(*(values.T for values in plan.sampled(count)))
    elevation = case.sea.realise(plan.omega, case.seed).elevation(time)
    data = _motion_dataset(case, time, series, plan, elevation)
    if case.pto.kinematics is not None:
        position = synthesise(plan.dof_velocity / (1j * plan.omega[:, None]), count).T
        data["dof_position"] = (("time", "dof"), np.asarray(position), {"units": "m or rad"})
    return data


def table_dataset(table: Table) -> xr.Dataset:
    """A file's coefficients as tabulated, in SI and exp(+iωt)."""
    matrix, force = ("force", "motion"), ("omega", "heading_deg", "force")
    return xr.Dataset(
        {
            "added_mass": (("omega", *matrix), table.added_mass),
            "radiation_damping": (("omega", *matrix), table.radiation_damping),
            "excitation_abs": (force, np.abs(table.excitation)),
            "excitation_phase": (force, np.angle(table.excitation)),
            "mass": (matrix, table.mass),
            "stiffness": (matrix, table.stiffness),
        },
        {
            "omega": ("omega", table.omega, {"units": "rad/s"}),
            "heading_deg": np.degrees(table.heading),
            **{axis: list(table.dofs) for axis in matrix},
        },
        {"density": table.density, "time_convention": "+iwt"},
    )


def trajectory_dataset(trial: Trial, run: Trajectory) -> xr.Dataset:
    series = Signals(run.position, run.velocity, run.force)
    elevation = trial.waves.elevation(run.time) * trial.excitation.envelope(run.time)
    data = _motion_dataset(trial.case, np.asarray(run.time), series, run, elevation)
    dof = "device" if trial.case.pto.kinematics is None else "dof"
    data["excitation"] = (("time", dof), np.asarray(run.excitation), {"units": "N"})
    if dof == "dof":
        data["dof_position"] = (("time", dof), np.asarray(run.dof_position), {"units": "m or rad"})
    data["energy"] = (("time", "device"), np.asarray(run.work.absorbed), {"units": "J"})
    return data.assign_attrs(settle=float(run.time[run.settled]))


def comparison_dataset(case: Case, runs: dict[str, Trajectory]) -> xr.Dataset:
    data = xr.Dataset(coords={"controller": list(runs)})
    for name, units in {
        "mean_power": "W",
        "reactive_power": "W",
        "peak_to_mean": "1",
        "fallbacks": "1",
        "softened": "1",
    }.items():
        data[name] = (
            "controller",
            np.array([getattr(run, name) for run in runs.values()]),
            {"units": units},
        )
    for name, units in case.units.items():
        peaks = np.array([getattr(run.peak, name).max() for run in runs.values()])
        data[f"peak_{name}"] = ("controller", peaks, {"units": units})
    return data


def gradient_dataset(case: Case, gradient: dict[str, Array]) -> xr.Dataset:
    """One row for each number in the case."""
    rows = []
    for key, value in case.parameters().items():
        for index in np.ndindex(value.shape):
            name = key + "".join(f"[{i}]" for i in index)
            rows.append((name, float(value[index]), float(gradient[key][index])))
    names, values, derivatives = map(list, zip(*rows, strict=True))
    return xr.Dataset(
        {"value": ("parameter", values), "derivative": ("parameter", derivatives)},
        coords={"parameter": names},
    )


def error_dataset(curves: dict[str, dict[str, np.ndarray]]) -> xr.Dataset:
    """Each controller's power against each kind of error."""
    data = xr.Dataset(coords={name: curve[name] for name, curve in curves.items()})
    for name, curve in curves.items():
        for kind in ("nominal", "robust"):
            data[f"{kind}_power_by_{name}"] = (name, curve[kind], {"units": "W"})
    return data


def optimization_dataset(result: Optimization) -> xr.Dataset:
    data = xr.Dataset(coords={"step": 1 + np.arange(len(result.history))})
    data["batch_power"] = ("step", result.history, {"units": "W"})
    for stage, case in (("initial", result.initial), ("final", result.final)):
        positions = np.asarray(case.positions)
        data.coords["device"] = 1 + np.arange(len(positions))
        data[f"{stage}_x"] = ("device", positions[:, 0], {"units": "m"})
        data[f"{stage}_y"] = ("device", positions[:, 1], {"units": "m"})
        if result.validation is not None:
            powers = getattr(result.validation, stage)
            data[f"{stage}_unseen_power"] = ("realisation", powers, {"units": "W"})
    return data


def save(data: xr.Dataset, folder: Path, name: str, tables: dict[str, tuple[str, ...]]) -> None:
    """Write `name`.nc, and a CSV file of the variables on each of the `tables`' dimensions."""
    stamp = {"format_version": FORMAT_VERSION, "wecjax_version": version("wecjax")}
    data.assign_attrs(stamp).to_netcdf(folder / f"{name}.nc", engine="netcdf4")
    for table, dims in tables.items():
        columns = [key for key, variable in data.data_vars.items() if variable.dims == dims]
        frame = data[columns].to_dataframe(dims).reset_index().assign(format_version=FORMAT_VERSION)
        # A spreadsheet would run a name from a user's file as a formula.
        frame = frame.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
        frame.to_csv(folder / f"{table}.csv", float_format="%.10g", index=False)
