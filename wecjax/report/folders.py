"""The files that `--out` writes. Import this module on use: xarray and Matplotlib load slowly."""

import base64
from pathlib import Path

import jinja2
import numpy as np
from jaxtyping import Array
from matplotlib.figure import Figure

from ..control import Plan
from ..hydro import Hydrodynamics
from ..io import FORMAT_VERSION, Table, health, results
from ..simulation import Trajectory
from ..studies import Case, Optimization, Sweep, Trial
from . import _figures as figures
from ._inspection import nearest_heading
from ._robustness import Robustness
from .text import Blocks, Headline

_MOTION_TABLES = {"series": ("time", "device"), "devices": ("device",)}
_PERIODS_SHOWN = 16


def _draw(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=130, metadata={"format_version": str(FORMAT_VERSION)})


def write_plan(folder: Path, case: Case, plan: Plan) -> None:
    """The files of `solve`.

    Args:
        folder: The folder to write to.
        case: The case that was solved.
        plan: Its optimal control.
    """
    data = results.plan_dataset(case, plan)
    results.save(data, folder, "solution", _MOTION_TABLES)
    _draw(figures.motion_figure(data), folder / "motion.png")
    if (uncertainty := case.uncertainty) is not None:
        curves = Robustness(case, uncertainty, plan).curves()
        tables = {f"power_by_{name}": (name,) for name in curves}
        results.save(results.error_dataset(curves), folder, "robustness", tables)
        ranges = {name: getattr(uncertainty, name) for name in curves.keys() - {"listed"}}
        figure = figures.robustness_figure(curves, ranges, float(plan.worst_case_power))
        _draw(figure, folder / "robustness.png")


def write_sensitivity(folder: Path, case: Case, power: float, gradient: dict[str, Array]) -> None:
    """The files of `sensitivity`.

    Args:
        folder: The folder to write to.
        case: The case that was differentiated.
        power: Its power, in W.
        gradient: Each key's derivative, in W per unit of the key.
    """
    data = results.gradient_dataset(case, power, gradient)
    results.save(data, folder, "sensitivity", {"gradient": ("parameter",)})
    _draw(figures.tornado_figure(data), folder / "sensitivity.png")


def write_optimization(folder: Path, result: Optimization) -> None:
    """The files of `optimize`, apart from the design's case file.

    Args:
        folder: The folder to write to.
        result: What `optimize` returned.
    """
    case, data = result.final, results.optimization_dataset(result)
    tables: dict[str, tuple[str, ...]] = {"convergence": ("start", "step")}
    write_plan(folder, case, result.final_plan)
    if not isinstance(case.device, Hydrodynamics):
        tables["layout"] = ("device",)
        radius, heading = float(case.device.radius), float(case.sea.heading)
        _draw(figures.layout_figure(data, radius, heading, case.search), folder / "layout.png")
    results.save(data, folder, "optimization", tables)
    _draw(figures.convergence_figure(data, str(case.search.objective)), folder / "convergence.png")


def write_sweep(folder: Path, sweep: Sweep) -> None:
    """The files of `sweep`.

    Args:
        folder: The folder to write to.
        sweep: What `sweep` returned.
    """
    data = results.sweep_dataset(sweep)
    tables = {
        "sea_states": ("state",),
        "seas": data.power.dims,
        "power_matrix": data.occurrence.dims,
    }
    results.save(data, folder, "sweep", {k: tuple(map(str, v)) for k, v in tables.items()})
    _draw(figures.matrix_figure(data), folder / "power_matrix.png")


def write_page(folder: Path, title: str, blocks: Blocks, warnings: list[str], source: str) -> None:
    """report.html, which holds the text and every figure in `folder`.

    Args:
        folder: The folder to write to.
        title: The page's heading.
        blocks: The text and tables of the results.
        warnings: The sentences to show above them.
        source: The case file's text, or an empty string.
    """
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.tests["headline"] = lambda block: isinstance(block, Headline)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    drawn = sorted(folder.glob("*.png"), key=lambda file: (file.stem != "layout", file.stem))
    page = template.render(
        title=title,
        blocks=blocks,
        warnings=warnings,
        source=source,
        figures={file.stem: base64.b64encode(file.read_bytes()).decode() for file in drawn},
        format_version=FORMAT_VERSION,
    )
    (folder / "report.html").write_text(page, "utf-8", "replace")


def write_simulation(folder: Path, trial: Trial, runs: dict[str, Trajectory]) -> None:
    """The files of `simulate`.

    Args:
        folder: The folder to write to.
        trial: The array and its waves.
        runs: Each controller's name and its simulation.
    """
    datasets = {kind: results.trajectory_dataset(trial, run) for kind, run in runs.items()}
    data, table = (
        datasets[trial.case.scenario.controller],
        results.comparison_dataset(trial.case, runs),
    )
    results.save(data, folder, "simulation", _MOTION_TABLES)
    results.save(table, folder, "controllers", {"controllers": ("controller",)})
    shown = _PERIODS_SHOWN * 2 * np.pi / float(trial.excitation.mean_frequency)
    last = data.sel(time=slice(float(data.time[-1]) - shown, None))
    _draw(figures.motion_figure(last), folder / "motion.png")
    _draw(figures.comparison_figure(datasets, table), folder / "controllers.png")


def write_inspection(folder: Path, table: Table) -> None:
    """The files of `inspect`.

    Args:
        folder: The folder to write to.
        table: What a BEM solver's file holds.
    """
    data = results.table_dataset(table)
    tables = {"radiation": data.added_mass.dims, "excitation": data.excitation_abs.dims}
    results.save(data, folder, "coefficients", {k: tuple(map(str, v)) for k, v in tables.items()})
    faults = {name: found.omega for name, found in health(table).items() if len(found.omega)}
    figure = figures.coefficient_figure(data.isel(heading_deg=nearest_heading(table)), faults)
    _draw(figure, folder / "coefficients.png")
