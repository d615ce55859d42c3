"""The Newton matrix in the free unknowns, with the forces following their laws."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, lu_solve
from jaxtyping import Array, Float

from ..qp import synthesise
from . import _dense
from ._balance import Factors, corrected, factorised
from ._problem import HarmonicNLP, Parts, Rows, Sampled, Samples, Values, as_phasors

Square = Float[Array, "real_free real_free"]
_Total = Callable[[Samples], Float[Array, ""]]

_LEAST_SHIFT, _MOST_SHIFT = 1e-4, 1e12  # times the problem's metric


def _weighted(sampled: Sampled, weight: Values, stiffness: Values | None = None) -> _Total:
    """The sum of the weighted values, with a spring on each about where it stands."""

    def total(signals: Samples) -> Float[Array, ""]:
        values = sampled.rule(signals)
        if stiffness is None:
            return jnp.sum(weight * values)
        stretch = values - jax.lax.stop_gradient(values)
        return jnp.sum(weight * values + stiffness * stretch**2 / 2)

    return total


class Tangent(NamedTuple):
    """How the forces follow the free unknowns near one point."""

    following: Float[Array, "real_force real_free"]
    factors: Factors | None  # of implicit laws

    @classmethod
    def at(cls, problem: HarmonicNLP, unknowns: Parts) -> "Tangent":
        size = 2 * len(unknowns) * problem.free
        if not problem.laws:
            return cls(jnp.zeros((0, size), unknowns.dtype), None)
        jacobian = _dense.law_jacobian(problem.laws, unknowns)
        by_free = jacobian[..., : problem.free].reshape(-1, size)
        if not problem.implicit:
            return cls(by_free, None)
        factors = factorised(jacobian[..., problem.free :])
        return cls(lu_solve(factors, by_free), factors)

    def extended(self, step: Parts) -> Parts:
        """A step in all the unknowns, from one in the free ones."""
        forces = (self.following @ step.ravel()).reshape(len(step), 2, -1)
        return jnp.concatenate([step, forces], axis=2)

    def reduced(self, gradient: Parts) -> Parts:
        """The transpose of `extended`."""
        free = self.following.shape[1] // (2 * len(gradient))
        through_forces = gradient[..., free:].ravel() @ self.following
        return gradient[..., :free] + through_forces.reshape(len(gradient), 2, free)


def law_totals(
    problem: HarmonicNLP, gradient: Parts, factors: Factors | None
) -> list[tuple[Sampled, _Total]]:
    """The laws, weighted by their multipliers, given the Lagrangian's gradient."""
    multipliers = gradient[..., problem.free :]
    if factors is not None:
        multipliers = corrected(factors, multipliers, transposed=True)
    totals, start = [], 0
    for law in problem.laws:
        shape = jax.eval_shape(law.values, gradient).shape
        own = as_phasors(multipliers[..., start : (start := start + shape[0] * shape[1])])
        weight = synthesise(own / law.sum_of_squares[:, None], law.instants, law.has_mean)
        totals.append((law, _weighted(law, weight.reshape(shape))))
    return totals


def cost_totals(problem: HarmonicNLP) -> list[tuple[Sampled, _Total]]:
    return [(cost, _weighted(cost, jnp.asarray(1 / cost.instants))) for cost in problem.costs]


def newton_matrix(
    problem: HarmonicNLP, unknowns: Parts, tangent: Tangent, duals: Rows, stiffness: Rows
) -> Square:
    """The Lagrangian's Hessian, plus a spring of this stiffness on each row."""
    gradient = jax.grad(lambda unknowns: problem.lagrangian(unknowns, duals))(unknowns)
    totals = law_totals(problem, gradient, tangent.factors) + cost_totals(problem)
    of_means = []
    each_row = problem.inequalities, problem.row_worth(duals), duals, stiffness
    for inequality, worth, dual, spring in zip(*each_row, strict=True):
        sampled = inequality.sampled
        if inequality.averaged:  # a spring on a mean couples all the instants
            totals.append((sampled, _weighted(sampled, worth * dual / sampled.instants)))
            slopes = jax.jacrev(lambda y, each=inequality: each.rows(y).ravel())(unknowns)
            slopes = jax.vmap(tangent.reduced)(slopes).reshape(len(slopes), -1)
            of_means.append(slopes.T @ ((worth * spring).reshape(-1, 1) * slopes))
        else:
            totals.append((sampled, _weighted(sampled, worth * dual, worth * spring)))

    whole, free = _dense.hessian(problem.hessian, totals, unknowns), problem.free
    forces, size = tangent.following.shape
    matrix = whole[:, :free, :, :free].reshape(size, size)
    if problem.laws:
        mixed = whole[:, free:, :, :free].reshape(forces, size)
        among_forces = whole[:, free:, :, free:].reshape(forces, forces)
        half = tangent.following.T @ (mixed + among_forces @ tangent.following / 2)
        matrix += half + half.T
    return sum(of_means, matrix)


class Definite(NamedTuple):
    """The factor of a Newton matrix, with as little of the metric added as makes it definite."""

    factor: Square
    shift: Float[Array, ""]

    @classmethod
    def of(cls, problem: HarmonicNLP, matrix: Square, shift: Float[Array, ""]) -> "Definite":
        """`shift` is the first to try."""
        metric = _dense.block_diagonal(problem.metric).reshape(matrix.shape)
        eps = jnp.finfo(matrix.dtype).eps
        matrix += jnp.diag(30 * eps * jnp.abs(jnp.diagonal(matrix))) + 1e3 * eps * metric

        def tried(shift: Array) -> "Definite":
            return cls(
                jax.lax.linalg.cholesky(matrix + shift * metric, symmetrize_input=False), shift
            )

        def indefinite(found: "Definite") -> Array:
            return jnp.isnan(found.factor[-1, -1]) & (found.shift < _MOST_SHIFT)

        def larger(found: "Definite") -> "Definite":
            return tried(jnp.maximum(5 * found.shift, _LEAST_SHIFT))

        return jax.lax.while_loop(
            indefinite, larger, tried(jnp.where(shift < _LEAST_SHIFT, 0, shift))
        )

    def solve(self, gradient: Parts) -> Parts:
        return cho_solve((self.factor, True), gradient.ravel()).reshape(gradient.shape)
