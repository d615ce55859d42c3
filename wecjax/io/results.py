"""Results as labelled datasets. Import this module on use: xarray loads slowly."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from jaxtyping import Array

from ..control import Plan
from ..studies import Case, Optimization
from ._files import FORMAT_VERSION

UNITS = {"position": "m", "velocity": "m/s", "force": "N"}
_SAMPLES_PER_HARMONIC = 24


def plan_dataset(case: Case, plan: Plan) -> xr.Dataset:
    """One period of the motion and force, with each device's power, peaks and limits."""
    devices, period = plan.velocity.shape[1], 2 * np.pi / float(plan.omega[0])
    time = np.linspace(0, period, max(240, _SAMPLES_PER_HARMONIC * len(plan.omega)), endpoint=False)
    series, peak = plan.sampled(len(time)), plan.peak
    elevation = case.sea.realise(plan.omega, case.seed).elevation(time)
    data = xr.Dataset(
        coords={"time": ("time", time, {"units": "s"}), "device": 1 + np.arange(devices)}
    )

    def add(name: str, dims: tuple[str, ...], values: Array, units: str) -> None:
        data[name] = (dims, np.asarray(values), {"units": units})

    add("mean_power", (), plan.mean_power, "W")
    if case.uncertainty is not None:
        add("worst_case_power", (), plan.worst_case_power, "W")
    add("device_power", ("device",), plan.device_power, "W")
    add("elevation", ("time",), elevation, "m")
    add("power", ("time", "device"), (series.force * series.velocity).T, "W")
    for name, units in UNITS.items():
        add(name, ("time", "device"), getattr(series, name).T, units)
        add(f"peak_{name}", ("device",), getattr(peak, name), units)
    for name, limit in case.limits.by_device(devices).items():
        add(f"{name}_limit", ("device",), limit, UNITS[name])
    if case.positions is not None:
        add("x", ("device",), case.positions[:, 0], "m")
        add("y", ("device",), case.positions[:, 1], "m")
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
        frame = data[columns].to_dataframe(dims).assign(format_version=FORMAT_VERSION)
        frame.to_csv(folder / f"{table}.csv", float_format="%.10g")
