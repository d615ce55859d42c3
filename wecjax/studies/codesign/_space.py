"""The design variables as one vector whose entries move by about 1 in an early step."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._errors import InputError, warn
from .._case import Case, changes_for, unchecked
from .._patterns import Pattern
from .._search import Variable
from ._region import MARGIN, Region

Point = Float[np.ndarray, " coordinate"]

_SIGNED = (
    "layout.",
    "control.stiffness",
    "drivetrain.stiffness",
    "uncertainty.gain",
    "uncertainty.delay",
    "uncertainty.centre",
    "uncertainty.vertices",
)
_RELATIVE_STEP, _TURN_DEG, _STEPS_ACROSS = 0.12, 6.0, 20
_DEFAULT_RANGE = 10.0  # a positive variable without bounds stays within this factor of its start
_ATTEMPTS = 8


class _Axis(NamedTuple):
    where: str | Callable[[Case], Any]
    name: str
    shape: tuple[int, ...]
    positive: bool  # then it moves by its logarithm
    step: float
    bounds: tuple[float, float]

    def coordinates(self, value: Any) -> np.ndarray:
        value = np.broadcast_to(np.asarray(value, np.float64), self.shape).ravel()
        return (np.log(value) if self.positive else value) / self.step

    def value(self, coordinates: Any) -> Array:
        scaled = self.step * jnp.reshape(coordinates, self.shape)
        return jnp.exp(scaled) if self.positive else scaled


def _read(case: Case, where: str | Callable[[Case], Any]) -> np.ndarray:
    if callable(where):
        return np.asarray(where(case), np.float64)
    known = {key: value for key, value in case.parameters().items() if not key.startswith("sea.")}
    if where not in known:
        hint = "Give it a starting value, or choose"
        if where.startswith("layout.") and case.layout is None:
            hint = "device.hydro fixes the layout; describe the device by device.shape, or choose"
        raise InputError(
            f"optimize.variables: the case has no {where}. {hint} from {', '.join(known)}."
        )
    return np.asarray(known[where], np.float64)


def _axis(case: Case, variable: Variable, number: int) -> _Axis:
    value = _read(case, variable.where)
    name = variable.where if isinstance(variable.where, str) else f"variable {number}"
    low, high = variable.bounds or (-math.inf, math.inf)
    if not low < high or not np.isfinite(value).all():
        raise InputError(f"{name} needs a finite starting value, and bounds with the lower first.")
    positive = value.ndim < 2 and value.min() > 0 and not name.startswith(_SIGNED)
    positive = bool(positive and (variable.bounds is None or low > 0))
    if positive and variable.bounds is None:
        low, high = value.min() / _DEFAULT_RANGE, value.max() * _DEFAULT_RANGE
    if name == "drivetrain.efficiency":
        high = min(high, 1.0)
    if positive or name.endswith("_deg"):
        step = _RELATIVE_STEP if positive else _TURN_DEG
    elif name.startswith("layout.") and case.layout is not None:
        step = float(case.radius) / 2
    elif math.isfinite(high - low):
        step = (high - low) / _STEPS_ACROSS
    elif name.startswith("uncertainty."):
        step = 0.2 * float(np.ptp(value)) if name.endswith(("gain", "delay")) else 0.03
    else:
        step = 0.0
    if not (step := variable.step or step) > 0:
        raise InputError(f"{name} has no natural scale. Give it finite bounds in optimize.bounds.")
    return _Axis(variable.where, name, value.shape, positive, step, (float(low), float(high)))


def _region(case: Case, axes: dict[str, _Axis]) -> Region | None:
    fleet = case.design.fleet
    if fleet is None or not any(name.startswith("layout.") for name in axes):
        return None
    if "layout.positions" in axes and axes.keys() & {"layout.spacing", "layout.rotation_deg"}:
        raise InputError("free positions leave no pattern to space or turn. Choose one kind.")
    search, diameter = case.search, 2 * float(case.radius)
    min_spacing = float(fleet.closest) if search.min_spacing is None else search.min_spacing
    if min_spacing <= diameter:
        raise InputError(
            f"optimize.min_spacing is {min_spacing:g} m, which lets devices overlap. "
            f"Make it more than their diameter, {diameter:g} m."
        )
    box = axes["layout.positions"].bounds if "layout.positions" in axes else (-math.inf, math.inf)
    region = Region(
        search.boundary, min_spacing, search.exclusions, box if np.isfinite(box).any() else None
    )
    region.require_room(len(np.asarray(case.positions)))
    return region


class Space:
    def __init__(self, case: Case) -> None:
        listed = [v if isinstance(v, Variable) else Variable(v) for v in case.search.variables]
        axes = [_axis(case, variable, number) for number, variable in enumerate(listed, 1)]
        self.case, self.axes = case, {axis.name: axis for axis in axes}
        if not 0 < len(self.axes) == len(axes):
            raise InputError("optimize.variables must name at least one variable, each once.")
        ends = np.cumsum([0, *(math.prod(axis.shape) for axis in axes)])
        self.slices = {axis.name: slice(*ends[i : i + 2]) for i, axis in enumerate(axes)}
        self.given = np.concatenate([axis.coordinates(_read(case, axis.where)) for axis in axes])
        self.lower, self.upper = (
            np.concatenate([axis.coordinates(axis.bounds[end]) for axis in axes]) for end in (0, 1)
        )
        self.region = _region(case, self.axes)

    def split(self, point: Any) -> dict[str, Any]:
        return {name: point[part] for name, part in self.slices.items()}

    def join(self, parts: dict[str, Any]) -> Point:
        return np.concatenate([np.asarray(parts[name], np.float64) for name in self.slices])

    def values(self, case: Case) -> dict[str, np.ndarray]:
        return {name: _read(case, axis.where) for name, axis in self.axes.items()}

    def design(self, point: Any, case: Case | None = None, exact: bool = False) -> Case:
        """The case at a point. If `exact`, rounding cannot take a value past its bounds."""
        design: Case = self.case if case is None else case
        keyed = {}
        for name, coordinates in self.split(point).items():
            axis = self.axes[name]
            value = axis.value(coordinates).clip(*axis.bounds) if exact else axis.value(coordinates)
            if callable(axis.where):
                design = eqx.tree_at(axis.where, design, value)
            else:
                keyed[name] = value
        return unchecked(design, **changes_for(design, keyed))

    def project(self, point: Point) -> Point | None:
        """A point nearby that keeps the bounds and the region's rules, if one is found."""
        parts = self.split(np.clip(point, self.lower, self.upper))
        for name in parts.keys() & {"uncertainty.gain", "uncertainty.delay"}:
            parts[name] = np.sort(parts[name])
        if self.region is None:
            return self.join(parts)
        if (axis := self.axes.get("layout.positions")) is not None:
            moved = self.region.nearby(axis.step * parts[axis.name].reshape(axis.shape))
            return (
                None if moved is None else self.join(parts | {axis.name: axis.coordinates(moved)})
            )
        pattern = self.design(self.join(parts)).layout
        assert isinstance(pattern, Pattern)
        positions = np.asarray(pattern.positions, np.float64)
        if (axis := self.axes.get("layout.spacing")) is None:
            return self.join(parts) if self.region.admits(positions) else None
        unit = np.asarray(
            Pattern(pattern.kind, pattern.count, 1.0, pattern.rotation).positions, float
        )
        spacing = self.region.nearby_spacing(unit, float(axis.step * parts[axis.name][0]))
        if spacing is None or not axis.bounds[0] * (1 - 1e-12) <= spacing <= axis.bounds[1] * (
            1 + 1e-12
        ):
            return None
        return self.join(parts | {axis.name: axis.coordinates(spacing)})

    def random(self, rng: np.random.Generator) -> Point | None:
        bounded = np.isfinite(self.upper - self.lower)
        low, high = (
            np.where(bounded, end, self.given + shift)
            for end, shift in ((self.lower, -15), (self.upper, 15))
        )
        for _ in range(_ATTEMPTS):
            parts = self.split(rng.uniform(low, high))
            if self.region is not None and (axis := self.axes.get("layout.positions")):
                around = _read(self.case, axis.where)
                parts[axis.name] = axis.coordinates(self.region.scattered(around, rng))
            if (point := self.project(self.join(parts))) is not None:
                return point
        return None

    def start(self, rng: np.random.Generator) -> Point:
        """The case's own design, or one that keeps the rules in its place."""
        point = self.project(self.given)
        point = (
            self.project(self.given + rng.normal(size=len(self.given)) / 25)
            if point is None
            else point
        )
        point = self.random(rng) if point is None else point
        if point is None:
            raise InputError(
                "no layout was found in which the devices fit inside optimize.boundary at "
                "optimize.min_spacing. Widen the boundary or bounds, or start from one that fits."
            )
        if np.abs(point - self.given).max() > 0.01:
            warn(
                "the starting design breaks the bounds, boundary, exclusions or min_spacing of "
                "[optimize], so the search starts from one that keeps to them."
            )
        return point

    def clearances(self, near: Point) -> Callable[[Any], Array]:
        """Smooth functions of a point that are positive only where it keeps the rules."""
        ranges = [
            self.slices[key]
            for key in ("uncertainty.gain", "uncertainty.delay")
            if key in self.axes
        ]
        region = self.region
        walls = region and region.walls(np.asarray(self.design(near).positions, np.float64))

        @jax.jit
        def clearances(point: Any) -> Array:
            found = [jnp.ones(1), *(jnp.diff(point[part]) for part in ranges)]
            if region and walls:
                positions = jnp.asarray(self.design(point).positions)
                first, second = np.triu_indices(len(positions), 1)
                apart = jnp.linalg.norm(positions[first] - positions[second], axis=1)
                inside = jnp.einsum("dex,dx->de", walls[0], positions) - walls[1]
                room = jnp.concatenate([apart - region.min_spacing, inside.ravel()])
                found.append(jnp.minimum(room / region.min_spacing - 2 * MARGIN, 1e3))
            return jnp.concatenate(found)

        return clearances
