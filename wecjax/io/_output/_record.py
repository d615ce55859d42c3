"""Which files of a folder wecjax wrote, in which run, and whether they have changed since."""

import contextlib
import hashlib
import re
from pathlib import Path
from typing import Annotated

import pydantic

from ..._errors import InputError
from ..._files import FORMAT_VERSION
from ._names import COMMANDS, DESIGN, PAGE, possible_names

RECORD = ".written-by-wecjax.json"
_UNKNOWN_COMMAND = "results"

# How each kind of result shows, near its start, that wecjax wrote it.
_STAMP_BYTES = 1_000_000
_STAMPS = {
    ".nc": rb"\A\x89HDF(?s:.*)wecjax_version",
    ".png": rb"\A\x89PNG(?s:.*)tEXtformat_version",
    ".csv": rb"\A(.*,format_version\r?\n|# format_version \d)",
    ".toml": rb"(?m)^format_version = \d",
    ".html": rb'<meta name="format_version"(?s:.*?)<title>wecjax (\w+)',
}


class Run(pydantic.BaseModel):
    """The files that one command wrote."""

    command: Annotated[str, pydantic.Field(pattern=r"^\w+$")]
    inputs: str = ""  # a digest of all that it read; empty if that is unknown
    files: dict[str, str]  # each name's digest


class _Record(pydantic.BaseModel):
    format_version: int = FORMAT_VERSION
    runs: list[Run] = []


def digest(path: Path) -> str:
    """Text that changes with the file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_unchanged(path: Path, run: Run) -> bool:
    """Whether the file is as the run wrote it."""
    with contextlib.suppress(OSError):
        return _is_plain_file(path) and run.files.get(path.name) == digest(path)
    return False


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _stamp(path: Path) -> re.Match[bytes] | None:
    with contextlib.suppress(OSError):
        if _is_plain_file(path):
            with path.open("rb") as file:
                return re.search(_STAMPS[path.suffix], file.read(_STAMP_BYTES))
    return None


def _recognised_runs(folder: Path) -> list[Run]:
    """The runs in a folder that has no record, going by the files' names and stamps.

    The page names the last command and is written last, so that command's files are unedited if
    they are no newer. The rest form a run of their own, which no command replaces.
    """
    candidates = set().union(*map(possible_names, COMMANDS))
    stamped = {name for name in candidates if _stamp(folder / name)}
    if "optimization.nc" not in stamped:  # any case file may hold a format_version
        stamped -= set(DESIGN)
    groups = {_UNKNOWN_COMMAND: stamped}
    if page := _stamp(folder / PAGE):
        command, finished = page[1].decode(), (folder / PAGE).stat().st_mtime
        own = stamped & possible_names(command) - set(DESIGN)
        unedited = {name for name in own if (folder / name).stat().st_mtime <= finished}
        groups = {_UNKNOWN_COMMAND: stamped - unedited, command: unedited}
    return [
        Run(command=command, files={name: digest(folder / name) for name in names})
        for command, names in groups.items()
    ]


def read_runs(folder: Path) -> list[Run]:
    """The earlier runs into a folder, each with those of its files that are still there."""
    try:
        record = _Record.model_validate_json((folder / RECORD).read_bytes())
    except (OSError, pydantic.ValidationError):
        record = _Record(runs=_recognised_runs(folder))
    if record.format_version > FORMAT_VERSION:
        raise InputError(
            f"{folder} holds results of a newer release. Upgrade wecjax, or choose another folder."
        )
    # Going by the listing also keeps a damaged record from naming a file elsewhere.
    present = {path.name for path in folder.iterdir()} - {RECORD}
    for run in record.runs:
        run.files = {name: value for name, value in run.files.items() if name in present}
    return [run for run in record.runs if run.files]


def write_runs(folder: Path, runs: list[Run]) -> None:
    """Write the record into a folder."""
    (folder / RECORD).write_text(_Record(runs=runs).model_dump_json(indent=2), "utf-8")
