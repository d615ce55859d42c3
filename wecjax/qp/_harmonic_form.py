"""The harmonic problem in real unknowns and one-sided rows."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex, Float

from ._form import AbstractForm, Rows, Unknowns
from ._problem import HarmonicQP
from ._solution import Iterate


def _join(*parts: Array) -> Array:
    return jnp.concatenate([part.ravel() for part in parts])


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


class HarmonicForm(AbstractForm):
    """u holds Re x, Im x and one epigraph height for each group of pieces. The rows are the
    upper bounds, the lower bounds and the pieces."""

    problem: HarmonicQP

    def phasors(self, u: Unknowns) -> Complex[Array, "harmonic unknown"]:
        shape = self.problem.linear.shape
        return jax.lax.complex(*u[: 2 * self.problem.linear.size].reshape(2, *shape))

    def _heights(self, u: Unknowns) -> Float[Array, " group"]:
        return u[2 * self.problem.linear.size :]

    def _split(self, values: Rows) -> tuple[Array, Array, Array]:
        size = 2 * self.problem.lower.size
        upper, lower = values[:size].reshape(2, *self.problem.lower.shape)
        return upper, lower, values[size:].reshape(self.problem.intercepts.shape)

    def flatten(self, iterate: Iterate) -> tuple[Unknowns, Rows]:
        x, y = iterate.x, iterate.multipliers
        return (
            _join(x.real, x.imag, jnp.max(self.problem.pieces(x), axis=1)),
            _join(jnp.maximum(y, 0), jnp.maximum(-y, 0), iterate.weights),
        )

    def unflatten(self, u: Unknowns, duals: Rows) -> Iterate:
        upper, lower, weights = self._split(self.present() * duals)
        return Iterate(self.phasors(u), upper - lower, weights)

    def objective(self, u: Unknowns) -> Float[Array, ""]:
        return self.problem.quadratic(self.phasors(u)) + jnp.sum(self._heights(u))

    def present(self) -> Bool[Array, " row"]:
        return jnp.isfinite(_join(self.problem.upper, self.problem.lower, self.problem.intercepts))

    def rows(self, u: Unknowns) -> Rows:
        problem, x = self.problem, self.phasors(u)
        signals, above_height = problem.signals(x), problem.pieces(x) - self._heights(u)[:, None]
        values = _join(signals - problem.upper, problem.lower - signals, above_height)
        return jnp.where(self.present(), values, 0)

    def newton_matrix(self, weight: Rows) -> Float[Array, "real_unknown real_unknown"]:
        upper, lower, piece_weight = self._split(weight)
        groups, pieces = piece_weight.shape
        matrix = jnp.pad(_signal_curvature(self.problem, upper + lower), (0, groups))
        if not groups:
            return matrix
        slopes = self.problem.slopes.reshape(groups * pieces, -1)
        heights = jnp.repeat(jnp.eye(groups, dtype=weight.dtype), pieces, axis=0)
        jacobian = jnp.concatenate([slopes.real, slopes.imag, -heights], axis=1)
        return matrix + jacobian.T @ (piece_weight.reshape(-1, 1) * jacobian)
