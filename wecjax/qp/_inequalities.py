"""The problem as real unknowns u under one-sided rows(u) ≤ 0, for Newton-type steps.

u holds Re x, Im x and one epigraph height for each group of pieces. The rows are the upper
bounds, the lower bounds and the pieces.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Complex, Float

from ._problem import HarmonicQP
from ._solution import Iterate

Unknowns = Float[Array, " real_unknown"]
Rows = Float[Array, " row"]


def phasors(problem: HarmonicQP, u: Unknowns) -> Complex[Array, "harmonic unknown"]:
    return jax.lax.complex(*u[: 2 * problem.linear.size].reshape(2, *problem.linear.shape))


def _heights(problem: HarmonicQP, u: Unknowns) -> Float[Array, " group"]:
    return u[2 * problem.linear.size :]


def _join(*parts: Array) -> Array:
    return jnp.concatenate([part.ravel() for part in parts])


def _split(problem: HarmonicQP, values: Rows) -> tuple[Array, Array, Array]:
    size = 2 * problem.lower.size
    upper, lower = values[:size].reshape(2, *problem.lower.shape)
    return upper, lower, values[size:].reshape(problem.intercepts.shape)


def flatten(problem: HarmonicQP, iterate: Iterate) -> tuple[Unknowns, Rows]:
    x, y = iterate.x, iterate.multipliers
    return (
        _join(x.real, x.imag, jnp.max(problem.pieces(x), axis=1)),
        _join(jnp.maximum(y, 0), jnp.maximum(-y, 0), iterate.weights),
    )


def unflatten(problem: HarmonicQP, u: Unknowns, duals: Rows) -> Iterate:
    upper, lower, weights = _split(problem, duals)
    return Iterate(phasors(problem, u), upper - lower, weights)


def present(problem: HarmonicQP) -> Bool[Array, " row"]:
    return jnp.isfinite(_join(problem.upper, problem.lower, problem.intercepts))


def rows(problem: HarmonicQP, u: Unknowns) -> Rows:
    """Each row's value; zero where the bound is infinite."""
    x = phasors(problem, u)
    signals = problem.signals(x)
    above_height = problem.pieces(x) - _heights(problem, u)[:, None]
    values = _join(signals - problem.upper, problem.lower - signals, above_height)
    return jnp.where(present(problem), values, 0)


def lagrangian(problem: HarmonicQP, u: Unknowns, duals: Rows) -> Float[Array, ""]:
    objective = problem.quadratic(phasors(problem, u)) + jnp.sum(_heights(problem, u))
    return objective + jnp.sum(duals * rows(problem, u))


def _signal_curvature(
    problem: HarmonicQP, weight: Float[Array, "signal instant"]
) -> Float[Array, "phasor_part phasor_part"]:
    """The Hessian of the quadratic plus ½ Σ weight · signals², in Re x and Im x.

    A weight that varies in time couples harmonics p and q through its own harmonics p − q
    and p + q, so one FFT stands in for the product of the dense constraint matrices.
    """
    order = jnp.arange(1, problem.harmonics + 1)
    spectrum = jnp.fft.fft(weight).T / 2
    g = problem.signal_map

    def couple(shift: Array, right: Array) -> Array:
        weighted = spectrum[shift % problem.instants][..., None] * right
        return jnp.einsum("psi,pqsj->piqj", g.conj(), weighted)

    same_harmonic = jnp.eye(problem.harmonics, dtype=weight.dtype)[:, None, :, None]
    plain = couple(order[:, None] - order, g) + same_harmonic * problem.hessian[:, :, None, :]
    mirrored = couple(order[:, None] + order, g.conj())
    size = problem.linear.size
    plus, minus = (plain + mirrored).reshape(size, size), (plain - mirrored).reshape(size, size)
    return jnp.block([[plus.real, -minus.imag], [plus.imag, minus.real]])


def newton_solver(problem: HarmonicQP, weight: Rows) -> Callable[[Unknowns], Unknowns]:
    """Factorise H + Jᵀ diag(weight) J, with H the objective's Hessian and J the rows' Jacobian."""
    upper, lower, piece_weight = _split(problem, weight)
    groups, pieces = piece_weight.shape
    matrix = jnp.pad(_signal_curvature(problem, upper + lower), (0, groups))
    if groups:
        slopes = problem.slopes.reshape(groups * pieces, -1)
        heights = jnp.repeat(jnp.eye(groups, dtype=weight.dtype), pieces, axis=0)
        jacobian = jnp.concatenate([slopes.real, slopes.imag, -heights], axis=1)
        matrix += jacobian.T @ (piece_weight.reshape(-1, 1) * jacobian)
    eps = jnp.finfo(weight.dtype).eps
    matrix += jnp.diag(30 * eps * jnp.diagonal(matrix) + eps)
    factor = jax.lax.linalg.cholesky(matrix, symmetrize_input=False)
    return lambda rhs: cho_solve((factor, True), rhs)
