"""The objective and its gradient over the design space, in any sample of seas."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._errors import InputError
from .._batch import (
    Jobs,
    Measure,
    Stage,
    Workers,
    fetch,
    mean_power,
    measure_jobs,
    worst_case_power,
)
from .._case import Case
from .._costs import objective_of
from .._sweep_result import climate_of
from ._space import Point, Space


class Estimate(NamedTuple):
    value: float
    gradient: Point
    failed: int


def measure_of(case: Case) -> Measure:
    kind = case.settings.search.measure
    if not callable(kind) and kind not in ("mean", "worst_case"):
        raise InputError(f'measure is {kind!r}; choose "mean" or "worst_case".')
    if callable(kind):
        return kind
    return mean_power if kind == "mean" and case.uncertainty is not None else worst_case_power


class Seas:
    """Samples of the case's climate. States are drawn by their likely share of the harvest, at
    even steps through that share, and weighted to undo it."""

    def __init__(self, case: Case) -> None:
        self.climate, self.seed = jax.device_get(climate_of(case)), case.seed
        self.chance = np.asarray(self.climate.importance(), np.float64)

    def draw(self, count: int, first: int) -> Jobs:
        """With the seeds from `first` on, counted from the case's own."""
        if not self.climate.random and len(self.climate) <= count:
            states = np.flatnonzero(self.chance)
            return Jobs(
                self.climate[states], 0 * states.astype(np.int32), self.climate.weights[states]
            )
        quantiles = (np.arange(count) + np.random.default_rng([self.seed, first]).random()) / count
        states = np.searchsorted(np.cumsum(self.chance) / self.chance.sum(), quantiles, "right")
        seeds = (self.seed + first + np.arange(count)) % 2**31
        weights = self.climate.weights[states] / (count * self.chance[states])
        return Jobs(self.climate[states], seeds.astype(np.int32), weights)


@eqx.filter_jit
def _apply(pull_back: Any, slope: Stage) -> Array:
    return pull_back(slope)[0]


class Landscape:
    """Every evaluation goes in batches of one size, so that one compilation serves the search."""

    def __init__(self, space: Space, batch: int) -> None:
        self.space, self.case, self.measure = space, space.case, measure_of(space.case)
        self.workers = Workers.of(batch)
        self.size, objective = self.workers.chunk(batch, batch), objective_of(space.case)
        self.solves = self.failures = 0
        self._warm: dict[Any, Any] = {}
        self._cold = None

        def stage(point: Array, case: Case) -> tuple[Stage, Any]:
            return eqx.filter_vjp(lambda point: Stage(space.design(point, case)), point)

        def merit(point: Array, mean: Array, case: Case) -> Array:
            return objective(space.design(point, case), mean)

        self._stage = eqx.filter_jit(stage)
        self._merit = eqx.filter_jit(jax.value_and_grad(merit, (0, 1)))

    def _cold_starts(self, stage: Stage, jobs: Jobs) -> Any:
        if self._cold is None:
            sea = jax.tree.map(lambda leaf: leaf[0], jobs.seas)
            shapes = eqx.filter_eval_shape(Stage.run, stage, sea, jnp.int32(0))[2]
            self._cold = [jax.tree.map(lambda s: np.zeros((self.size, *s.shape), s.dtype), shapes)]
        return self._cold[0]

    def mean(
        self,
        point: Point,
        jobs: Jobs,
        measure: Measure,
        warm: str | None = None,
        gradient: bool = True,
    ) -> Estimate:
        """The weighted mean of a measure; a failed sea counts as nothing. Calls that share the
        name `warm` start their solves from each other's."""
        stage, pull_back = self._stage(jnp.asarray(point), self.case)
        total, failed, slopes = 0.0, 0, []
        for start in range(0, len(jobs.seeds), self.size):
            part = jobs.part(start, self.size)
            starts = self._warm.get((warm, start), self._cold_starts(stage, part))
            slope, measured = fetch(measure_jobs(stage, part, measure, self.workers, True, starts))
            if warm is not None:
                self._warm[warm, start] = measured.warm_starts
            total += float(part.weights @ np.nan_to_num(measured.values))
            failed += int(np.sum(np.isnan(measured.values) & (part.weights > 0)))
            slopes.append(slope)
        self.solves, self.failures = self.solves + len(jobs.seeds), self.failures + failed
        if not gradient:
            return Estimate(total, 0 * point, failed)
        slope = jax.tree.map(lambda *parts: np.asarray(sum(parts)), *slopes)
        found = np.asarray(_apply(pull_back, slope), np.float64)
        return Estimate(total, found, failed)

    def merit(self, point: Point, mean: Estimate) -> Estimate:
        """The objective, given the mean of the search's measure."""
        value, (direct, price) = self._merit(jnp.asarray(point), jnp.asarray(mean.value), self.case)
        gradient: Float[np.ndarray, " coordinate"] = (
            np.asarray(direct) + float(price) * mean.gradient
        )
        return Estimate(float(value), gradient, mean.failed)
