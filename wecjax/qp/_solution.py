"""What a solver is, and what it returns."""

import abc
import enum

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Int

from .._errors import InputError
from .._keys import Key
from .._kinds import Count, between
from ._problem import HarmonicQP

TOLERANCE = Key(
    "solver.tolerance",
    between(1e-10, 1e-3),
    "The largest relative error of the power, and of the limits at the instants.",
    default=1e-4,
)
MAX_ITERATIONS = Key("solver.max_iterations", Count, "When the solver gives up.", default=50_000)


class Status(enum.IntEnum):
    """How a solve ended. Compiled code carries it as an integer."""

    solved = 0
    infeasible = 1
    not_converged = 2


class Iterate(eqx.Module):
    """A primal and dual point. Pass one from an earlier solve as a warm start."""

    x: Complex[Array, "harmonic unknown"]
    multipliers: Float[Array, "signal instant"]  # positive at upper bounds, negative at lower
    weights: Float[Array, "group piece"]  # the pieces' multipliers; each group sums to 1

    @classmethod
    def cold(cls, problem: HarmonicQP) -> "Iterate":
        weights = jnp.full_like(problem.intercepts, 1 / problem.intercepts.shape[1])
        return cls(jnp.zeros_like(problem.linear), jnp.zeros_like(problem.lower), weights)


class Outcome(eqx.Module):
    iterate: Iterate
    status: Int[Array, ""]
    iterations: Int[Array, ""]


class Solution(eqx.Module):
    """The result of `solve`. Unless it is solved, `x`, `value` and `prices` are NaN, as are
    their derivatives. `iterate` is always finite, so that it can start another solve."""

    x: Complex[Array, "harmonic unknown"]
    value: Float[Array, ""]
    prices: Float[Array, " signal"]  # the fall in value for each unit that the bounds widen
    status: Int[Array, ""]
    iterations: Int[Array, ""]
    iterate: Iterate


class AbstractSolver(eqx.Module):
    """An algorithm for `solve`, which supplies the scaling and the derivatives."""

    tolerance: eqx.AbstractVar[float]
    max_iterations: eqx.AbstractVar[int]

    def __check_init__(self) -> None:
        if not 0 < self.tolerance < 1:
            raise InputError(f"tolerance must lie between 0 and 1, not {self.tolerance}.")
        if self.max_iterations < 1:
            raise InputError(f"max_iterations must be positive, not {self.max_iterations}.")

    @abc.abstractmethod
    def run(self, problem: HarmonicQP, start: Iterate) -> Outcome:
        """Solve a problem whose unknowns, bounds and optimum are of order one."""
