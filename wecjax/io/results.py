"""Results as labelled datasets. Import this module on use: xarray loads slowly."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from jaxtyping import Array

from .._files import FORMAT_VERSION
from .._interrupts import uninterrupted
from .._signals import Signals
from ..control import Plan
from ..qp import Status, synthesise
from ..simulation import Trajectory
from ..studies import Case, Optimization, Sweep, Trial, climate_of, elasticities
from ..waves import YEAR
from .bem import Table

_SAMPLES_PER_HARMONIC = 24
_BINS = 0.5, 1.0  # m and s, for records
_NETCDF_OVERHEAD = 100_000  # bytes, at most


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
    """One period of the motion and force, with each device's power, peaks and limits.

    Args:
        case: The case that was solved.
        plan: Its optimal control.
    """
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
    """A file's coefficients as tabulated, in SI and exp(+iωt).

    Args:
        table: What a BEM solver's file holds.
    """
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
    """A simulation's motion, forces and absorbed energy at every step.

    Args:
        trial: The array and its waves.
        run: Their simulation under one controller.
    """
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
    """The power and the peaks under each controller.

    Args:
        case: The case that was simulated.
        runs: Each controller's name and its simulation.
    """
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


def gradient_dataset(case: Case, power: float, gradient: dict[str, Array]) -> xr.Dataset:
    """One row for each number in the case.

    Args:
        case: The case that was differentiated.
        power: Its power, in W.
        gradient: Each key's derivative, in W per unit of the key.
    """
    values = case.parameters()
    names = [
        key + "".join(f"[{i}]" for i in at)
        for key in values
        for at in np.ndindex(values[key].shape)
    ]
    columns = {
        "value": values,
        "derivative": gradient,
        "elasticity": elasticities(case, power, gradient),
    }
    return xr.Dataset(
        {
            name: ("parameter", np.concatenate([np.ravel(column[key]) for key in values]))
            for name, column in columns.items()
        },
        coords={"parameter": names},
    )


def error_dataset(curves: dict[str, dict[str, np.ndarray]]) -> xr.Dataset:
    """Each controller's power against each kind of error.

    Args:
        curves: For each kind of error, its values under its own name, and the "nominal" and
            "robust" powers in W.
    """
    data = xr.Dataset(coords={name: curve[name] for name, curve in curves.items()})
    for name, curve in curves.items():
        for kind in ("nominal", "robust"):
            data[f"{kind}_power_by_{name}"] = (name, curve[kind], {"units": "W"})
    return data


def optimization_dataset(result: Optimization) -> xr.Dataset:
    """A search's history, and its first and last designs in unseen seas.

    Args:
        result: What `optimize` returned.
    """
    starts, steps = result.history.shape
    data = xr.Dataset(coords={"start": 1 + np.arange(starts), "step": 1 + np.arange(steps)})
    data["batch_objective"] = (("start", "step"), result.history)
    for stage, case in (("initial", result.initial), ("final", result.final)):
        if case.positions is not None:
            data.coords["device"] = 1 + np.arange(len(case.positions))
            for axis, values in zip("xy", np.asarray(case.positions).T, strict=True):
                data[f"{stage}_{axis}"] = ("device", values, {"units": "m"})
        appraisal = getattr(result.validation, stage)
        data[f"{stage}_unseen_power"] = ("realisation", appraisal.terms, {"units": "W"})
        data[f"{stage}_objective"] = appraisal.objective
    return data


def _power_matrix(data: xr.Dataset, period: str, binned: bool) -> xr.Dataset:
    """Means by height and period, over headings or over the records in each bin."""
    labels = {"hs_bin": data.hs.values.round(4), "period_bin": data[period].values.round(4)}
    if binned:
        labels = {
            axis: (labels[axis] // size + 0.5) * size
            for axis, size in zip(labels, _BINS, strict=True)
        }
    (rows, row), (columns, column) = (np.unique(v, return_inverse=True) for v in labels.values())

    def total(values: np.ndarray) -> np.ndarray:
        table = np.zeros((len(rows), len(columns)))
        np.add.at(table, (row, column), values)
        return table

    weight, axes = data.weight.values, tuple(labels)
    occurrence, harvest = total(weight), total(weight * data.state_power.values)
    often = np.where(occurrence > 0, occurrence, np.nan)
    return xr.Dataset(
        {
            "occurrence": (axes, occurrence, {"units": "1"}),
            "power_matrix": (axes, harvest / often, {"units": "W"}),
            "energy_matrix": (axes, YEAR * harvest, {"units": "J"}),
            "failed_matrix": (axes, total(weight * (data.status.values != 0).mean(axis=1)) / often),
        },
        {
            "hs_bin": ("hs_bin", rows, {"units": "m"}),
            "period_bin": ("period_bin", columns, {"units": "s", "long_name": period.capitalize()}),
        },
    )


def sweep_dataset(sweep: Sweep) -> xr.Dataset:
    """A sweep by state and realisation, as a power matrix, and in total.

    Args:
        sweep: What `sweep` returned.
    """
    climate, each = climate_of(sweep.case), ("state", "realisation")
    count = np.arange(sweep.power.size).reshape(sweep.power.shape)
    data = xr.Dataset(coords={"state": np.arange(len(climate)), "realisation": count[0]})
    for name, values in sweep.labels.items():
        data[name] = (
            "state",
            values,
            {"units": {"hs": "m", "heading_deg": "degree"}.get(name, "s")},
        )
    if climate.times:
        data["time"] = ("state", list(climate.times))
    data["weight"], data["operating"] = ("state", sweep.weights), ("state", sweep.operating)
    data["wave_power"] = ("state", sweep.wave_power, {"units": "W/m"})
    data["state_power"] = ("state", np.nan_to_num(sweep.power).mean(axis=1), {"units": "W"})
    data["state_capture_width"] = (data.state_power / data.wave_power).assign_attrs(units="m")
    alone = xr.DataArray(sweep.isolated_power.sum(axis=1), dims="state")
    data["state_q_factor"] = sweep.worst_case_power.sum(axis=1) / alone.where(alone != 0)
    data["seed"] = (each, sweep.case.seed + count)
    data["status"] = (
        each,
        sweep.status,
        {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(Status.__members__)},
    )
    for name in ("power", "worst_case_power", "isolated_power"):
        data[name] = (each, getattr(sweep, name), {"units": "W"})
    for name in sweep.usage:
        data[f"{name}_usage"], data[f"{name}_binding"] = (
            (each, sweep.usage[name]),
            (each, sweep.binding[name]),
        )
    totals = {"mean_power": "W", "annual_energy": "J", "sampling_error": "J", "capture_width": "m"}
    for name, units in {**totals, "q_factor": "1", "failed_share": "1"}.items():
        data[name] = ((), getattr(sweep, name), {"units": units})
    binned = (
        bool(climate.times)
        or len(np.unique(data.hs)) * len(np.unique(data[climate.period])) > 10**4
    )
    return data.merge(_power_matrix(data, climate.period, binned))


def _write_netcdf(data: xr.Dataset, path: Path) -> None:
    try:
        with uninterrupted():  # Ctrl-C could leave xarray waiting for a lock of its own
            data.to_netcdf(path, engine="netcdf4")
    except (RuntimeError, OSError) as error:
        # The library hides the system's reason, such as a full disk. A plain write reveals it.
        with path.open("ab") as file:
            file.write(bytes(data.nbytes + _NETCDF_OVERHEAD))
        raise OSError(str(error)) from error


def save(data: xr.Dataset, folder: Path, name: str, tables: dict[str, tuple[str, ...]]) -> None:
    """Write a dataset as NetCDF, and parts of it as CSV.

    Args:
        data: The results.
        folder: The folder to write to.
        name: The NetCDF file's name, without .nc.
        tables: Each CSV file's name, without .csv, and the dimensions of the variables it holds.
    """
    stamp = {"format_version": FORMAT_VERSION, "wecjax_version": version("wecjax")}
    _write_netcdf(data.assign_attrs(stamp), folder / f"{name}.nc")
    for table, dims in tables.items():
        columns = [key for key, variable in data.data_vars.items() if variable.dims == dims]
        frame = data[columns].to_dataframe(dims).reset_index().assign(format_version=FORMAT_VERSION)
        # A spreadsheet would run a name from a user's file as a formula.
        frame = frame.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
        frame.to_csv(folder / f"{table}.csv", float_format="%.10g", index=False)
