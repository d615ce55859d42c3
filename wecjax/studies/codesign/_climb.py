"""Projected stochastic gradient, with fresh seas in every step."""

from collections.abc import Callable
from typing import Any, get_args

import jax
import jax.numpy as jnp
import numpy as np

from ..._checkpoint import Checkpoint
from ..._errors import InputError
from .._batch import worst_case_power
from .._search import OptimiserKind, Search
from ._landscape import Estimate, Landscape, Seas
from ._space import Point

_MOMENTUM = 0.7
_WAYPOINTS = 3  # designs of each climb that compete to be finished
_JITTER = 0.04  # a symmetric layout can sit on a saddle, which the gradient never leaves


def _optimiser(search: Search) -> Any:
    import optax  # slow to import

    schedule, kind = optax.cosine_decay_schedule(1.0, search.steps), search.optimiser
    if callable(kind):
        return kind(schedule)
    if kind not in get_args(OptimiserKind):
        raise InputError(f"optimiser is {kind!r}; choose from {get_args(OptimiserKind)}.")
    if kind == "adam":
        return optax.adam(schedule, b1=_MOMENTUM, b2=0.9, eps=1e-12)
    # NovoGrad scales each variable's gradient as a whole. Adam's scale for each coordinate turns
    # the step, and the projection then stops it at the wrong place along a constraint.
    lengthen = optax.stateless_with_tree_map(
        lambda step, _: step * (1 - _MOMENTUM) * jnp.size(step) ** 0.5
    )
    return optax.chain(optax.novograd(schedule, b1=_MOMENTUM, b2=0.9, eps=1e-30), lengthen)


def _uphill(landscape: Landscape, point: Point, jobs: Any) -> tuple[Estimate, Point]:
    """The objective, and the way up it; below a floor on power, the way up to that."""
    mean, floor = landscape.mean(point, jobs, landscape.measure), landscape.case.search.min_power
    merit = landscape.merit(point, mean)
    if floor is None:
        return merit, merit.gradient
    if landscape.measure is not worst_case_power:
        mean = landscape.mean(point, jobs, worst_case_power)
    slope = merit.gradient if mean.value >= floor else mean.gradient
    return merit, slope / (np.linalg.norm(slope) or 1)


def climb(
    landscape: Landscape,
    seas: Seas,
    origins: list[Point],
    first_seed: int,
    store: Checkpoint,
    tick: Callable[[int], None],
) -> tuple[list[Point], np.ndarray]:
    """Designs along the way from each origin, and the objective [start, step] in each batch."""
    space, search = landscape.space, landscape.case.search
    optimiser, size = _optimiser(search), (len(origins), search.steps)
    update = jax.jit(optimiser.update)
    fresh, structure = jax.tree.flatten(optimiser.init(space.split(jnp.asarray(origins[0]))))
    saved = store.load() or {"history": np.zeros(0), "waypoints": np.zeros((0, len(origins[0])))}
    history, waypoints = list(saved["history"]), list(saved["waypoints"])
    if history:
        if len(saved["point"]) != len(origins[0]) or len(history) > np.prod(size):
            store.refuse()
        first, _ = _uphill(landscape, origins[0], seas.draw(search.batch, first_seed))
        store.confirm(history[0], first.value, np.abs(history).max())
    point = saved.get("point", origins[0])
    memory = [saved.get(f"memory_{i}", leaf) for i, leaf in enumerate(fresh)]
    for done in range(len(history), np.prod(size)):
        start, step = divmod(done, search.steps)
        if step == 0:
            point, memory = origins[start], fresh
        jobs = seas.draw(search.batch, first_seed + done * search.batch)
        merit, slope = _uphill(landscape, point, jobs)
        downhill, here = (space.split(jnp.asarray(v)) for v in (-np.nan_to_num(slope), point))
        move, state = update(downhill, jax.tree.unflatten(structure, memory), here)
        jitter = np.random.default_rng(seas.seed).choice([-_JITTER, _JITTER], len(point))
        moved = space.project(point + space.join(move) + jitter * (step == 0))
        point, memory = point if moved is None else moved, jax.tree.leaves(state)
        history.append(merit.value)
        if (search.steps - 1 - step) % -(-search.steps // _WAYPOINTS) == 0:
            waypoints.append(point)
        progress = {"history": history, "waypoints": np.reshape(waypoints, (-1, len(point)))}
        leaves = {f"memory_{i}": leaf for i, leaf in enumerate(memory)}
        store.save({**progress, **leaves, "point": point}, now=len(history) == np.prod(size))
        tick(done + 1)
    return waypoints, np.reshape(history, size)
