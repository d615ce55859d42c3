"""The nonlinear problem: linear signals, and functions that act on them one instant at a time."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.core
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from ..qp import analyse, apply, inner, mean_squares, synthesise
from ._rounding import Traced

Parts = Float[Array, "harmonic 2 unknown"]  # the real and imaginary parts of phasors
Samples = Float[Array, "signal group instant"]
Values = Float[Array, "output group #instant"]
Rows = tuple[Values, ...]  # one entry for each inequality


def as_parts(phasors: Complex[Array, "harmonic unknown"]) -> Parts:
    return jnp.stack([phasors.real, phasors.imag], axis=1)


def as_phasors(parts: Parts) -> Complex[Array, "harmonic unknown"]:
    return jax.lax.complex(parts[:, 0], parts[:, 1])


class Sampled(eqx.Module):
    """A rule that acts on some linear signals of the unknowns, at evenly spaced instants.

    The rule must not mix instants or groups. A group is usually one device, which keeps the
    second derivatives few. It must be a pytree of arrays, as `closed` makes it.
    """

    blocks: Complex[Array, "harmonic signal group unknown"]
    offset: Complex[Array, "harmonic signal group"]
    rule: Callable[[Samples], Values]
    instants: int = eqx.field(static=True)
    has_mean: bool = eqx.field(static=True)

    @property
    def harmonics(self) -> int:
        return len(self.offset) - self.has_mean

    def signals(self, unknowns: Parts) -> Samples:
        rows, *shape = self.offset.shape
        blocks = jax.lax.collapse(self.blocks, 1, 3)
        phasors = apply(blocks, as_phasors(unknowns)) + self.offset.reshape(rows, -1)
        if self.instants == 1:  # time zero alone
            return jnp.sum(phasors.real, axis=0).reshape(*shape, 1)
        return synthesise(phasors, self.instants, self.has_mean).reshape(*shape, -1)

    def values(self, unknowns: Parts) -> Values:
        return self.rule(self.signals(unknowns))

    @property
    def sum_of_squares(self) -> Float[Array, " harmonic"]:
        """Of the samples of a unit phasor."""
        sums = self.instants * mean_squares(self.harmonics, self.has_mean)
        return jnp.asarray(sums, self.offset.real.dtype)

    def projected(self, unknowns: Parts) -> Parts:
        """The harmonics of the rule's values that the grid holds."""
        values = jax.lax.collapse(self.values(unknowns), 0, 2)
        sums = analyse(values, self.harmonics, self.has_mean)
        return as_parts(sums) / self.sum_of_squares[:, None, None]

    def closed(self, typical: Parts | None = None) -> "Sampled":
        """With its rule as a pytree of arrays. Given `typical` unknowns, its kinks are rounded."""
        example = jnp.zeros((*self.offset.shape[1:], self.instants), self.offset.real.dtype)
        signals = example if typical is None else self.signals(typical)
        rule = Traced.of(self.rule, signals, rounded=typical is not None)
        return Sampled(self.blocks, self.offset, rule, self.instants, self.has_mean)


class Inequality(eqx.Module):
    """Values of order one that must not be positive, or that cost a `price` where they are.

    If `averaged`, that goes for their means over time.
    """

    sampled: Sampled
    price: Float[Array, "#output #group 1"] | None = None  # of the mean of the positive part
    averaged: bool = eqx.field(static=True, default=False)

    def rows_of(self, signals: Samples) -> Values:
        values = self.sampled.rule(signals)
        return jnp.mean(values, axis=-1, keepdims=True) if self.averaged else values

    def rows(self, unknowns: Parts) -> Values:
        return self.rows_of(self.sampled.signals(unknowns))


class HarmonicNLP(eqx.Module):
    """A problem in the phasors y = (free unknowns, forces) of the harmonics of one period.

        minimise    Σₚ ½ yₚᴴ hessianₚ yₚ + Re(linearₚᴴ yₚ) + constant + the mean of each cost
                    + the price of each priced inequality
        subject to  forces = the laws' values, projected on the grid
                    the other inequalities

    The laws are `implicit` if their signals depend on the forces. The last three fields give the
    problem's scales, and need only be right within a factor of ten or so.
    """

    hessian: Complex[Array, "harmonic unknown unknown"]
    linear: Complex[Array, "harmonic unknown"]
    constant: Float[Array, ""]
    laws: tuple[Sampled, ...]
    costs: tuple[Sampled, ...]
    inequalities: tuple[Inequality, ...]
    implicit: bool = eqx.field(static=True)
    worth: Float[Array, ""]  # the size of the optimum
    metric: Complex[Array, "harmonic free free"]  # a step of norm √worth in it is a large one
    force_size: Float[Array, " force"]

    @property
    def free(self) -> int:
        return self.metric.shape[1]

    def smooth(self, unknowns: Parts) -> Float[Array, ""]:
        """The objective without the priced inequalities."""
        y = as_phasors(unknowns)
        quadratic = inner(y, apply(self.hessian, y) / 2 + self.linear) + self.constant
        costs = (jnp.sum(cost.values(unknowns)) / cost.instants for cost in self.costs)
        return sum(costs, quadratic)

    def rows(self, unknowns: Parts) -> Rows:
        return tuple(inequality.rows(unknowns) for inequality in self.inequalities)

    def row_worth(self, rows: Rows) -> Rows:
        """What a unit of each row's dual stands for in the objective.

        A priced row's dual lies between 0 and 1. The others share the problem's worth.
        """
        paired = list(zip(self.inequalities, rows, strict=True))
        columns = sum(row[..., 0].size for inequality, row in paired if inequality.price is None)
        share = jax.lax.stop_gradient(self.worth) / max(columns, 1)
        return tuple(
            (share if inequality.price is None else inequality.price) / values.shape[-1]
            for inequality, values in paired
        )

    def objective(self, unknowns: Parts) -> Float[Array, ""]:
        return self.smooth(unknowns) + self.priced(self.rows(unknowns))

    def priced(self, rows: Rows) -> Float[Array, ""]:
        total = jnp.zeros_like(self.constant)
        for inequality, values in zip(self.inequalities, rows, strict=True):
            if inequality.price is not None:
                total += jnp.sum(inequality.price * jnp.maximum(values, 0)) / values.shape[-1]
        return total

    def violation(self, rows: Rows) -> Float[Array, ""]:
        paired = zip(self.inequalities, rows, strict=True)
        firm = [jnp.max(values) for inequality, values in paired if inequality.price is None]
        return jnp.max(jnp.stack([jnp.zeros_like(self.constant), *firm]))

    def lagrangian(self, unknowns: Parts, duals: Rows) -> Float[Array, ""]:
        rows = self.rows(unknowns)
        parts = zip(self.row_worth(rows), duals, rows, strict=True)
        return sum(
            (jnp.sum(worth * dual * row) for worth, dual, row in parts), self.smooth(unknowns)
        )
