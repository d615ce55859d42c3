"""A design over a whole climate."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .._checkpoint import Checkpoint
from .._signals import Signals
from ..hydro import Progress
from ..moments import default_instants
from ..qp import Status
from ..simulation import Trajectory
from ..waves import YEAR, Climate
from ._batch import Jobs, Measure, Stage, Workers, fetch, mean_power, measure_jobs, worst_case_power
from ._case import Case

BINDING = 0.99  # of a limit
_CHUNK_EACH, _SIMULATED_CHUNK_EACH = 32, 2  # groups of seas for each device

Table = Float[np.ndarray, "state realisation"]


def climate_of(case: Case) -> Climate:
    return Climate.of([case.sea]) if case.climate is None else case.climate


def _jobs(case: Case, states: Int[np.ndarray, " state"], weights: Any) -> Jobs:
    climate = climate_of(case)
    count = case.sampling.realisations if climate.random else 1
    seeds = (case.seed + count * states[:, None] + np.arange(count)).ravel()
    states = np.repeat(states, count)
    return Jobs(climate[states], seeds.astype(np.int32), weights[states] / count)


def _share_out(case: Case, jobs: int, devices: Sequence[Any] | None) -> tuple[Workers, int]:
    workers = Workers.of(min(jobs, case.sampling.chunk or jobs), devices)
    steady = workers.width == 1 and not case.scenario.simulated
    each = workers.width * (_CHUNK_EACH if steady else _SIMULATED_CHUNK_EACH)
    return workers, workers.chunk(jobs, case.sampling.chunk or each * workers.mesh.size)


@dataclasses.dataclass(frozen=True)
class Sweep:
    """The result of `sweep`. Tables are by sea state and realisation.

    A failed sea has NaN there. In the totals it yields nothing, as does a state that is not
    `operating`; `failed_share` says how much of the time that is.
    """

    case: Case
    operating: Bool[np.ndarray, " state"]
    status: Int[np.ndarray, "state realisation"]
    power: Table
    worst_case_power: Table
    isolated_power: Table  # without interaction; NaN unless the q-factor is known
    usage: dict[str, Table]  # each limit's largest share, over devices and time
    binding: dict[str, Table]  # the share of time that devices spend within 1% of it

    @functools.cached_property
    def weights(self) -> Float[np.ndarray, " state"]:
        return np.asarray(climate_of(self.case).weights, np.float64)

    @functools.cached_property
    def labels(self) -> dict[str, Float[np.ndarray, " state"]]:
        found = climate_of(self.case).each(
            lambda sea: (
                sea.significant_height,
                sea.peak_period,
                sea.energy_period,
                jnp.degrees(sea.heading),
            )
        )
        rounded = np.array(found, np.float64).round(6 if found[0].dtype == np.float64 else 3)
        return dict(zip(("hs", "tp", "te", "heading_deg"), rounded, strict=True))

    @functools.cached_property
    def wave_power(self) -> Float[np.ndarray, " state"]:
        """In W for each metre of crest."""
        site = self.case.site
        return np.asarray(
            climate_of(self.case).each(lambda s: s.wave_power(site.depth, site.density))
        )

    def mean(self, table: Table) -> float:
        """Over the year."""
        return float(self.weights @ np.nan_to_num(table).mean(axis=1))

    @property
    def mean_power(self) -> float:
        return self.mean(self.power)

    @property
    def annual_energy(self) -> float:
        return YEAR * self.mean_power

    @property
    def sampling_error(self) -> float:
        """The standard error of `annual_energy` from the choice of realisations."""
        count = self.power.shape[1]
        if count == 1:
            return np.nan if climate_of(self.case).random else 0.0
        variances = np.nan_to_num(self.power).var(axis=1, ddof=1) / count
        return YEAR * float(self.weights**2 @ variances) ** 0.5

    @property
    def failed_share(self) -> float:
        return self.mean(self.status != Status.solved)

    @property
    def capture_width(self) -> float:
        """Of the whole array, in metres."""
        return self.mean_power / (float(self.weights @ self.wave_power) or np.nan)

    @property
    def q_factor(self) -> float:
        """Over the seas in which both the array and its isolated devices solved."""
        both = np.isfinite(self.worst_case_power + self.isolated_power)
        return self.mean(both * self.worst_case_power) / (
            self.mean(both * self.isolated_power) or np.nan
        )


def _record(stage: Stage, job: Jobs) -> tuple[None, dict[str, Array]]:
    result, status, _ = stage.run(job.seas, jnp.asarray(job.seeds))
    if isinstance(result, Trajectory):
        series = [s[result.settled :].T for s in (result.position, result.velocity, result.force)]
    else:
        series = result.sampled(default_instants(len(result.omega)))
    sizes = Signals(*(jnp.abs(values).T for values in series))
    record = {"power": mean_power(result), "worst_case_power": worst_case_power(result)}
    for name, share in stage.case.limits.usage(sizes, result.rms.force).items():
        record[f"usage_{name}"] = jnp.max(share)
        record[f"binding_{name}"] = jnp.mean(share >= BINDING, dtype=share.dtype)
    record = {name: jnp.where(status == Status.solved, v, jnp.nan) for name, v in record.items()}
    return None, {**record, "status": status.astype(record["power"].dtype)}


@eqx.filter_jit
def _records(stage: Stage, jobs: Jobs, workers: Workers) -> dict[str, Array]:
    return workers.fold(_record, stage, None, jobs)[1]


def _one_ahead(results: Iterator[Any]) -> Iterator[Any]:
    """Start each chunk before the last is fetched, so that no device idles."""
    pending = []
    for result in results:
        pending.append(result)
        if len(pending) > 1:
            yield pending.pop(0)
    yield from pending


def sweep(
    case: Case,
    progress: Progress | None = None,
    *,
    checkpoint: str | Path | None = None,
    devices: Sequence[Any] | None = None,
) -> Sweep:
    """Run the case's controller in every state of its climate, on all of JAX's `devices`.

    With a `checkpoint` file, a run that was stopped resumes.
    """
    climate = climate_of(case)
    operating = np.asarray(climate.operating())
    jobs = jax.device_get(_jobs(case, np.flatnonzero(operating), climate.weights))
    count, store = len(jobs.seeds), Checkpoint(checkpoint, case)
    limits = [f"{kind}_{name}" for kind in ("usage", "binding") for name in case.limits.given()]
    names = ["status", "power", "worst_case_power", "isolated_power", *limits]
    state = store.load() or {"done": np.array(0), **{n: np.full(count, np.nan) for n in names}}

    stages = [Stage(case)]
    if case.layout is not None and case.sampling.q_factor:
        stages.append(Stage(dataclasses.replace(case, interaction="none")))
    workers, size = _share_out(case, count, devices)
    starts = range(int(state["done"]), count, size)
    launched = ([_records(s, jobs.part(start, size), workers) for s in stages] for start in starts)
    if progress is not None:
        progress(starts.start, count)
    for start, pending in zip(starts, _one_ahead(launched), strict=True):
        records, *alone = fetch(pending)
        if alone:
            records["isolated_power"] = alone[0]["worst_case_power"]
        end = min(start + size, count)
        for name, values in records.items():
            state[name][start:end] = values[: end - start]
        state["done"] = np.array(end)
        store.save(state, now=end == count)
        if progress is not None:
            progress(end, count)

    def table(name: str) -> Table:
        full = np.zeros((len(climate), count // operating.sum()))
        full[operating] = state[name].reshape(operating.sum(), -1)
        return full

    usage, binding = (
        {name: table(f"{kind}_{name}") for name in case.limits.given()}
        for kind in ("usage", "binding")
    )
    powers = table("power"), table("worst_case_power"), table("isolated_power")
    return Sweep(case, operating, table("status").astype(int), *powers, usage, binding)


def _totals(
    stage: Stage, chunks: Jobs, measure: Measure, workers: Workers, with_gradient: bool
) -> tuple[Array, Stage | None]:
    def add(total: Any, jobs: Jobs) -> tuple[Any, None]:
        slope, measured = measure_jobs(stage, jobs, measure, workers, with_gradient)
        term = jnp.sum(jnp.where(jobs.weights > 0, jobs.weights * measured.values, 0)), slope
        return jax.tree.map(jnp.add, total, term), None

    zero = jax.tree.map(jnp.zeros_like, eqx.filter(stage, eqx.is_inexact_array))
    return jax.lax.scan(add, (jnp.zeros(()), zero if with_gradient else None), chunks)[0]


@eqx.filter_custom_vjp
def _weighted(given: tuple[Stage, Jobs], measure: Measure, workers: Workers) -> Array:
    return _totals(*given, measure, workers, False)[0]


@_weighted.def_fwd
def _weighted_forward(
    _: Any, given: tuple[Stage, Jobs], measure: Measure, workers: Workers
) -> tuple[Array, Any]:
    total, slope = _totals(*given, measure, workers, True)
    return total, jax.tree.map(lambda g: jnp.where(jnp.isnan(total), jnp.nan, g), slope)


@_weighted.def_bwd
def _weighted_backward(slope: Stage, cotangent: Array, _: Any, given: Any, *__: Any) -> Any:
    fixed_seas = jax.tree.map(lambda _: None, given[1])
    return jax.tree.map(lambda g: g * cotangent, slope), fixed_seas


@eqx.filter_jit
def _annual_energy(case: Case, measure: Measure, workers: Workers, size: int) -> Array:
    climate = jax.lax.stop_gradient(climate_of(case))
    jobs = _jobs(case, np.arange(len(climate)), climate.weights * climate.operating())
    spare = -len(jobs.seeds) % size
    padded = jobs.part(0, len(jobs.seeds) + spare)
    chunks = jax.tree.map(lambda leaf: leaf.reshape(-1, size, *leaf.shape[1:]), padded)
    return YEAR * _weighted((Stage(case), chunks), measure, workers)


def annual_energy(
    case: Case, *, worst_case: bool = False, devices: Sequence[Any] | None = None
) -> Float[Array, ""]:
    """The sweep's annual energy in J, for `jit` and `grad`. It is NaN if any sea fails.

    It differentiates by the design, in reverse mode; the climate counts as fixed.
    """
    climate = climate_of(case)
    jobs = len(climate) * (case.sampling.realisations if climate.random else 1)
    measure = worst_case_power if worst_case else mean_power
    return _annual_energy(case, measure, *_share_out(case, jobs, devices))
