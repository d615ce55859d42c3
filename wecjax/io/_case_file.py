"""From a case file to a `Case`. Every check that needs no hydrodynamics comes first."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from .. import hydro, qp
from .._arrays import for_each_device
from .._errors import InputError, blame
from .._memory import require_memory
from ..control import Limits
from ..hydro import AbstractShape, DeviceOperators, Hydrodynamics
from ..moments import default_instants, peak_bound
from ..studies import Case, LayoutSearch, Pattern
from ..waves import GRAVITY, AbstractSea, Components, Jonswap, RegularWave, Waves, harmonic_grid
from . import _schema as schema
from ._cache import characterise
from ._capytaine import read_table
from ._columns import read_columns
from ._files import read_text
from ._grid import check_coverage, default_grid, peak_period
from ._parse import parse
from ._scenario import read_scenario, shape_fit_grid, table_fit_grid
from ._table import RANGE_TOLERANCE, Table
from ._uncertainty import read_uncertainty

Progress = Callable[[int, int], None]

_TRUNCATION_SPACINGS = (2.0, 1.5, 1.25, hydro.CLOSEST_SUPPORTED)  # diameters; few, for the cache
_TYPICAL_TRUNCATION = (5, 5, 15)
_USEFUL_KA = 4.0  # a hull barely feels shorter waves
_MAX_HEADING_ERROR = math.radians(15)


class _Source(NamedTuple):
    """A device on the control's grid, and a way to get it on a grid for the radiation fit."""

    device: DeviceOperators | Hydrodynamics
    layout: Pattern | np.ndarray | None
    devices: int
    for_fit: Callable[[], DeviceOperators | Hydrodynamics | None]


def _sea(spec: schema.Sea, folder: Path) -> AbstractSea:
    heading = math.radians(spec.heading_deg)
    if spec.kind == "regular":
        return RegularWave(spec.height, spec.period, heading)
    if spec.kind == "components":
        with blame("sea.file"):
            table = read_columns(
                folder / spec.file, ("omega", "amplitude", "phase"), ("direction_deg",)
            )
        direction = np.radians(table.get("direction_deg", 0.0))
        return Components(table["omega"], table["amplitude"], table["phase"], heading, direction)
    gamma = spec.gamma if spec.kind == "jonswap" else 1.0
    return Jonswap(spec.hs, spec.tp, gamma, heading, spec.spreading, spec.random_amplitude)


def _shape(spec: schema.Device, folder: Path) -> AbstractShape:
    if spec.shape == "mesh":
        return hydro.MeshFile(folder / spec.file, spec.lid)
    if spec.shape == "profile":
        return hydro.Profile(spec.profile, spec.resolution)
    if spec.shape == "sphere":
        return hydro.Sphere(spec.radius, spec.draft, spec.resolution)
    return hydro.Cylinder(spec.radius, cast(float, spec.draft), spec.resolution)


def _check_memory(devices: int, harmonics: int, instants: int, truncation: tuple | None) -> None:
    blocks, samples = 16 * harmonics * 3 * devices**2, 8 * 3 * devices * instants
    dense_peaks = 8 * 3 * devices * 256 * harmonics
    needed = 10 * blocks + 40 * samples + 3 * dense_peaks + qp.dense_bytes(harmonics, devices)
    if truncation is not None:
        needed += 3 * hydro.working_bytes(devices, *truncation) + 3 * truncation[0] * blocks
    require_memory(
        needed,
        f"a case of {devices:,} devices, {harmonics:,} harmonics and {instants:,} instants",
        "Use fewer devices, control.harmonics or control.collocation_points",
    )


def _waves(
    spec: schema.CaseFile, sea: AbstractSea, devices: int, source: Table | AbstractShape
) -> tuple[np.ndarray, Waves]:
    """The grid and the case's realisation on it, once it is clear that the case fits."""
    if isinstance(source, Table):
        useful = available = source.omega[-1] * (1 + RANGE_TOLERANCE)
        lowest, truncation = source.omega[0] * (1 - RANGE_TOLERANCE), None
    else:
        useful, available = math.sqrt(GRAVITY * _USEFUL_KA / source.extent()[0]), math.inf
        lowest, truncation = 0.0, _TYPICAL_TRUNCATION
    period, harmonics = default_grid(sea, spec.control.period, useful, available)
    harmonics = spec.control.harmonics or harmonics
    instants = spec.control.collocation_points or default_instants(min(harmonics, 10**9))
    with blame("control"):
        peak_bound(harmonics, instants)
    _check_memory(devices, harmonics, instants, truncation)
    for section in ("device", "limits"):
        for key in ("viscous_damping", "mass", "stiffness", "position", "velocity", "force"):
            if (value := getattr(getattr(spec, section), key, None)) is not None:
                for_each_device(f"{section}.{key}", value, devices)
    omega = harmonic_grid(period, harmonics)
    with blame("sea and control.period"):
        waves = sea.realise(omega, spec.sea.seed)
    check_coverage(sea, omega, lowest)
    return omega, waves


def _fixed_array(spec: schema.CaseFile, sea: AbstractSea, folder: Path) -> _Source:
    if "layout" in spec.model_fields_set:
        raise InputError(
            "layout: device.hydro already fixes the layout. Remove [layout], or describe the "
            "device by device.shape."
        )
    with blame("device.hydro"):
        table = read_table(folder / str(spec.device.hydro), spec.device.dofs[0])
    for key in spec.site.model_fields_set:
        given, stored = getattr(spec.site, key), getattr(table, key)
        if stored is not None and not math.isclose(given, stored, rel_tol=1e-3):
            raise InputError(
                f"site.{key} is {given:g}, but {table.path} was computed for {stored:g}. "
                "Remove the key, or compute the file again."
            )
    omega, waves = _waves(spec, sea, table.added_mass.shape[1], table)
    spread = spec.sea.spreading is not None
    # A spread sea takes the nearest headings; the check below bounds how far those are.
    array = table.on_grid(
        omega, spec.device.mass, spec.device.stiffness, math.pi if spread else 1e-3
    )
    with blame("sea.spreading" if spread else "sea.heading_deg"):
        listed = cast(hydro.TabulatedExcitation, array.excitation)
        tolerance = _MAX_HEADING_ERROR + 1e-3 if spread else listed.tolerance
        hydro.TabulatedExcitation(listed.heading, listed.force, tolerance)(waves.heading)

    def for_fit() -> Hydrodynamics | None:
        grid = table_fit_grid(omega, table)
        return (
            None if grid is None else table.on_grid(grid, spec.device.mass, spec.device.stiffness)
        )

    return _Source(array, None, array.devices, for_fit)


def _placed_device(
    spec: schema.CaseFile, sea: AbstractSea, folder: Path, progress: Progress | None
) -> _Source:
    with blame("device"):
        shape = _shape(spec.device, folder)
        radius, _ = shape.extent()
    given, dof = spec.layout, spec.device.dofs[0].lower()
    if given.interaction == "point_absorber" and dof != "heave":
        raise InputError('layout.interaction: "point_absorber" holds only in heave. Use "full".')
    devices = given.devices
    omega, _ = _waves(spec, sea, devices, shape)

    layout: Pattern | np.ndarray = np.array(given.positions)
    if given.pattern:
        layout = Pattern(
            given.pattern, given.count, given.spacing, math.radians(given.rotation_deg)
        )
    positions = np.asarray(getattr(layout, "positions", layout))
    with blame("layout"):
        hydro.check_layout(positions, radius, 0)
    nearest = min(hydro.smallest_spacing(positions), spec.optimize.min_spacing or math.inf)
    spacings = [2 * radius * diameters for diameters in _TRUNCATION_SPACINGS]
    closest = next((s for s in spacings if s <= 1.005 * nearest), spacings[-1])

    def on_grid(omega: np.ndarray) -> DeviceOperators:
        site, axis = (spec.site.depth, spec.site.density), cast(hydro.Dof, dof)
        with blame("device"):
            return characterise(shape, omega, *site, dof=axis, closest=closest, progress=progress)

    device = on_grid(omega)
    truncation = device.order, device.evanescent_modes, device.channels
    _check_memory(devices, len(omega), default_instants(len(omega)), truncation)
    hydro.check_layout(positions, radius, closest if given.interaction == "full" else 0)

    def for_fit() -> DeviceOperators | None:
        grid = shape_fit_grid(omega, radius, positions)
        return None if grid is None else on_grid(grid)

    return _Source(device, layout, devices, for_fit)


def _search(spec: schema.Optimize) -> LayoutSearch:
    boundary = None if spec.boundary is None else tuple((x, y) for x, y in spec.boundary)
    settings = spec.model_dump(exclude={"variables", "boundary"})
    return LayoutSearch(variable=spec.variables[0], boundary=boundary, **settings)


def load_case(
    path: str | Path, progress: Progress | None = None, *, simulated: bool = False
) -> Case:
    """Read a case file, and characterise its device unless the cache holds it.

    `progress(done, total)` is called during that. A simulation may need the device at more
    frequencies; they are added if the file has a [simulation] section, or if `simulated`.
    """
    path = Path(path)
    text = read_text(path)
    with blame(path):
        spec = parse(text)
        sea = _sea(spec.sea, path.parent)
        if spec.device.hydro is None:
            source = _placed_device(spec, sea, path.parent, progress)
        else:
            source = _fixed_array(spec, sea, path.parent)
        uncertainty = None
        if spec.uncertainty is not None:
            omega = np.asarray(source.device.omega, np.float64)
            sizes = source.devices, spec.control.collocation_points or 0
            uncertainty = read_uncertainty(spec.uncertainty, path.parent, omega, *sizes)
        for_fit = source.for_fit() if simulated or "simulation" in spec.model_fields_set else None
        scenario = read_scenario(spec, source.devices, peak_period(sea), source.device, for_fit)
    backend = qp.ADMM if spec.solver.backend == "admm" else qp.BoxOSQP
    return Case(
        device=source.device,
        sea=sea,
        layout=source.layout,
        limits=Limits(**spec.limits.model_dump()),
        viscous_damping=spec.device.viscous_damping,
        mass=spec.device.mass,
        stiffness=spec.device.stiffness,
        uncertainty=uncertainty,
        seed=spec.sea.seed,
        interaction=spec.layout.interaction,
        collocation_points=spec.control.collocation_points,
        strict=spec.control.strict,
        solver=backend(spec.solver.tolerance, spec.solver.max_iterations),
        search=_search(spec.optimize),
        scenario=scenario,
    )
