"""A case file in the making."""

import dataclasses
import io
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..._errors import InputError
from ..._files import FORMAT_VERSION
from ..._keys import REQUIRED, Key, is_derived, keys_of

Section = dict[str, Any]


def refuse(name: str, what: str, remedy: str = "Remove it from the case") -> NoReturn:
    raise InputError(f"no case file can hold {name}, which is {what}. {remedy}.")


def typed(value: Any) -> Any:
    """As TOML holds it: lists, and numbers with no more digits than their precision has."""
    if isinstance(value, Mapping):
        return {name: typed(item) for name, item in value.items()}
    if isinstance(value, str | bool | Path):
        return value
    if isinstance(value, list | tuple) or np.ndim(value):
        return [
            typed(item)
            for item in (value if isinstance(value, list | tuple) else np.asarray(value))
        ]
    number = np.asarray(value)
    return float(str(number)) if number.dtype == np.float32 else number.item()


def tidy(value: Any) -> Any:
    """Without the last digits, which a change of unit has made ragged."""
    array = np.asarray(value)
    digits = 7 if array.dtype == np.float32 else 14
    return np.vectorize(lambda number: float(f"{number:.{digits}g}"))(array).tolist()


def _is_default(key: Key, value: Any) -> bool:
    if key.default is REQUIRED or key.default is None or is_derived(key.default):
        return False
    if isinstance(key.default, int | float) and not key.parameter:  # it may be spread over PTOs
        return bool(np.all(np.asarray(value) == key.default))
    return typed(value) == typed(key.default)


class Draft:
    """The sections of a case file and its side files, whose names begin with `stem`.

    `pinned` keys are written even though the case chose their values itself.
    """

    def __init__(self, stem: str, pinned: Collection[str] = ()) -> None:
        self.stem, self.pinned = stem, pinned
        self.sections: dict[str, Section | list[Section]] = {}
        self.files: dict[str, bytes] = {}

    def section(self, name: str) -> Section:
        section = self.sections.setdefault(name, {})
        assert isinstance(section, dict)
        return section

    def values_of(self, holder: Any, skipped: Collection[str] = ()) -> dict[str, Any]:
        """The declared keys of an object that differ from their defaults, by their full names."""
        values = {}
        for field, key in keys_of(holder).items():
            value = getattr(holder, field)
            chosen_by_case = is_derived(value) and key.name not in self.pinned
            if value is None or field in skipped or chosen_by_case:
                continue
            if callable(value):
                refuse(key.name, "a function", "Use one of its named choices")
            if dataclasses.is_dataclass(value):
                refuse(key.name, f"a {type(value).__name__}")
            if not _is_default(key, value) and typed(value) != {}:
                values[key.name] = tidy(np.degrees(value)) if key.in_degrees else typed(value)
        return values

    def add_keys(self, holder: Any, skipped: Collection[str] = ()) -> None:
        for full_name, value in self.values_of(holder, skipped).items():
            section, name = full_name.split(".")
            self.section(section)[name] = value

    def add_file(self, ending: str, content: bytes) -> str:
        name = f"{self.stem}_{ending}"
        self.files[name] = content
        return name

    def add_table(self, ending: str, columns: Mapping[str, Any]) -> str:
        return self.add_file(f"{ending}.csv", table_bytes(columns))

    def text(self, folder: Path) -> str:
        """The TOML, for a file in this folder."""
        import tomlkit  # only writing needs it

        def located(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: located(item) for name, item in value.items()}
            if isinstance(value, list):
                return list(map(located, value))
            return path_from(folder, value) if isinstance(value, Path) else value

        return tomlkit.dumps({"format_version": FORMAT_VERSION, **located(self.sections)})


def path_from(folder: Path, target: Path) -> str:
    folder, target = folder.resolve(), target.resolve()
    if target.anchor == folder.anchor:  # else it is on another drive
        target = Path(os.path.relpath(target, folder))
    return target.as_posix()


def table_bytes(columns: Mapping[str, Any]) -> bytes:
    """CSV with every digit. The columns broadcast together."""
    rows = np.column_stack([part.ravel() for part in np.broadcast_arrays(*columns.values())])
    file = io.BytesIO()
    np.savetxt(
        file, rows, "%.17g", ",", header=f"format_version {FORMAT_VERSION}\n{','.join(columns)}"
    )
    return file.getvalue()


def vertices_table(vertices: np.ndarray, omega: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of `uncertainty.vertices`, for complex errors by vertex and harmonic."""
    response, number = 1 + vertices, 1 + np.arange(len(vertices))[:, None]
    return {"vertex": number, "omega": omega, "gain": np.abs(response), "phase": np.angle(response)}
