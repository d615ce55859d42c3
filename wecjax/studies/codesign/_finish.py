"""A quasi-Newton finish, in a fixed sample of seas."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy

from .._batch import Jobs, worst_case_power
from ._landscape import Estimate, Landscape
from ._space import Point

_TRUST = 10.0  # steps from where the finish starts
_FLOOR_MARGIN = 3e-4  # covers the solver's tolerance
_EVALUATIONS = 2  # for each iteration, at most


class Score(NamedTuple):
    point: Point
    merit: Estimate
    guarantees: list[Estimate]  # the powers that a floor applies to
    shortfall: float  # of the lowest, in W

    @property
    def rank(self) -> tuple[float, float]:
        return -self.shortfall, self.merit.value


class Judge:
    """Scores designs in the `sample`. A floor on power applies there, and in the `own` sea."""

    def __init__(self, landscape: Landscape, sample: Jobs, own: Jobs | None) -> None:
        self.landscape, self.sample, self.own = landscape, sample, own
        self.floor = landscape.case.search.min_power

    def __call__(self, point: Point, gradient: bool = False) -> Score:
        landscape, guarantees = self.landscape, []
        mean = landscape.mean(point, self.sample, landscape.measure, "sample", gradient)
        if self.floor is not None:
            same = landscape.measure is worst_case_power
            guarantees = [
                mean
                if same
                else landscape.mean(point, self.sample, worst_case_power, "sample", gradient)
            ]
            if self.own is not None:
                guarantees.append(
                    landscape.mean(point, self.own, worst_case_power, "own", gradient)
                )
        floor = (self.floor or 0) * (1 + _FLOOR_MARGIN / 2)
        shortfall = max([0.0, *(floor - power.value for power in guarantees)])
        return Score(point, landscape.merit(point, mean), guarantees, shortfall)


def finish(judge: Judge, start: Point, iterations: int, tick: Callable[[int], None]) -> Score:
    """The best design that SLSQP meets. Each trial is projected, so each keeps the rules."""

    space, scores = judge.landscape.space, {}
    floor = (judge.floor or 1) * (1 + _FLOOR_MARGIN)

    def score(point: Point) -> Score:
        if point.tobytes() not in scores:
            if len(scores) > _EVALUATIONS * iterations:
                raise StopIteration
            admitted = space.project(point)
            scores[point.tobytes()] = judge(start if admitted is None else admitted, gradient=True)
            tick(len(scores) // _EVALUATIONS)
        return scores[point.tobytes()]

    first = score(start)
    scale = float(np.linalg.norm(first.merit.gradient)) or 1.0  # makes the first step of length 1
    clearances = space.clearances(start)
    slopes = jax.jit(jax.jacfwd(clearances))

    def room(point: Point) -> np.ndarray:
        above = [power.value / floor - 1 for power in score(point).guarantees]
        return np.append(np.asarray(clearances(jnp.asarray(point)), np.float64), above)

    def room_slopes(point: Point) -> np.ndarray:
        above = [power.gradient / floor for power in score(point).guarantees]
        return np.vstack([np.asarray(slopes(jnp.asarray(point)), np.float64), *above])

    with contextlib.suppress(StopIteration):
        scipy.optimize.minimize(
            lambda point: (first.merit.value - score(point).merit.value) / scale,
            start,
            jac=lambda point: -score(point).merit.gradient / scale,
            method="SLSQP",
            bounds=np.column_stack(
                [space.lower.clip(start - _TRUST), space.upper.clip(max=start + _TRUST)]
            ),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": iterations, "ftol": 1e-6},
        )
    return max(scores.values(), key=lambda score: score.rank)
