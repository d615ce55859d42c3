"""Each limit and term as plain arrays in time, for a steady motion and a simulation alike."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..control import Motion, Reading, Signal
from ..simulation import Trajectory
from ._case import Case
from ._run_checks import values_in_run

_USUAL_UNITS = {"position": "m", "velocity": "m/s", "force": "N"}
_FURTHER = ("generator_force", "current", "voltage", "relative_position")
_NOT_AT_PTOS = ("relative_position", "array_force", "array_power")
_LEVEL_INSTANTS = 1024  # in one period, for a level that varies during a simulation

_Columns = Float[np.ndarray, " column"]


class TermRecord(NamedTuple):
    """What a term does not have is None. A level has a row for each time only if it varies."""

    signal: str
    unit: str
    at_ptos: bool  # whether the columns are the PTOs
    values: Float[np.ndarray, "time column"] | None  # a simulation lacks a user's own signal
    lower: Float[np.ndarray, "*time column"] | None = None
    upper: Float[np.ndarray, "*time column"] | None = None
    rms_limit: _Columns | None = None
    weight: _Columns | None = None
    peak: _Columns | None = None
    usage: _Columns | None = None
    cost: float | None = None  # W
    shadow_price: _Columns | None = None

    def as_limit(self, name: str) -> _Columns | None:
        """The magnitude, if the term of this name is one that `Limits` could have made."""
        if not self.at_ptos or self.signal not in _USUAL_UNITS:
            return None
        if name == "rms_force" and self.signal == "force":
            return self.rms_limit
        if name != self.signal or self.lower is None or self.upper is None or self.upper.ndim > 1:
            return None
        return self.upper if np.array_equal(self.lower, -self.upper) else None


def units_of(case: Case | None) -> dict[str, str]:
    """Of the PTOs' signals. Without a case they are taken to be those of a translation."""
    return dict(_USUAL_UNITS) if case is None else case.units


def signal_units(case: Case | None) -> dict[str, str]:
    """Of every signal that the machine offers."""
    units = units_of(case)
    units |= dict.fromkeys(["generator_force", "array_force"], units["force"])
    units |= dict.fromkeys(["power", "array_power"], "W") | {"current": "A", "voltage": "V"}
    return units | {"acceleration": units["velocity"] + "²", "relative_position": "m"}


def _record(
    reading: Reading, case: Case | None, values: np.ndarray, phase: np.ndarray
) -> TermRecord:
    """`phase` is each time's share of the grid's period."""

    def level(table: Array | None) -> np.ndarray | None:
        if table is None:
            return None
        rows = np.asarray(table).T
        return (
            rows[0] if len(rows) == 1 else rows[np.rint(phase * len(rows)).astype(int) % len(rows)]
        )

    return TermRecord(
        signal=reading.signal,
        unit=signal_units(case)[reading.signal] if reading.unit is None else reading.unit,
        at_ptos=reading.unit is None and reading.signal not in _NOT_AT_PTOS,
        values=values,
        lower=level(reading.lower),
        upper=level(reading.upper),
        rms_limit=None if reading.rms_limit is None else np.asarray(reading.rms_limit),
        weight=None if reading.weight is None else np.asarray(reading.weight),
    )


@eqx.filter_jit
def _figures(terms: dict[str, Reading], instants: int) -> dict[str, tuple[Array, ...]]:
    return {
        name: (reading.sampled(instants).T, reading.peak, reading.usage, reading.cost)
        for name, reading in terms.items()
    }


def instants_shown(motion: Motion) -> int:
    """How many samples of one period a table or a figure takes."""
    return max(240, 24 * len(motion.omega))


def motion_terms(motion: Motion, case: Case | None) -> dict[str, TermRecord]:
    instants, prices, records = instants_shown(motion), getattr(motion, "shadow_prices", {}), {}
    for name, figures in _figures(motion.terms, instants).items():
        values, peak, usage, cost = map(np.asarray, figures)
        record = _record(motion.terms[name], case, values, np.arange(instants) / instants)
        is_cost = record.weight is not None
        records[name] = record._replace(
            peak=peak,
            usage=None if is_cost else usage,
            cost=float(cost) if is_cost else None,
            shadow_price=np.asarray(prices[name]) if name in prices else None,
        )
    return records


def _settled_figures(reading: Reading, record: TermRecord, first: int) -> TermRecord:
    assert record.values is not None
    settled = record.values[first:]
    record = record._replace(peak=np.abs(settled).max(axis=0))
    if record.weight is not None:
        return record._replace(cost=float(record.weight @ np.mean(settled**2, axis=0)))
    if record.lower is not None and record.upper is not None and record.upper.ndim > 1:
        levels = {"lower": record.lower[first:].T, "upper": record.upper[first:].T}
        reading = dataclasses.replace(reading, **levels)
    return record._replace(usage=np.asarray(reading.shares_of(jnp.asarray(settled.T))).max(axis=1))


def run_terms(run: Trajectory, case: Case | None) -> dict[str, TermRecord]:
    """Peaks, usage and costs are those after settling."""
    if case is None:
        return {}
    time, records = np.asarray(run.time), {}
    phase = time * float(case.omega[0]) / (2 * np.pi)
    for term in case.every_term:
        if isinstance(term.signal, Signal):
            records[term.name] = TermRecord(term.signal.name, term.signal.unit, False, None)
            continue
        values = np.asarray(values_in_run(case, run, term)).T
        shape_only = jnp.zeros((len(case.omega), values.shape[1]), complex)
        reading = term.reading(case.omega, shape_only, _LEVEL_INSTANTS)
        record = _record(reading, case, values, phase)
        records[term.name] = _settled_figures(reading, record, run.settled)
    return records


def further_series(result: Motion | Trajectory) -> dict[str, Float[np.ndarray, "time column"]]:
    """The drivetrain's signals and the motion from the surface, as far as they are known."""
    names = [name for name in _FURTHER if name in result.signals]
    if isinstance(result, Trajectory):
        return {name: np.asarray(result.signals[name]) for name in names}
    instants = instants_shown(result)
    return {name: np.asarray(result.signals[name].sampled(instants)).T for name in names}
