"""Thin commands over the Python interface."""

import contextlib
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
import jax

from .. import io, outputs, studies
from .._errors import InputError, blame, require_positive
from .._files import read_text, recording_inputs, staged
from ..reporting import Summary, kind_of, text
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


_Study = Callable[[_Request], Any]  # it gives any result that `studies.findings` takes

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


def _write_design(found: studies.Redesign, request: _Request, scratch: Path) -> None:
    omega = jax.device_get(found.search.final.omega)
    values = found.variables["final"]
    io.write_case(request.path, values, omega, scratch, scratch.parent, request.source)


def _publish(
    folder: io.OutputFolder,
    found: Any,
    summary: Summary,
    title: str,
    warnings: list[str],
    request: _Request | None = None,
) -> None:
    """Write the results and their page. A run without any clears away those that it outdates."""
    if studies.error_of(found) is not None:
        folder.record_failure()
    else:
        from ..reporting import folders  # it loads slowly, and only --out needs it

        failures = [summary["message"]] if "message" in summary else []
        with folder.writing() as scratch:
            folders.write_results(scratch, found)
            if request is not None and isinstance(found, studies.Redesign):
                _write_design(found, request, scratch)
            blocks, source = kind_of(found).describe(summary), request.source if request else ""
            folders.write_page(scratch, title, blocks, warnings + failures, source)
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


def _case_command(parallel: bool = False) -> Callable[[_Study], click.Command]:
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
                # The text is read now, since the user may edit it during a long run.
                request = _Request(loaded, path, read_text(path), folder)
                with blame(path):
                    found = studies.findings(study(request), loaded, solving=True)
                    kind = kind_of(found)
                    summary = kind.summarise(found)
                if jax.process_index():
                    return
                if folder is not None:
                    title = f"wecjax {name}: {path.name}"
                    _publish(folder, found, summary, title, reporter.warnings, request)
            reporter.finish(summary, None if studies.error_of(found) else kind.describe)

        return command

    return decorate


@_case_command()
def solve(request: _Request) -> Any:
    """Find the optimal control of one design in one sea."""
    return studies.solve(request.case)


@_case_command()
def sensitivity(request: _Request) -> Any:
    """Differentiate the optimal power by every number in the case."""
    return studies.sensitivity(request.case)


@_case_command(parallel=True)
def optimize(request: _Request) -> Any:
    """Improve the layout, limits or uncertainty set by gradient.

    The case's [optimize] says what may change.
    With --out, a stopped search resumes, and the design is written as optimised.toml.
    """
    with progress("Optimising the design") as tick:
        return studies.optimize(request.case, tick, checkpoint=request.checkpoint)


@_case_command()
def simulate(request: _Request) -> Any:
    """Run the array in time, under one controller or several."""
    with progress("Simulating the controllers") as tick:
        return studies.compare_controllers(request.case, progress=tick)


@_case_command(parallel=True)
def sweep(request: _Request) -> Any:
    """Find the power matrix and annual energy over a climate.

    The case's [climate] lists the seas. With --out, a stopped sweep resumes.
    """
    with progress("Solving the seas") as tick:
        return studies.sweep(request.case, tick, checkpoint=request.checkpoint)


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
            found = outputs.inspect(file, omega, **settings)
        if out:
            folder = io.OutputFolder(out, "inspect", [file, *inputs])
            folder.check()
            title = f"wecjax inspect: {file.name}"
            _publish(folder, found, found.summary, title, reporter.warnings)
    reporter.finish(found.summary, kind_of(found).describe)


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
