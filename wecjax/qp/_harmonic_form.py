"""The harmonic problem in real unknowns and one-sided rows."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex, Float

from ._form import AbstractForm, Rows, Square, Unknowns
from ._problem import HarmonicQP, analyse, rms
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
    order = jnp.arange(1 - problem.has_mean, problem.harmonics + 1)
    spectrum = jnp.fft.fft(weight).T / 2
    g = problem.signal_map

    def couple(shift: Array, right: Array) -> Array:
        weighted = spectrum[shift % problem.instants][..., None] * right
        return jnp.einsum("psi,pqsj->piqj", g.conj(), weighted)

    same_harmonic = jnp.eye(len(order), dtype=weight.dtype)[:, None, :, None]
    plain = couple(order[:, None] - order, g) + same_harmonic * problem.hessian[:, :, None, :]
    mirrored = couple(order[:, None] + order, g.conj())
    size = problem.linear.size
    plus, minus = (plain + mirrored).reshape(size, size), (plain - mirrored).reshape(size, size)
    if problem.has_mean:  # its imaginary part acts on nothing, and must not be left to rounding
        mean = slice(g.shape[2])
        minus = minus.at[mean, mean].set(plus[mean, mean])
    return jnp.block([[plus.real, -minus.imag], [plus.imag, minus.real]])


class HarmonicForm(AbstractForm):
    """u holds Re x, Im x and one epigraph height for each group of pieces. The rows are the
    upper bounds, the lower bounds, the pieces and the bounds on rms."""

    problem: HarmonicQP

    def phasors(self, u: Unknowns) -> Complex[Array, "harmonic unknown"]:
        shape = self.problem.linear.shape
        return jax.lax.complex(*u[: 2 * self.problem.linear.size].reshape(2, *shape))

    def _heights(self, u: Unknowns) -> Float[Array, " group"]:
        return u[2 * self.problem.linear.size :]

    def _split(self, values: Rows) -> tuple[Array, Array, Array, Array]:
        size, intercepts = 2 * self.problem.lower.size, self.problem.intercepts
        boxes, pieces, balls = jnp.split(values, [size, size + intercepts.size])
        upper, lower = boxes.reshape(2, *self.problem.lower.shape)
        return upper, lower, pieces.reshape(intercepts.shape), balls

    @property
    def _radius(self) -> Float[Array, " ball"]:
        return jnp.where(jnp.isfinite(self.problem.rms_bound), self.problem.rms_bound, 1)

    def _ball_slopes(self, u: Unknowns) -> Float[Array, "ball instant"]:
        """The gradient of each rms row in its signal."""
        signals = self.problem.signals(self.phasors(u))[self.problem.balls]
        return signals / (self.problem.instants * self._radius[:, None])

    def flatten(self, iterate: Iterate) -> tuple[Unknowns, Rows]:
        problem, x, y = self.problem, iterate.x, iterate.multipliers
        boxes, balls = y.at[problem.balls].set(0), problem.instants * rms(y[problem.balls])
        return (
            _join(x.real, x.imag, jnp.max(problem.pieces(x), axis=1)),
            _join(jnp.maximum(boxes, 0), jnp.maximum(-boxes, 0), iterate.weights, balls),
        )

    def unflatten(self, u: Unknowns, duals: Rows) -> Iterate:
        upper, lower, weights, balls = self._split(self.present() * duals)
        radial = balls[:, None] * self._ball_slopes(u)
        return Iterate(self.phasors(u), (upper - lower).at[self.problem.balls].set(radial), weights)

    def prices(self, duals: Rows) -> Float[Array, " signal"]:
        """By how much the objective falls for each unit that a signal's bounds move outwards."""
        upper, lower, _, balls = self._split(self.present() * duals)
        return jnp.sum(upper + lower, axis=1).at[self.problem.balls].set(balls)

    def objective(self, u: Unknowns) -> Float[Array, ""]:
        return self.problem.quadratic(self.phasors(u)) + jnp.sum(self._heights(u))

    def present(self) -> Bool[Array, " row"]:
        qp = self.problem
        return jnp.isfinite(_join(qp.upper, qp.lower, qp.intercepts, qp.rms_bound))

    def rows(self, u: Unknowns) -> Rows:
        problem, x = self.problem, self.phasors(u)
        signals, above_height = problem.signals(x), problem.pieces(x) - self._heights(u)[:, None]
        balls = (jnp.mean(signals[problem.balls] ** 2, axis=1) / self._radius - self._radius) / 2
        values = _join(signals - problem.upper, problem.lower - signals, above_height, balls)
        return jnp.where(self.present(), values, 0)

    def newton_matrix(self, u: Unknowns, duals: Rows, weight: Rows) -> Square:
        problem, size = self.problem, self.problem.linear.size
        upper, lower, piece_weight, ball_weight = self._split(weight)
        bend = self._split(self.present() * duals)[3] / (problem.instants * self._radius)
        curvature = _signal_curvature(problem, (upper + lower).at[problem.balls].add(bend[:, None]))
        groups, pieces = piece_weight.shape
        matrix = jnp.pad(curvature, (0, groups))
        if not groups + len(bend):
            return matrix
        pull = analyse(self._ball_slopes(u), problem.harmonics, problem.has_mean)[..., None]
        radial = (problem.signal_map[:, problem.balls].conj() * pull).swapaxes(0, 1)
        slopes = jnp.vstack(
            [problem.slopes.reshape(groups * pieces, size), radial.reshape(len(bend), size)]
        )
        heights = jnp.repeat(jnp.eye(groups, dtype=weight.dtype), pieces, axis=0)
        jacobian = jnp.hstack(
            [slopes.real, slopes.imag, -jnp.pad(heights, ((0, len(bend)), (0, 0)))]
        )
        return matrix + jacobian.T @ (_join(piece_weight, ball_weight)[:, None] * jacobian)
