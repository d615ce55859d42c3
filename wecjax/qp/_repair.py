"""Moving a nearly optimal point within the limits.

ADMM settles the power long before its last few peaks fall under the tolerance. Pressing those down
takes two or three projections, and the multipliers then say what that has cost.
"""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Complex, Float, Int

from ._certificates import Errors, Judge, Residuals
from ._problem import apply, inner
from ._solution import Iterate

_REACH = 30  # tolerances; a larger violation would cost too much to remove
_AIM = 0.7  # tolerances beyond the limit
_OVERSHOOT = 1.5
_MOST_STEPS = 5
_GAP = 0.4  # tolerances; the repair's cost is a true loss, where ADMM's gap is mostly slack

_State = tuple[Complex[Array, "harmonic unknown"], Float[Array, ""], Int[Array, ""]]


def is_worth_repair(errors: Errors, tolerance: float) -> Bool[Array, ""]:
    nearly_feasible = (errors.violation > tolerance) & (errors.violation < _REACH * tolerance)
    return nearly_feasible & (errors.gap <= _GAP * tolerance) & (errors.gradient <= tolerance)


def repaired(judge: Judge, iterate: Iterate) -> tuple[Iterate, Bool[Array, ""]]:
    """The iterate with its peaks pressed down, and whether that solves the problem."""
    problem, tolerance = judge.problem, judge.tolerance

    def press(state: _State) -> _State:
        x, _, steps = state
        signals = problem.signals(x)
        beyond = signals - problem.admitted(signals)
        excess = beyond - jnp.clip(beyond, -_AIM * tolerance, _AIM * tolerance)
        pull = problem.pull_back(excess)
        direction = apply(judge.gram_inverse, pull)
        # Polyak's step, since the plain projection spreads a narrow peak too thinly.
        length = _OVERSHOOT * jnp.sum(excess**2) / inner(pull, direction)
        violation = jnp.max(jnp.abs(beyond), initial=0)
        return jnp.where(violation > tolerance, x - length * direction, x), violation, steps + 1

    def unfinished(state: _State) -> Array:
        return (state[1] > tolerance) & (state[2] < _MOST_STEPS)

    first = iterate.x, jnp.asarray(jnp.inf, problem.lower.dtype), jnp.int32(0)
    moved = dataclasses.replace(iterate, x=jax.lax.while_loop(unfinished, press, first)[0])
    errors = Errors.of(problem, moved, Residuals.of(problem, moved))
    return moved, (errors.largest <= tolerance) & (errors.gap <= _GAP * tolerance)
