"""From a case file to a `Case`. Every check that needs no hydrodynamics comes first."""

import dataclasses
from pathlib import Path
from typing import Any, cast

import jax.numpy as jnp
import numpy as np

from .. import hydro, qp
from .._arrays import floats
from .._errors import InputError, blame, explained
from .._files import read_text
from .._memory import require_memory
from ..control import Limits
from ..hydro import PTO, DeviceOperators, Fleet, Hydrodynamics, Progress
from ..moments import default_instants, peak_bound
from ..studies import Case, Costs, Sampling, Search, Space, Variable, excitation
from ..waves import AbstractRandomSea, AbstractSea, Climate, harmonic_grid
from . import _schema as schema
from ._devices import AbstractSource, array_value, kinematics, read_source
from ._grid import check_coverage, default_grid
from ._parse import parse
from ._scenario import read_scenario
from ._site import read_site
from ._uncertainty import read_uncertainty
from .bem import motion_of

_TYPICAL_TRUNCATION = (6, 5, 14)  # modes, order and rank


def _check_memory(spec: schema.CaseFile, harmonics: int, dofs: int, placed: int) -> None:
    instants = spec.control.collocation_points or default_instants(min(harmonics, 10**9))
    with blame("control"):
        peak_bound(harmonics, instants)
    blocks, samples = 16 * harmonics * 3 * dofs**2, 8 * 3 * dofs * instants
    dense_peaks = 8 * 3 * dofs * 256 * harmonics
    needed = 10 * blocks + 40 * samples + 3 * dense_peaks + qp.dense_bytes(harmonics, dofs)
    if placed:
        needed += (
            3 * hydro.working_bytes(placed, *_TYPICAL_TRUNCATION, dofs // placed) + 15 * blocks
        )
    require_memory(
        needed,
        f"a case of {placed or dofs:,} devices, {harmonics:,} harmonics and {instants:,} instants",
        "Use fewer devices, control.harmonics or control.collocation_points",
    )


def _grid(
    spec: schema.CaseFile, sea: AbstractSea, climate: Climate | None, source: AbstractSource
) -> np.ndarray:
    """The harmonic grid, once it is clear that the case fits in memory."""
    listed = spec.sea.kind == "components"
    period, harmonics = default_grid(
        climate or sea, spec.control.period, source.useful, source.available, listed
    )
    harmonics = spec.control.harmonics or harmonics
    dofs = sum(len(source.dofs[member]) for member in source.members)
    placed = spec.device[0].shape is not None or "layout" in spec.model_fields_set
    _check_memory(spec, harmonics, dofs, placed * len(source.members))
    omega = harmonic_grid(period, harmonics)
    with blame("sea and control.period"):
        explained(type(sea).realise, sea, omega)
    for waves in [sea] * spec.sea.described + ([] if climate is None else [climate]):
        check_coverage(waves, omega, source.lowest)
    return omega


def _mechanics(
    spec: schema.CaseFile, source: AbstractSource, device: DeviceOperators | Fleet | Hydrodynamics
) -> dict[str, Any]:
    """The arguments of `Case` that describe the bodies and their PTOs."""
    types = device.types if isinstance(device, Fleet) else [device]
    sizes = [len(dofs) for dofs in source.dofs]

    def value(key: str, sizes: list[int] = sizes) -> np.ndarray | None:
        defaults = [
            np.asarray(getattr(kind, key, np.zeros((size, size))))[:size, :size]
            for kind, size in zip(types, sizes, strict=True)
        ]
        return array_value(key, spec, source.members, defaults)

    ptos = [
        size if kind.pto is None else len(np.atleast_2d(kind.pto))
        for kind, size in zip(spec.device, sizes, strict=True)
    ]
    damping, rows = value("viscous_damping"), kinematics(spec, source)
    names = [name for member in source.members for name in source.dofs[member]]
    turning = np.isin([motion_of(name) for name in names], hydro.RIGID_DOFS[3:])
    used = np.eye(len(names)) if rows is None else rows
    with blame("device"):
        return {
            **{key: value(key) for key in ("mass", "stiffness", "mooring_stiffness")},
            "viscous_damping": 0.0 if damping is None else damping,
            "pto": PTO(rows, value("pto_loss", ptos)),
            "angular": bool(np.all((used == 0) | (turning & (np.abs(used) == 1)))),
        }


def _check_headings(case: Case, array: Hydrodynamics) -> None:
    """A table of headings must serve every sea; compiled code could not say why it failed."""
    listed = cast(hydro.TabulatedExcitation, array.excitation)

    def headings(sea: AbstractSea) -> Any:
        return sea.realise(array.omega, case.seed).heading

    with blame("sea.heading_deg and sea.spreading"):
        explained(excitation, array, case.sea, jnp.asarray(case.seed))
    if case.climate is not None:
        with blame("climate"):
            listed.require(np.unique(case.climate.each(headings).round(4)))


def _studies(spec: schema.CaseFile, source: AbstractSource) -> dict[str, Any]:
    """The arguments of `Case` that steer sweeps and searches."""
    given, costs = spec.optimize, spec.costs
    variables = [
        Variable(
            key,
            (given.bounds[key][0], given.bounds[key][1]) if key in given.bounds else None,
            given.step_size if key in ("layout.positions", "layout.spacing") else None,
        )
        for key in given.variables
    ]
    if len(spec.device) > 1 and any(key.startswith("device.") for key in given.variables):
        raise InputError(
            "optimize.variables: several [[device]] share no key. Use Python for this."
        )
    full_array = source.full_array() if given.full_array else None
    if given.full_array and full_array is None:
        raise InputError("optimize.full_array needs a mesh. Describe the device by device.shape.")
    settings = given.model_dump(exclude={"variables", "bounds", "step_size", "full_array"})
    price = 0.0 if costs is None else costs.energy_price
    sampling = (
        spec.climate.model_dump(include={"realisations", "chunk", "q_factor"})
        if spec.climate
        else {}
    )
    return {
        "search": Search(variables, energy_price=price, full_array=full_array, **settings),
        "sampling": Sampling(**sampling),
        "costs": costs and Costs(**costs.model_dump(exclude={"energy_price"})),
        "deviations": {key: floats(value) for key, value in spec.sensitivity.std.items()},
    }


def load_case(
    path: str | Path,
    progress: Progress | None = None,
    *,
    simulated: bool | None = None,
    optimized: bool | None = None,
) -> Case:
    """Read a case file, and characterise its device unless the cache holds it.

    `progress(done, total)` is called during that. A case that will be `simulated` or `optimized`
    needs its device at more frequencies. By default it is taken to be if the file has a
    [simulation] or an [optimize] section.
    """
    path = Path(path)
    text = read_text(path)
    with blame(path):
        spec = parse(text)
        sea, climate = read_site(spec, path.parent)
        seas = [sea] if climate is None else [sea, climate.seas]
        spread = any(
            getattr(s, k, None) is not None for s in seas for k in ("spreading", "directions")
        )
        source = read_source(spec, path.parent, spread, progress)
        omega = _grid(spec, sea, climate, source)
        rows = kinematics(spec, source)
        devices = sum(len(source.dofs[m]) for m in source.members) if rows is None else len(rows)
        limits = Limits(**spec.limits.model_dump())
        limits.by_device(devices)
        uncertainty = None
        if spec.uncertainty is not None:
            growth = 4.0 if "uncertainty.delay" in spec.optimize.variables else 1.0
            sizes = devices, spec.control.collocation_points or 0
            uncertainty = read_uncertainty(spec.uncertainty, path.parent, omega, *sizes, growth)
        backend = qp.ADMM if spec.solver.backend == "admm" else qp.BoxOSQP
        device = source.on_grid(omega)
        case = Case(
            device=device,
            sea=sea,
            layout=source.layout(),
            limits=limits,
            **_mechanics(spec, source, device),
            uncertainty=uncertainty,
            climate=climate,
            site=source.site,
            seed=spec.sea.seed,
            interaction=spec.layout.interaction,
            collocation_points=spec.control.collocation_points,
            strict=spec.control.strict,
            solver=backend(spec.solver.tolerance, spec.solver.max_iterations),
            **_studies(spec, source),
        )
        if isinstance(device, Hydrodynamics):
            _check_headings(case, device)
        simulated = "simulation" in spec.model_fields_set if simulated is None else simulated
        timed = simulated or spec.control.in_time or spec.control.kind in ("receding", "mpc")
        grid = source.fit_grid(omega) if timed else None
        scenario = read_scenario(spec, case, None if grid is None else source.on_grid(grid))
        case = dataclasses.replace(case, scenario=scenario)
        optimized = "optimize" in spec.model_fields_set if optimized is None else optimized
        if optimized and (climate is not None or isinstance(sea, AbstractRandomSea)):
            Space(case)  # refuses an impossible search before more time is spent
            finer = harmonic_grid(4 * np.pi / omega[0], 2 * len(omega))
            case = dataclasses.replace(case, finer=source.on_grid(finer))
    return case
