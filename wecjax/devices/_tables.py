"""Devices that a table of coefficients describes: a BEM solver's, or the user's own."""

import functools
import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from .. import hydro
from .._errors import InputError, require_positive, warn
from ._device import Coefficients, Device, Grid, Placing
from ._fit_grid import placed_fit_grid, table_fit_grid
from ._names import motion_of
from ._repaired import RepairedTable
from ._table import MATRICES, RANGE_TOLERANCE, Table

_SPREAD_HEADING_ERROR, _ROUNDED_HEADING_ERROR = math.radians(15) + 1e-3, 1e-3


class Origin(NamedTuple):
    """Where a table came from, so that its case can be saved and its report can warn."""

    path: Path | None = None  # None for a user's own arrays
    keys: Mapping[str, Any] | None = None  # what its reader was told
    doubts: tuple[str, ...] = ()


class Tables(Device):
    """A whole array's table or, with a radius, those of bodies to place as point absorbers."""

    def __init__(
        self,
        tables: Sequence[Table],
        radius: float | None,
        members: tuple[int, ...] | None = None,
        origins: Sequence[Origin] = (),
    ) -> None:
        self.origins = tuple(origins) or (Origin(),) * len(tables)
        self.tables, self.radius, self.members = tuple(tables), radius, members
        self.depth, self.density = tables[0].depth or math.inf, tables[0].density
        self.motions = tuple(tuple(map(motion_of, table.dofs)) for table in tables)
        self._repaired = {(0.0, 0.0): [RepairedTable(table) for table in tables]}
        finite = [repaired.table.omega for repaired in self._repaired[0, 0]]
        self.lowest = max(omega[0] for omega in finite) * (1 - RANGE_TOLERANCE)
        self.useful = self.available = min(omega[-1] for omega in finite) * (1 + RANGE_TOLERANCE)

    @classmethod
    def of(
        cls,
        table: Table,
        radius: float | None,
        path: Path | None = None,
        keys: Mapping[str, Any] | None = None,
        settled: Collection[str] = ("mass", "stiffness", "depth"),
    ) -> "Tables":
        """A file's table comes with its `path`, its reader's `keys` and the doubts they settled.

        The defaults are those of a user's own arrays.
        """
        if radius is not None:
            require_positive("radius", radius)
            if not hydro.resolved_order(table.heading):
                warn(
                    f"{table.path}: its headings do not surround the device, so that is taken to "
                    "be a body of revolution about the origin."
                )
        doubts = tuple(f"{table.path}: {doubt}" for doubt in table.open_doubts(settled))
        return cls([table], radius, origins=[Origin(path and path.resolve(), keys, doubts)])

    def __repr__(self) -> str:
        return f"Device({', '.join(str(table.path) for table in self.tables)})"

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for table in self.tables:
            for name in (*MATRICES, "omega", "heading", "excitation"):
                digest.update(np.asarray(getattr(table, name)).tobytes())
        return digest.hexdigest()

    def _identity(self) -> object:
        return self._digest, self.motions, self.depth, self.density, self.radius, self.members

    def _joined(self, types: Sequence[Device], members: tuple[int, ...]) -> Device:
        if any(kind.radius is None for kind in types):
            raise InputError("a table needs a radius before it can be placed in a layout.")
        radius = max(kind.radius or 0 for kind in types)
        singles = cast(Sequence[Tables], types)
        origins = [kind.origins[0] for kind in singles]
        return Tables([kind.tables[0] for kind in singles], radius, members, origins)

    def _phased_at(self, origin: tuple[float, ...]) -> RepairedTable:
        # Kept, because each warns of its repairs only once.
        x, y = origin
        if (x, y) not in self._repaired:
            self._repaired[x, y] = [
                RepairedTable(self.tables[0].with_phases_at(origin, self.depth))
            ]
        return self._repaired[x, y][0]

    def on_grid(
        self,
        omega: ArrayLike,
        placing: Placing | None = None,
        progress: hydro.Progress | None = None,
    ) -> Coefficients:
        grid, placing = np.atleast_1d(np.asarray(omega, np.float64)), placing or Placing()
        if self.radius is None:
            tolerance = _SPREAD_HEADING_ERROR if placing.spread else _ROUNDED_HEADING_ERROR
            return self._phased_at(placing.origin).on_grid(grid, tolerance)
        site = self.radius, self.depth, self.density
        bodies = [repaired.on_grid(grid) for repaired in self._repaired[0, 0]]
        return self._together(
            [hydro.from_coefficients(body, body.context.motions, *site) for body in bodies]
        )

    def _fit_grid(
        self, omega: Grid, positions: Float[np.ndarray, "device 2"] | None
    ) -> Grid | None:
        if self.radius is None or positions is None:
            return table_fit_grid(omega, self._repaired[0, 0][0].table)
        return placed_fit_grid(omega, self.radius, positions, self.available)
