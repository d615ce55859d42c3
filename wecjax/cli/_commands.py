"""Thin commands over the Python interface."""

import contextlib
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import jax

from .. import io, report, studies
from .._errors import InputError, blame, require_positive
from ..studies import Case
from . import _tables as tables
from ._console import Reporter, console, progress, say

Summary = dict[str, Any]
Study = Callable[[Case, Path | None], Summary]

_json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)
_out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write NetCDF, CSV and figures to this folder.",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wecjax")
def main() -> None:
    """Optimal control and layout of wave energy converter arrays.

    Try: wecjax optimize --example pentagon --out results

    Exit codes: 0 done, 2 bad input, 3 infeasible or not converged.
    """


def _configure_jax(float32: bool) -> None:
    jax.config.update("jax_enable_x64", not float32)
    compiled = io.cache_directory() / "compiled"
    with contextlib.suppress(OSError):
        compiled.mkdir(parents=True, exist_ok=True)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and os.access(compiled, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(compiled))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _case_command(
    show: Callable[[Summary], None], simulated: bool = False
) -> Callable[[Study], click.Command]:
    """Make a command from a study of a case, which writes its files to the folder it is given."""

    def decorate(study: Study) -> click.Command:
        @main.command()
        @click.argument("case", type=click.Path(path_type=Path), required=False)
        @click.option("--example", metavar="NAME", help="Use a bundled case in place of CASE.")
        @_json_option
        @_out_option
        @click.option("--float32", is_flag=True, help="Compute in single precision.")
        @functools.wraps(study)
        def command(
            case: Path | None, example: str | None, as_json: bool, out: Path | None, float32: bool
        ) -> None:
            reporter = Reporter(as_json)
            with reporter.guard():
                if (case is None) == (example is None):
                    raise InputError("give either a case file or --example NAME.")
                path = case or io.example_path(str(example))
                _configure_jax(float32)
                with progress("Solving the hull with Capytaine (cached for next time)") as tick:
                    loaded = io.load_case(path, tick, simulated=simulated)
                staging = io.staged(out) if out else contextlib.nullcontext()
                with staging as folder, blame(path):
                    summary = study(loaded, folder)
            reporter.finish(summary, show)
            if out:
                say(f"Wrote the results to {out}")

        return command

    return decorate


@_case_command(tables.show_plan)
def solve(case: Case, folder: Path | None) -> Summary:
    """Find the optimal control of one design in one sea."""
    plan = studies.solve(case)
    if folder and plan.solved:
        from ..report.folders import write_plan

        write_plan(folder, case, plan)
    return report.plan_summary(case, plan)


@_case_command(tables.show_sensitivity)
def sensitivity(case: Case, folder: Path | None) -> Summary:
    """Differentiate the optimal power by every number in the case."""
    plan, gradient = studies.sensitivity(case)
    if folder and plan.solved:
        from ..report.folders import write_sensitivity

        write_sensitivity(folder, case, float(plan.worst_case_power), gradient)
    return report.sensitivity_summary(case, plan, gradient)


@_case_command(tables.show_optimization)
def optimize(case: Case, folder: Path | None) -> Summary:
    """Move the devices to raise their optimally controlled power."""
    with progress("Optimising the layout") as tick:
        result = studies.optimize(case, tick)
    if folder and result.final_plan.solved:
        from ..report.folders import write_optimization

        write_optimization(folder, result)
    return report.optimization_summary(result)


@_case_command(tables.show_simulation, simulated=True)
def simulate(case: Case, folder: Path | None) -> Summary:
    """Run the array in time, under the case's controller and any to compare."""
    trial, runs = studies.Trial(case), {}
    kinds: tuple[studies.ControllerKind, ...] = (case.scenario.controller, *case.scenario.compare)
    with progress("Simulating the controllers") as tick:
        tick(0, len(kinds))
        for kind in kinds:
            runs[kind] = jax.block_until_ready(trial.run(trial.controller(kind)))
            tick(len(runs), len(kinds))
    summary = report.simulation_summary(trial, runs)
    if folder and summary["status"] == "solved":
        from ..report.folders import write_simulation

        write_simulation(folder, trial, runs)
    return summary


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--omega", default=1.0, show_default=True, help="Show the nearest frequency; rad/s.")
@click.option("--density", type=float, help="Of the water. WAMIT's default is 1025.")
@click.option("--time-convention", type=click.Choice(["+iwt", "-iwt"]), help="Of a Capytaine file.")
@click.option("--length-scale", type=click.FloatRange(0, min_open=True), help="Of WAMIT's .1 file.")
@_json_option
@_out_option
def inspect(file: Path, omega: float, as_json: bool, out: Path | None, **settings: Any) -> None:
    """Show what a BEM solver's FILE, or a NEMOH folder, holds, and its health."""
    reporter = Reporter(as_json)
    with reporter.guard():
        require_positive("--omega", omega)
        table = io.read_table(file, **settings)
        if out:
            from ..report.folders import write_inspection

            with io.staged(out) as folder:
                write_inspection(folder, table)
    reporter.finish(report.inspection_summary(table, omega), tables.show_inspection)


@main.command()
@click.argument("name", required=False)
@_json_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    default=Path(),
    help="Write to this folder, not the current one.",
)
def example(name: str | None, as_json: bool, out: Path) -> None:
    """List the bundled cases, or write NAME.toml to edit."""
    reporter = Reporter(as_json)
    if name is None:
        texts = {name: io.example_path(name).read_text("utf-8") for name in io.example_names()}
        titles = {name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()}
        reporter.finish({"examples": titles}, tables.show_examples)
        return
    with reporter.guard():
        source = io.example_path(name)
        target = out / source.name
        if target.exists():
            raise InputError(f"{target} exists already. Move it, or choose a folder with --out.")
        with io.staged(out) as folder:
            (folder / source.name).write_bytes(source.read_bytes())
    reporter.finish({"file": str(target)}, lambda _: console().print(f"Wrote {target}"))
