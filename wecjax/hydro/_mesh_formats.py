"""The panels that a mesh file holds, with its symmetries unfolded and nothing dropped."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._files import read_text
from ._capytaine import import_capytaine
from ._panels import Corners, mirrored

_GRAVITY_IN_METRES = (9.7, 10.1)
_MOST_BYTES = 100_000_000


class RawMesh(NamedTuple):
    corners: Corners
    notes: tuple[str, ...] = ()


def _numbers(line: str) -> list[float]:
    """The numbers that start a line of Fortran's free format, before any comment."""
    numbers = []
    with contextlib.suppress(ValueError):
        for word in line.replace(",", " ").lower().split():
            numbers.append(float(word.replace("d", "e")))
    return numbers


def _read_gdf(path: Path) -> RawMesh:
    """Capytaine's reader would drop repeated panels unseen, and ignore the unit of length."""
    lines = [_numbers(line) for line in read_text(path).split("\n")[1:]]
    if len(lines) < 4 or min(len(lines[0]), len(lines[1])) < 2 or not lines[2]:
        raise ValueError("lines 2 to 4 must give ULEN and GRAV, ISX and ISY, and a panel count")
    gravity, symmetries, count = lines[0][1], lines[1][:2], int(lines[2][0])
    coordinates = np.array([number for line in lines[3:] for number in line])
    if len(coordinates) != 12 * count:
        raise ValueError(f"line 4 promises {count} panels, but {len(coordinates) / 12:g} follow")
    corners, notes = coordinates.reshape(-1, 4, 3), ()
    for axis in np.flatnonzero(np.equal(symmetries, 1)):
        corners = np.concatenate([corners, mirrored(corners, int(axis))])
    if not _GRAVITY_IN_METRES[0] < gravity < _GRAVITY_IN_METRES[1]:
        notes = (
            f"line 2 gives gravity as {gravity:g}, so its units may not be metres. It was read in "
            "metres; export it in metres, with gravity 9.81",
        )
    return RawMesh(corners, notes)


def _read_surface(path: Path, kind: str) -> RawMesh:
    import meshio  # slow to import

    # To tell text from binary, meshio reads the text of an STL file as a count that overflows.
    with np.errstate(over="ignore"):
        mesh = meshio.read(path, kind)
    order = {"triangle": [0, 1, 2, 2], "quad": [0, 1, 2, 3]}
    if not mesh.cells or any(block.type not in order for block in mesh.cells):
        raise ValueError("its faces must be triangles or quadrilaterals")
    faces = np.concatenate([np.asarray(block.data)[:, order[block.type]] for block in mesh.cells])
    return RawMesh(np.asarray(mesh.points, float)[faces, :3])


def _read(path: Path) -> RawMesh:
    kind = path.suffix.lower().lstrip(".")
    if kind == "gdf":
        return _read_gdf(path)
    if kind in ("stl", "obj"):
        return _read_surface(path, kind)
    mesh = import_capytaine().load_mesh(path, "nemoh" if kind == "dat" else kind).merged()
    return RawMesh(mesh.vertices[mesh.faces])


def read_mesh(path: Path) -> RawMesh:
    if not path.is_file():
        raise InputError("no such mesh file. Check the path.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"larger than the limit, {_MOST_BYTES // 10**6} MB. Coarsen the mesh.")
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # meshio prints its errors there
            mesh = _read(path)
        if not len(mesh.corners) or not np.isfinite(mesh.corners).all():
            raise ValueError("it needs panels with finite coordinates")
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:  # meshio exits; the readers raise anything
        cause = str(error).removeprefix(f"{path}: ")[:120]
        raise InputError(
            f"cannot read a wetted hull from this file ({cause}). "
            "Export it as .gdf, .mar, .stl or .obj, with z = 0 at the waterline."
        ) from error
    return mesh


def wamit_placement(path: Path) -> tuple[Path, float] | None:
    """A WAMIT .pot file beside the mesh that names it, and the height that it gives its origin."""
    for pot in sorted(path.parent.glob("*.[pP][oO][tT]")):
        with contextlib.suppress(InputError, OSError):
            lines = [line for line in read_text(pot).split("\n")[1:] if line.strip()]
            for name, following in zip(lines, map(_numbers, lines[1:]), strict=False):
                named = name.strip().lower().replace("\\", "/").split("/")[-1]
                if named.startswith(path.name.lower()) and len(following) >= 3:
                    return pot, following[2]  # XBODY is x, y, z and an angle
    return None
