"""The [device] and [layout] sections: from shapes or files to hydrodynamics on any grid."""

import abc
import math
from pathlib import Path
from typing import cast

import numpy as np
import scipy

from .. import hydro
from .._errors import InputError, blame, warn
from .._files import locate
from ..hydro import AbstractShape, Body, DeviceOperators, Fleet, FullArray, Hydrodynamics, Progress
from ..studies import Pattern, Site
from ..waves import GRAVITY
from . import _schema as schema
from ._cache import characterise
from ._scenario import shape_fit_grid, table_fit_grid
from .bem import RANGE_TOLERANCE, Table, motion_of, read_table

_TRUNCATION_SPACINGS = (2.0, 1.5, 1.25, hydro.CLOSEST_SUPPORTED)  # diameters; few, for the cache
_USEFUL_KA = 4.0  # a hull barely feels shorter waves
_MAX_HEADING_ERROR = math.radians(15) + 1e-3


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


def _table(spec: schema.Device, site: schema.Site, folder: Path) -> Table:
    given = site.model_fields_set
    with blame("device.hydro"):
        density = site.density if "density" in given else None
        path = locate(folder, str(spec.hydro))
        table = read_table(path, density, spec.time_convention, spec.length_scale).select(spec.dofs)
        table.warn_of_doubts(spec.model_fields_set)
        table = table.repaired()
    if "depth" in given and table.depth and not math.isclose(site.depth, table.depth, rel_tol=1e-3):
        raise InputError(
            f"site.depth is {site.depth:g}, but {table.path} was computed for {table.depth:g}. "
            "Remove the key, or compute the file again."
        )
    for name in {"mass", "stiffness"} - spec.model_fields_set:
        if (unknown := np.isnan(np.diagonal(getattr(table, name)))).any():
            dof = table.dofs[np.argmax(unknown)]
            raise InputError(f"{table.path} holds no {name} for {dof}. Give it as device.{name}.")
    return table


class _FixedArray(AbstractSource):
    def __init__(self, spec: schema.CaseFile, folder: Path, spread: bool) -> None:
        device, table = spec.device[0], _table(spec.device[0], spec.site, folder)
        if device.radius is not None:
            raise InputError("device.radius applies to a hydro file only with a [layout].")
        self.site = Site(table.depth or spec.site.depth, table.density, tuple(spec.sea.origin))
        self.table = table.with_phases_at(self.site.origin, self.site.depth)
        self._cover([table])
        self.tolerance = _MAX_HEADING_ERROR if spread else 1e-3
        # The file may hold several devices, which then share the keys given for one.
        own = np.shape(device.pto)[-1] if device.pto else len(device.dofs)
        own = len(table.dofs) if len(table.dofs) % own else own
        self.dofs, self.members = [table.dofs[:own]], [0] * (len(table.dofs) // own)

    def on_grid(self, omega: np.ndarray) -> Hydrodynamics:
        return self.table.on_grid(omega, self.tolerance)

    def fit_grid(self, omega: np.ndarray) -> np.ndarray | None:
        return table_fit_grid(omega, self.table)


class _AbstractPlaced(AbstractSource):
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


class _PlacedTables(_AbstractPlaced):
    def __init__(self, spec: schema.CaseFile, folder: Path) -> None:
        if spec.layout.interaction == "full" or not all(kind.radius for kind in spec.device):
            raise InputError(
                "layout: device.hydro does not say how a body scatters waves. Remove [layout] if "
                "the file holds the whole array. To place copies of its one device by an "
                'approximation, set layout.interaction = "point_absorber" and device.radius.'
            )
        super().__init__(spec, max(kind.radius or 0 for kind in spec.device))
        self.tables = [_table(kind, spec.site, folder) for kind in spec.device]
        if len({(table.depth, table.density) for table in self.tables}) > 1:
            raise InputError("the hydro files differ in depth or density. Use files of one site.")
        first, self.dofs = self.tables[0], [table.dofs for table in self.tables]
        self.site = Site(first.depth or spec.site.depth, first.density, tuple(spec.sea.origin))
        self._cover(self.tables)
        for table in self.tables:
            if not hydro.resolved_order(table.heading):
                warn(
                    f"{table.path}: its headings do not surround the device, so that is taken to "
                    "be a body of revolution about the origin."
                )

    def on_grid(self, omega: np.ndarray) -> DeviceOperators | Fleet:
        self._positions()
        site = self.radius, self.site.depth, self.site.density
        return self._together(
            [
                hydro.from_coefficients(table.on_grid(omega), [*map(motion_of, table.dofs)], *site)
                for table in self.tables
            ]
        )


def _shape(spec: schema.Device, folder: Path) -> AbstractShape:
    if spec.shape == "mesh":
        return hydro.MeshFile(locate(folder, spec.file), spec.lid)
    if spec.shape == "profile":
        return hydro.Profile(spec.profile, spec.resolution)
    if spec.shape == "sphere":
        return hydro.Sphere(cast(float, spec.radius), spec.draft, spec.resolution)
    return hydro.Cylinder(cast(float, spec.radius), cast(float, spec.draft), spec.resolution)


class _PlacedShapes(_AbstractPlaced):
    def __init__(self, spec: schema.CaseFile, folder: Path, progress: Progress | None) -> None:
        with blame("device"):
            self.bodies = [
                Body(_shape(kind, folder), tuple(map(str.lower, kind.dofs)), tuple(kind.pivot))
                for kind in spec.device
            ]
            super().__init__(spec, max(body.shape.extent()[0] for body in self.bodies))
        self.progress, self.dofs = progress, [body.dofs for body in self.bodies]
        self.site = Site(spec.site.depth, spec.site.density, tuple(spec.sea.origin))
        self.useful = math.sqrt(GRAVITY * _USEFUL_KA / self.radius)
        for kind, dofs in zip(spec.device, self.dofs, strict=True):
            if set(dofs) & set(hydro.RIGID_DOFS[3:]) and None in (kind.mass, kind.stiffness):
                raise InputError(
                    "a rotation depends on where the mass lies. Give device.mass and "
                    "device.stiffness, about device.pivot."
                )

    def on_grid(self, omega: np.ndarray) -> DeviceOperators | Fleet:
        positions, shapes = self._positions(), [body.shape for body in self.bodies]
        nearest = min(hydro.smallest_spacing(positions), self.spec.optimize.min_spacing or math.inf)
        spacings = [2 * self.radius * diameters for diameters in _TRUNCATION_SPACINGS]
        closest = next((s for s in spacings if s <= 1.005 * nearest), spacings[-1])
        if self.spec.layout.interaction == "full":
            hydro.check_layout(positions, self.radius, closest)
        site = omega, self.site.depth, self.site.density
        shared = {"beside": shapes, "closest": closest, "progress": self.progress}
        with blame("device"):
            return self._together(
                [
                    characterise(body.shape, *site, dofs=body.dofs, pivot=body.pivot, **shared)
                    for body in self.bodies
                ]
            )

    def full_array(self) -> FullArray:
        bodies = tuple(self.bodies[member] for member in self.members)
        return FullArray(bodies, self.site.depth, self.site.density)


def read_source(
    spec: schema.CaseFile, folder: Path, spread: bool, progress: Progress | None
) -> AbstractSource:
    """`spread` says that the waves come from many directions."""
    if spec.device[0].hydro is None:
        return _PlacedShapes(spec, folder, progress)
    if "layout" in spec.model_fields_set:
        return _PlacedTables(spec, folder)
    return _FixedArray(spec, folder, spread)


def kinematics(spec: schema.CaseFile, source: AbstractSource) -> np.ndarray | None:
    """The whole array's, or None if every degree of freedom has its own PTO."""
    if all(kind.pto is None for kind in spec.device):
        return None
    blocks = []
    for kind, dofs in zip(spec.device, source.dofs, strict=True):
        blocks.append(np.eye(len(dofs)) if kind.pto is None else np.atleast_2d(kind.pto))
        if blocks[-1].shape[1] != len(dofs):
            raise InputError(f"device.pto needs one number for each of {', '.join(dofs)}.")
    return scipy.linalg.block_diag(*(blocks[member] for member in source.members))


def array_value(
    key: str, spec: schema.CaseFile, members: list[int], defaults: list[np.ndarray]
) -> np.ndarray | None:
    """A device's key for the whole array: a number, a list, or a matrix if one was given.

    `defaults` has the matrix that stands in for each type that lacks the key.
    """
    given = [getattr(kind, key) for kind in spec.device]
    if all(value is None for value in given):
        return None
    if len(given) == 1 and np.shape(given[0])[:1] != defaults[0].shape[:1]:
        value = np.array(given[0], float)
        hydro.dof_matrix(f"device.{key}", value, len(defaults[0]) * len(members))
        return value
    blocks = [
        default if value is None else hydro.dof_matrix(f"device.{key}", value, len(default))
        for value, default in zip(given, defaults, strict=True)
    ]
    matrix = scipy.linalg.block_diag(*(blocks[member] for member in members))
    return matrix if np.any(matrix - np.diag(np.diag(matrix))) else np.diag(matrix)
