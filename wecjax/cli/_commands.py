"""Thin commands over the Python interface."""

import contextlib
import functools
import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
import jax

from .. import io, report, studies
from .._errors import InputError, blame, require_positive
from .._files import read_text, recording_inputs, staged
from ..report import Summary, text
from ..studies import Case
from . import _compiled_cache as compiled_cache
from . import _runtime as runtime
from ._console import Group, Reporter, progress, say
from ._reader_options import reader_options


class _Request(NamedTuple):
    case: Case
    path: Path
    source: str  # the case file's text
    folder: io.OutputFolder | None

    @property
    def checkpoint(self) -> Path | None:
        return None if self.folder is None else self.folder.checkpoint


class _Answer(NamedTuple):
    summary: Summary
    write: Callable[[Path], None] | None  # None unless there is a result to show


_Study = Callable[[_Request], _Answer]

_json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)
_out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write NetCDF, CSV, figures and report.html to this folder.",
)


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wecjax")
def main() -> None:
    """Control and co-design of wave energy converter arrays.

    A CASE is a TOML file; `wecjax example` offers some to start from.

    Try: wecjax optimize --example pentagon --out results

    Exit codes: 0 done, 2 bad input, 3 infeasible or not converged.
    """


def _writer(name: str, *arguments: Any) -> Callable[[Path], None]:
    """A function of `report.folders`, which loads slowly and only --out needs."""
    return lambda folder: getattr(importlib.import_module("wecjax.report.folders"), name)(
        folder, *arguments
    )


def _publish(folder: io.OutputFolder, write: Callable[[Path], None] | None, *page: Any) -> None:
    """Write the results and their page. A run without any clears away those that it outdates."""
    if write is None:
        folder.record_failure()
    else:
        with folder.writing() as scratch:
            write(scratch)
            _writer("write_page", *page)(scratch)
        say(f"Wrote the results to {folder.path}; report.html shows them.")
    for note in folder.notes:
        say(note)


def _load(path: Path, command: str, out: Path | None) -> tuple[Case, io.OutputFolder | None]:
    """The case, and the folder for its results once it is clear that it can take them."""
    needs = {"simulated": command == "simulate", "optimized": command == "optimize"}
    with (
        recording_inputs() as inputs,
        progress("Solving the hull with Capytaine (cached for next time)") as tick,
    ):
        if out is not None and out.exists():  # sooner than a hull is solved
            io.OutputFolder(out, command, [path, *io.named_files(path)]).check()
        case = io.load_case(path, tick, **needs)
    if out is None:
        return case, None
    folder = io.OutputFolder(out, command, inputs)
    folder.check(case)
    return case, folder


def _parallel_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option("--distributed", is_flag=True, help="Share the seas among a job's processes."),
        click.option(
            "--coordinator", metavar="HOST:PORT", help="Of process 0; implies --distributed."
        ),
        click.option(
            "--processes", type=click.IntRange(1), help="How many there are, outside SLURM."
        ),
        click.option(
            "--rank", type=click.IntRange(0), help="This one's number from 0, outside SLURM."
        ),
    ]
    return functools.reduce(lambda command, option: option(command), reversed(options), command)


def _case_command(
    describe: Callable[[Summary], text.Blocks], parallel: bool = False
) -> Callable[[_Study], click.Command]:
    def decorate(study: _Study) -> click.Command:
        name = study.__name__

        @main.command()
        @click.argument("case", type=click.Path(path_type=Path), required=False)
        @click.option("--example", metavar="NAME", help="Use a bundled case in place of CASE.")
        @_json_option
        @_out_option
        @click.option("--float32", is_flag=True, help="Compute in single precision.")
        @(_parallel_options if parallel else lambda command: command)
        @functools.wraps(study)
        def command(
            case: Path | None,
            example: str | None,
            as_json: bool,
            out: Path | None,
            float32: bool,
            distributed: bool = False,
            **peers: Any,
        ) -> None:
            reporter = Reporter(as_json)
            with reporter.guard(), compiled_cache.self_healing(), contextlib.ExitStack() as stack:
                if (case is None) == (example is None):
                    raise InputError("give either a case file or --example NAME.")
                path = case or io.example_path(str(example))
                runtime.configure(float32, parallel)
                if distributed or any(value is not None for value in peers.values()):
                    stack.enter_context(runtime.joined(**peers))
                loaded, folder = _load(path, name, out)
                source = read_text(path)  # now, since the user may edit it during a long run
                with blame(path):
                    summary, write = study(_Request(loaded, path, source, folder))
                if jax.process_index():
                    return
                if folder is not None:
                    failures = [summary["message"]] if "message" in summary else []
                    title, warnings = f"wecjax {name}: {path.name}", reporter.warnings + failures
                    blocks = describe(summary) if write else None
                    _publish(folder, write, title, blocks, warnings, source)
            reporter.finish(summary, describe if write else None)

        return command

    return decorate


@_case_command(text.plan)
def solve(request: _Request) -> _Answer:
    """Find the optimal control of one design in one sea."""
    plan = studies.solve(request.case)
    write = _writer("write_plan", request.case, plan) if plan.solved else None
    return _Answer(report.plan_summary(request.case, plan), write)


@_case_command(text.sensitivity)
def sensitivity(request: _Request) -> _Answer:
    """Differentiate the optimal power by every number in the case."""
    plan, gradient = studies.sensitivity(case := request.case)
    write = _writer("write_sensitivity", case, float(plan.worst_case_power), gradient)
    return _Answer(report.sensitivity_summary(case, plan, gradient), write if plan.solved else None)


@_case_command(text.optimization, parallel=True)
def optimize(request: _Request) -> _Answer:
    """Improve the layout, limits or uncertainty set by gradient.

    The case's [optimize] says what may change.
    With --out, a stopped search resumes, and the design is written as optimised.toml.
    """
    with progress("Optimising the design") as tick:
        result = studies.optimize(request.case, tick, checkpoint=request.checkpoint)

    def write(folder: Path) -> None:
        _writer("write_optimization", result)(folder)
        values = studies.Space(result.initial).values(result.final)
        omega = jax.device_get(result.final_plan.omega)
        io.write_case(request.path, values, omega, folder, folder.parent, request.source)

    return _Answer(report.optimization_summary(result), write if result.final_plan.solved else None)


@_case_command(text.simulation)
def simulate(request: _Request) -> _Answer:
    """Run the array in time, under one controller or several."""
    trial, scenario, runs = studies.Trial(request.case), request.case.scenario, {}
    kinds: tuple[studies.ControllerKind, ...] = (scenario.controller, *scenario.compare)
    with progress("Simulating the controllers") as tick:
        tick(0, len(kinds))
        for kind in kinds:
            runs[kind] = jax.block_until_ready(trial.run(trial.controller(kind)))
            tick(len(runs), len(kinds))
    summary = report.simulation_summary(trial, runs)
    solved = summary["status"] == "solved"
    return _Answer(summary, _writer("write_simulation", trial, runs) if solved else None)


@_case_command(text.sweep, parallel=True)
def sweep(request: _Request) -> _Answer:
    """Find the power matrix and annual energy over a climate.

    The case's [climate] lists the seas. With --out, a stopped sweep resumes.
    """
    with progress("Solving the seas") as tick:
        result = studies.sweep(request.case, tick, checkpoint=request.checkpoint)
    return _Answer(report.sweep_summary(result), _writer("write_sweep", result))


@main.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--omega", default=1.0, show_default=True, help="Show the nearest frequency; rad/s.")
@reader_options
@_json_option
@_out_option
def inspect(file: Path, omega: float, as_json: bool, out: Path | None, **settings: Any) -> None:
    """Show what a BEM solver's output holds, and its health.

    FILE is from Capytaine, WAMIT, BEMIO or AQWA, or is a NEMOH folder.
    """
    reporter = Reporter(as_json)
    with reporter.guard():
        require_positive("--omega", omega)
        with recording_inputs() as inputs:
            table = io.read_table(file, **settings)
        summary = report.inspection_summary(table, omega)
        if out:
            page = f"wecjax inspect: {file.name}", text.inspection(summary), reporter.warnings, ""
            folder = io.OutputFolder(out, "inspect", [file, *inputs])
            folder.check()
            _publish(folder, _writer("write_inspection", table), *page)
    reporter.finish(summary, text.inspection)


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
        files = {name: io.example_path(name).read_text("utf-8") for name in io.example_names()}
        titles = {name: file.splitlines()[0].lstrip("# ") for name, file in files.items()}
        reporter.finish({"examples": titles}, text.examples)
        return
    with reporter.guard():
        source = io.example_path(name)
        target = out / source.name
        if os.path.lexists(target):
            raise InputError(f"{target} exists already. Move it, or choose a folder with --out.")
        with staged(out) as folder:
            (folder / source.name).write_bytes(source.read_bytes())
    reporter.finish({"file": str(target)}, lambda _: iter([f"Wrote {target}"]))
