"""A design, written back into the case file that it came from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._files import FORMAT_VERSION, locate, read_text

_PATHS = {
    "device": ("hydro", "file"),
    "sea": ("file",),
    "climate": ("scatter", "spectra"),
    "uncertainty": ("vertices", "records"),
}
_PATTERN = ("pattern", "count", "spacing", "rotation_deg")


def _write_vertices(path: Path, vertices: np.ndarray, omega: np.ndarray) -> None:
    response = 1 + vertices[..., 0] + 1j * vertices[..., 1]
    number, omega = np.broadcast_arrays(1 + np.arange(len(response))[:, None], omega)
    rows = np.stack([number, omega, np.abs(response), np.angle(response)], axis=-1).reshape(-1, 4)
    header = f"format_version {FORMAT_VERSION}\nvertex,omega,gain,phase"
    np.savetxt(path, rows, "%.17g", ",", header=header)


def write_case(
    source: Path, values: Mapping[str, np.ndarray], omega: np.ndarray, scratch: Path, folder: Path
) -> None:
    """Write optimised.toml into `scratch`, with new `values` and with paths as seen from `folder`.
    The comments stay."""
    import tomlkit  # only this needs it

    document: Any = tomlkit.parse(read_text(source))
    for section, keys in _PATHS.items():
        tables = document.get(section, [])
        for table in tables if isinstance(tables, list) else [tables]:
            for key in set(keys) & set(table):
                target = locate(source.parent, str(table[key])).resolve()
                near = target.anchor == folder.resolve().anchor  # else on another drive
                table[key] = Path(
                    os.path.relpath(target, folder.resolve()) if near else target
                ).as_posix()
    for name, value in values.items():
        section, key = name.split(".")
        table = document.setdefault(section, {})
        table = document[section][0] if isinstance(table, list) else document[section]
        for outdated in {"layout.positions": _PATTERN, "uncertainty.vertices": ["records"]}.get(
            name, ()
        ):
            table.pop(outdated, None)
        if name == "uncertainty.vertices":
            _write_vertices(scratch / "optimised_vertices.csv", value, omega)
            table[key] = "optimised_vertices.csv"
        else:
            table[key] = value.tolist()
    document["format_version"] = FORMAT_VERSION
    (scratch / "optimised.toml").write_text(tomlkit.dumps(document), "utf-8")
