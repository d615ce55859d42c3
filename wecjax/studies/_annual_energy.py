"""The annual energy as a function for `jit` and `grad`."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._no_derivative import refuse_unused
from ..qp import Status
from ..waves import YEAR, AbstractSea
from ._batch import Jobs, Measure, Stage, Workers, mean_power, worst_case_power
from ._case import Case, unchecked
from ._sweep import jobs_of, share_out
from ._sweep_result import climate_of

_NOT_THE_CLIMATE = (
    "the annual energy is over the case's climate, so the case's own sea has no part in it. "
    "Differentiate by case.climate, or leave the climate out."
)

_Varied = tuple[Stage, AbstractSea]


def _totals(
    stage: Stage, chunks: Jobs, measure: Measure, workers: Workers, varied: Any
) -> tuple[Array, Any, Any]:
    """The weighted sum over all jobs, and its gradient by the stage and by each job.

    `varied` says which arrays of the stage and the seas to differentiate by; None is for none.
    Each sea's gradient by the stage is added as it is found, so memory does not grow with them.
    """

    def value(moving: _Varied, fixed: _Varied, seed: Int[Array, ""]) -> Array:
        stage, sea = eqx.combine(moving, fixed)
        result, status, _ = stage.run(sea, seed)
        return measure(result) * jnp.where(status == Status.solved, 1, jnp.nan)

    def one(stage: Stage, job: Jobs) -> tuple[Any, Any]:
        arguments = *eqx.partition((stage, job.seas), varied or False), jnp.asarray(job.seeds)
        found, slopes = (
            (value(*arguments), None) if varied is None else jax.value_and_grad(value)(*arguments)
        )
        # A sea without weight, such as a storm that shuts the array down, may fail harmlessly.
        weighted = jax.tree.map(
            lambda term: jnp.where(job.weights > 0, job.weights * term, 0), (found, slopes)
        )
        by_stage, by_sea = weighted[1] or (None, None)
        return (weighted[0], by_stage), (by_sea, jnp.nan_to_num(found))

    def add(total: Any, jobs: Jobs) -> tuple[Any, Any]:
        terms, by_job = workers.fold(one, stage, zero, jobs)
        return jax.tree.map(jnp.add, total, terms), by_job

    moving = None if varied is None else eqx.filter(stage, varied[0])
    zero = jax.tree.map(jnp.zeros_like, (jnp.zeros(()), moving))
    (total, by_stage), (by_sea, by_weight) = jax.lax.scan(add, zero, chunks)
    return total, by_stage, chunks._replace(seas=by_sea, seeds=None, weights=by_weight)


@eqx.filter_custom_vjp
def _weighted(given: tuple[Stage, Jobs], measure: Measure, workers: Workers) -> Array:
    return _totals(*given, measure, workers, None)[0]


@_weighted.def_fwd
def _weighted_forward(
    perturbed: Any, given: tuple[Stage, Jobs], measure: Measure, workers: Workers
) -> tuple[Array, Any]:
    total, *slopes = _totals(*given, measure, workers, (perturbed[0], perturbed[1].seas))
    return total, jax.tree.map(lambda slope: jnp.where(jnp.isnan(total), jnp.nan, slope), slopes)


@_weighted.def_bwd
def _weighted_backward(slopes: Any, cotangent: Array, *_: Any) -> Any:
    return jax.tree.map(lambda slope: slope * cotangent, tuple(slopes))


@eqx.filter_jit
def _annual_energy(
    case: Case, seed: Int[Array, ""], measure: Measure, workers: Workers, size: int
) -> Array:
    climate = climate_of(case)
    jobs = jobs_of(case, np.arange(len(climate)), climate.weights * climate.operating())
    spare = -len(jobs.seeds) % size
    padded = jobs._replace(seeds=jobs.seeds + seed).part(0, len(jobs.seeds) + spare)
    chunks = jax.tree.map(lambda leaf: leaf.reshape(-1, size, *leaf.shape[1:]), padded)
    energy = YEAR * _weighted((Stage(case), chunks), measure, workers)
    if case.climate is None:
        return energy
    return energy * refuse_unused(case.sea, case.climate, _NOT_THE_CLIMATE)


def annual_energy(
    case: Case, *, worst_case: bool = False, devices: Sequence[Any] | None = None
) -> Float[Array, ""]:
    """The sweep's annual energy in J. It is NaN if any sea fails.

    It works under `jit`, and differentiates by the design and by the climate in reverse mode.

    Args:
        case: What to run. Without a climate, its one sea lasts all year.
        worst_case: Whether to take the least power over the uncertainty, and not the power in the
            forecast sea. The default is False.
        devices: The JAX devices that share the seas. The default is all of them.

    Example:
        >>> import wecjax
        >>> buoy = wecjax.Device.from_shape(wecjax.Sphere(radius=2.5))
        >>> sea, limits = wecjax.RegularWave(height=1.0, period=8.0), wecjax.Limits(position=1.0)
        >>> case = wecjax.Case(buoy, sea, limits=limits, harmonics=3)
        >>> print(f"{wecjax.annual_energy(case) / 3.6e9:.0f} MWh")
        286 MWh
    """
    climate = climate_of(case)
    jobs = len(climate) * (case.sampling.realisations if climate.random else 1)
    measure = worst_case_power if worst_case else mean_power
    seed = jnp.asarray(case.seed, jnp.int32)
    return _annual_energy(unchecked(case, seed=0), seed, measure, *share_out(case, jobs, devices))
