"""What every source of hydrodynamics offers."""

import abc
import math

import numpy as np

from ... import hydro
from ..._errors import blame
from ...hydro import DeviceOperators, Fleet, FullArray, Hydrodynamics
from ...studies import Pattern, Site
from .. import _schema as schema
from .._scenario import shape_fit_grid
from ..bem import RANGE_TOLERANCE, Table


class AbstractSource(abc.ABC):
    """Where a case's hydrodynamics come from.

    Frequencies run from `lowest` to `available`; above `useful` the devices feel little.
    `dofs` names each type's degrees of freedom, and `members` gives each device's type.
    """

    site: Site
    dofs: list[tuple[str, ...]]
    members: list[int]
    lowest, useful, available = 0.0, math.inf, math.inf

    @abc.abstractmethod
    def on_grid(self, omega: np.ndarray) -> DeviceOperators | Fleet | Hydrodynamics: ...

    @abc.abstractmethod
    def fit_grid(self, omega: np.ndarray) -> np.ndarray | None:
        """A grid for the radiation fit, or None if the control's own will do."""

    def layout(self) -> Pattern | np.ndarray | None:
        return None

    def full_array(self) -> FullArray | None:
        return None

    def _cover(self, tables: list[Table]) -> None:
        self.lowest = max(table.omega[0] for table in tables) * (1 - RANGE_TOLERANCE)
        self.available = min(table.omega[-1] for table in tables) * (1 + RANGE_TOLERANCE)
        self.useful = self.available


class AbstractPlaced(AbstractSource):
    def __init__(self, spec: schema.CaseFile, radius: float) -> None:
        self.spec, self.radius = spec, radius
        self.members = [kind - 1 for kind in spec.layout.types or [1] * spec.layout.devices]

    def layout(self) -> Pattern | np.ndarray:
        given = self.spec.layout
        if given.pattern is None:
            return np.array(given.positions)
        return Pattern(given.pattern, given.count, given.spacing, math.radians(given.rotation_deg))

    def _positions(self) -> np.ndarray:
        layout = self.layout()
        positions = np.asarray(getattr(layout, "positions", layout))
        with blame("layout"):
            hydro.check_layout(positions, self.radius, 0)
        return positions

    def _together(self, types: list[DeviceOperators]) -> DeviceOperators | Fleet:
        return types[0] if len(types) == 1 else Fleet(types, self.members)

    def fit_grid(self, omega: np.ndarray) -> np.ndarray | None:
        return shape_fit_grid(omega, self.radius, self._positions(), self.available)
