"""ADMM, for arrays whose inequalities all have a known form.

Each inequality acts on a copy of its signals, one instant at a time, in closed form. The unknowns
then take one step on the rest, by a block for each harmonic in which the nonlinear forces act as
their averages over time. So no matrix couples the harmonics, and for a QP this is plain ADMM.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Int

from ..qp import Status, adjoint, apply, invert
from ._balance import completed
from ._dense import slopes
from ._interior_point import NEGLIGIBLE_OPTIMUM, Outcome, Point
from ._newton import cost_totals, law_totals
from ._problem import HarmonicNLP, Inequality, Parts, Sampled, Samples, as_parts, as_phasors
from ._rounding import has_kinks
from ._rules import Between, Product, Within

ROUND = 20  # iterations between checks and penalty updates
_RELAXATION = 1.8  # of the bounds' steps; a product's would cycle
_CONVEXITY = 2.5  # a product's penalties, over the least that make its step unique
_STIFFENING = 3000  # iterations over which the penalties grow
# A product's kink starts rounded, and sharpens in each round. That finds better optima, and keeps
# problems that are close to each other in the same one.
_SHARPENING, _SHARPEST = 0.66, 0.04
_CURVATURE_MARGIN = 1.5
_STATIONARITY_SLACK = 10  # the objective's error is quadratic in the gradient's

_Blocks = Complex[Array, "harmonic unknown unknown"]


class _Copy(NamedTuple):
    """Of one inequality's signals."""

    signals: Samples
    pull: Samples  # the multipliers that tie the copy to the unknowns
    penalty: Float[Array, "signal group 1"]


class _State(NamedTuple):
    point: Point
    copies: tuple[_Copy, ...]
    error: Float[Array, ""]
    iterations: Array


def takes(problem: HarmonicNLP) -> bool:
    known = (
        isinstance(each.sampled.rule, Between | Within | Product) for each in problem.inequalities
    )
    return all(known) and not problem.implicit and not has_kinks(problem)


def _gram(sampled: Sampled, weight: Float[Array, "signal group 1"]) -> _Blocks:
    blocks = jax.lax.collapse(sampled.blocks, 1, 3)
    weighted = blocks * weight.reshape(-1, 1) * sampled.sum_of_squares[:, None, None]
    return adjoint(blocks) @ weighted


def _total(problem: HarmonicNLP, unknowns: Parts, pulls: list[Samples]) -> Float[Array, ""]:
    paired = zip(problem.inequalities, pulls, strict=True)
    work = (jnp.sum(pull * each.sampled.signals(unknowns)) for each, pull in paired)
    return sum(work, problem.smooth(unknowns))


def _compliance(problem: HarmonicNLP, unknowns: Parts, copies: tuple[_Copy, ...]) -> _Blocks:
    """The inverse of a curvature that is about the augmented Lagrangian's largest."""
    blocks = problem.hessian
    for each, copy in zip(problem.inequalities, copies, strict=True):
        blocks += _gram(each.sampled, copy.penalty)
    gradient = jax.grad(lambda y: _total(problem, y, [copy.pull for copy in copies]))(unknowns)
    for sampled, total in law_totals(problem, gradient, None) + cost_totals(problem):
        curvature = jnp.abs(slopes(jax.grad(total), sampled.signals(unknowns))).sum(axis=1)
        blocks += _gram(sampled, _CURVATURE_MARGIN * jnp.max(curvature, axis=-1, keepdims=True))

    free = problem.free
    following = [jnp.broadcast_to(jnp.eye(free), problem.metric.shape)]
    for law in problem.laws:
        average = jnp.mean(slopes(law.rule, law.signals(unknowns)), axis=-1)
        mixed = jnp.einsum("ksg,psgi->pkgi", average, law.blocks[..., :free])
        following.append(jax.lax.collapse(mixed, 1, 3))
    spread = jnp.concatenate(following, axis=1)
    return invert(adjoint(spread) @ blocks @ spread + 1e-6 * problem.metric)


def _price(inequality: Inequality) -> Array:
    return (
        jnp.asarray(0 if inequality.price is None else inequality.price)
        / inequality.sampled.instants
    )


def _norm(samples: Samples) -> Float[Array, "signal group 1"]:
    return jnp.sqrt(jnp.mean(samples**2, axis=-1, keepdims=True) + jnp.finfo(samples.dtype).tiny)


def _least_penalty(each: Inequality, worth: Array) -> Float[Array, "group 1"]:
    rule: Any = each.sampled.rule
    return 15 * worth / rule.size**2 / (each.sampled.instants if each.averaged else 1)


def _penalty(each: Inequality, copy: _Copy, worth: Array, iterations: Array) -> Array:
    """It grows with the iterations, which damps cycles and speeds the slow last phase."""
    rule: Any = each.sampled.rule
    age, sizes = jnp.minimum(iterations, _STIFFENING).astype(copy.pull.dtype), _norm(copy.signals)
    if isinstance(rule, Product):
        twist = jnp.maximum(_price(each) / rule.size, 0.01 / each.sampled.instants)
        return _CONVEXITY * (1 + age / 300) * twist * sizes[::-1] / sizes
    like_samples = _norm(copy.pull) / jnp.maximum(sizes, 0.1 * rule.size)
    wanted = jnp.maximum(20 * (1 + age / 100) * like_samples, _least_penalty(each, worth))
    wanted = jnp.maximum(wanted, 0.02 * jnp.max(wanted * rule.size**2) / rule.size**2)
    return jnp.clip(wanted, copy.penalty / 10, copy.penalty * 10)


def _iterate(
    problem: HarmonicNLP,
    compliance: _Blocks,
    rounding: Array,
    point: Point,
    copies: tuple[_Copy, ...],
) -> tuple[Point, tuple[_Copy, ...]]:
    def parts(free: Parts) -> tuple[Array, list[Samples]]:
        unknowns = completed(problem, free, point.forces)
        return problem.smooth(unknowns), [
            each.sampled.signals(unknowns) for each in problem.inequalities
        ]

    (smooth, signals), pull_back = jax.vjp(parts, point.free)
    renewed, pulls = [], []
    for each, own, copy in zip(problem.inequalities, signals, copies, strict=True):
        rule: Any = each.sampled.rule
        relaxation = 1.0 if isinstance(rule, Product) else _RELAXATION
        aim = copy.signals + relaxation * (own - copy.signals) + copy.pull / copy.penalty
        given = aim, copy.penalty, _price(each)
        nearest = rule.nearest(*given)
        if isinstance(rule, Product):
            nearest = jnp.where(rounding > 0, rule.nearly(*given, rounding), nearest)
        renewed.append(_Copy(nearest, copy.penalty * (aim - nearest), copy.penalty))
        pulls.append(copy.penalty * (aim + own - 2 * nearest))
    (gradient,) = pull_back((jnp.ones_like(smooth), pulls))
    step = as_parts(apply(compliance, as_phasors(gradient)))
    return point._replace(free=point.free - step), tuple(renewed)


def _judged(problem: HarmonicNLP, point: Point, copies: tuple[_Copy, ...]) -> tuple[Point, Array]:
    """The point with its forces and duals, and the largest of its relative errors."""
    pulls = [copy.pull for copy in copies]
    gradient = jax.grad(lambda x: _total(problem, completed(problem, x, point.forces), pulls))(
        point.free
    )
    unknowns = completed(problem, point.free, point.forces)
    rows, gap, duals = problem.rows(unknowns), jnp.abs(jnp.sum(gradient * point.free)), []
    for each, copy, worth in zip(
        problem.inequalities, copies, problem.row_worth(rows), strict=True
    ):
        rule: Any = each.sampled.rule
        gap += jnp.abs(jnp.sum(copy.pull * (each.sampled.signals(unknowns) - copy.signals)))
        multipliers = rule.row_multipliers(copy.signals, copy.pull)
        # Without a price there is no pull, and the dual is that of the kink's own side.
        duals.append(jnp.where(worth > 0, multipliers / worth, each.rows_of(copy.signals) > 0))

    objective = problem.smooth(unknowns) + problem.priced(rows)
    optimum = jnp.maximum(jnp.abs(objective), NEGLIGIBLE_OPTIMUM * problem.worth)
    slope = as_phasors(gradient)
    steepness = jnp.sqrt(
        jnp.sum(slope.conj() * apply(invert(problem.metric), slope)).real / optimum
    )
    errors = problem.violation(rows), gap / optimum, steepness / _STATIONARITY_SLACK
    judged = point._replace(forces=unknowns[..., problem.free :], duals=tuple(duals))
    return judged, jnp.max(jnp.stack(errors))


def run(
    problem: HarmonicNLP, start: Point, tolerance: float, most_iterations: Int[Array, ""]
) -> Outcome:
    """The last point has its error as its level. No problem is ever proved infeasible."""
    worth = problem.row_worth(start.duals)
    has_products = any(isinstance(each.sampled.rule, Product) for each in problem.inequalities)

    def unfinished(state: _State) -> Array:
        return (state.error > tolerance) & (state.iterations < most_iterations)

    def one_round(state: _State) -> _State:
        paired = zip(problem.inequalities, state.copies, worth, strict=True)
        copies = tuple(
            copy._replace(penalty=_penalty(each, copy, share, state.iterations))
            for each, copy, share in paired
        )
        rounding = 2 * start.level * _SHARPENING ** (state.iterations // ROUND)
        rounding = jnp.where(has_products & (rounding > _SHARPEST), rounding, 0).astype(
            start.level.dtype
        )
        compliance = _compliance(problem, state.point.unknowns, copies)
        point, copies = jax.lax.fori_loop(
            0,
            ROUND,
            lambda _, pair: _iterate(problem, compliance, rounding, *pair),
            (state.point, copies),
        )
        point, error = _judged(problem, point, copies)
        return _State(
            point, copies, jnp.where(rounding > 0, 1 + error, error), state.iterations + ROUND
        )

    def first_copy(each: Inequality, share: Array) -> _Copy:
        signals = each.sampled.signals(start.unknowns)
        penalty = jnp.broadcast_to(_least_penalty(each, share), signals[..., :1].shape)
        return _Copy(signals, jnp.zeros_like(signals), penalty)

    copies = tuple(map(first_copy, problem.inequalities, worth))
    first = _State(start, copies, jnp.full_like(start.level, jnp.inf), jnp.int32(0))
    last = jax.lax.while_loop(unfinished, one_round, first)
    status = jnp.where(last.error <= tolerance, Status.solved, Status.not_converged)
    point = last.point._replace(level=jnp.clip(last.error, tolerance, 1))
    return Outcome(point, status.astype(jnp.int32), last.iterations)
