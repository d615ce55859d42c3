"""Devices that a BEM solver's file describes."""

import math
from pathlib import Path

import numpy as np

from ... import hydro
from ..._errors import InputError, blame, warn
from ..._files import locate
from ...hydro import DeviceOperators, Fleet, Hydrodynamics
from ...studies import Site
from .. import _schema as schema
from .._scenario import table_fit_grid
from ..bem import RepairedTable, Table, read_table, warn_of_doubts
from ._source import AbstractPlaced, AbstractSource

_MAX_HEADING_ERROR = math.radians(15) + 1e-3


def _table(spec: schema.Device, site: schema.Site, folder: Path) -> Table:
    given = site.model_fields_set
    with blame("device.hydro"):
        table = read_table(
            locate(folder, str(spec.hydro)),
            site.density if "density" in given else None,
            spec.time_convention,
            spec.length_scale,
            depth=site.depth if "depth" in given else None,
            frequency_column=spec.frequency_column,
            modes=spec.modes,
            rotation_centre=spec.rotation_centre,
            pivot=spec.pivot if "pivot" in spec.model_fields_set else None,
            dofs=spec.dofs,
        )
    warn_of_doubts(table, spec.model_fields_set)
    for name in sorted({"mass", "stiffness"} - spec.model_fields_set):
        if (unknown := np.isnan(np.diagonal(getattr(table, name)))).any():
            dof = table.dofs[np.argmax(unknown)]
            raise InputError(f"{table.path} holds no {name} for {dof}. Give it as device.{name}.")
    return table


class FixedArray(AbstractSource):
    def __init__(self, spec: schema.CaseFile, folder: Path, spread: bool) -> None:
        device, table = spec.device[0], _table(spec.device[0], spec.site, folder)
        if device.radius is not None:
            raise InputError("device.radius applies to a hydro file only with a [layout].")
        self.site = Site(table.depth or spec.site.depth, table.density, tuple(spec.sea.origin))
        self.repaired = RepairedTable(table.with_phases_at(self.site.origin, self.site.depth))
        self._cover([self.repaired.table])
        self.tolerance = _MAX_HEADING_ERROR if spread else 1e-3
        # The file may hold several devices, which then share the keys given for one.
        own = np.shape(device.pto)[-1] if device.pto else len(device.dofs)
        own = len(table.dofs) if len(table.dofs) % own else own
        self.dofs, self.members = [table.dofs[:own]], [0] * (len(table.dofs) // own)

    def on_grid(self, omega: np.ndarray) -> Hydrodynamics:
        return self.repaired.on_grid(omega, self.tolerance)

    def fit_grid(self, omega: np.ndarray) -> np.ndarray | None:
        return table_fit_grid(omega, self.repaired.table)


class PlacedTables(AbstractPlaced):
    def __init__(self, spec: schema.CaseFile, folder: Path) -> None:
        if spec.layout.interaction == "full" or not all(kind.radius for kind in spec.device):
            raise InputError(
                "layout: device.hydro does not say how a body scatters waves. Remove [layout] if "
                "the file holds the whole array. To place copies of its one device by an "
                'approximation, set layout.interaction = "point_absorber" and device.radius.'
            )
        super().__init__(spec, max(kind.radius or 0 for kind in spec.device))
        tables = [_table(kind, spec.site, folder) for kind in spec.device]
        if len({(table.depth, table.density) for table in tables}) > 1:
            raise InputError("the hydro files differ in depth or density. Use files of one site.")
        first, self.dofs = tables[0], [table.dofs for table in tables]
        self.site = Site(first.depth or spec.site.depth, first.density, tuple(spec.sea.origin))
        self.repaired = [RepairedTable(table) for table in tables]
        self._cover([repaired.table for repaired in self.repaired])
        for table in tables:
            if not hydro.resolved_order(table.heading):
                warn(
                    f"{table.path}: its headings do not surround the device, so that is taken to "
                    "be a body of revolution about the origin."
                )

    def on_grid(self, omega: np.ndarray) -> DeviceOperators | Fleet:
        self._positions()
        site = self.radius, self.site.depth, self.site.density
        bodies = [repaired.on_grid(omega) for repaired in self.repaired]
        return self._together(
            [hydro.from_coefficients(body, body.context.motions, *site) for body in bodies]
        )
