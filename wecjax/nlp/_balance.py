"""Harmonic balance: the forces that agree with their laws, for given free unknowns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Array, Bool, Float, Int

from ._dense import law_jacobian
from ._problem import HarmonicNLP, Parts, Sampled

Factors = tuple[Float[Array, "force force"], Int[Array, " force"]]
Laws = Sequence[Sampled]

_NEWTON_STEPS, _CHORD_STEPS, _HALVINGS = 60, 12, 12


def joined(free: Parts, forces: Parts) -> Parts:
    return jnp.concatenate([free, forces], axis=2)


def demanded(laws: Laws, unknowns: Parts) -> Parts:
    """The forces that the laws give at these unknowns."""
    return jnp.concatenate([unknowns[..., :0], *(law.projected(unknowns) for law in laws)], axis=2)


def _miss(laws: Laws, free: Parts, forces: Parts) -> Parts:
    return demanded(laws, joined(free, forces)) - forces


def factorised(by_forces: Float[Array, "harmonic_part force harmonic_part force"]) -> Factors:
    """Of the identity less the laws' Jacobian by the forces."""
    size = len(by_forces) * by_forces.shape[1]
    return lu_factor(jnp.eye(size, dtype=by_forces.dtype) - by_forces.reshape(size, size))


def _factors_at(laws: Laws, free: Parts, forces: Parts) -> Factors:
    return factorised(law_jacobian(laws, joined(free, forces))[..., free.shape[2] :])


def corrected(factors: Factors, miss: Parts, transposed: bool = False) -> Parts:
    return lu_solve(factors, miss.ravel(), int(transposed)).reshape(miss.shape)


def _enough(dtype: Any) -> float:
    return float(jnp.finfo(dtype).eps) ** 0.7


class _Search(NamedTuple):
    forces: Parts
    error: Float[Array, ""]
    steps: Int[Array, ""]


def _searched(step: Any, forces: Parts, most: int) -> tuple[Parts, Bool[Array, ""]]:
    def unfinished(search: _Search) -> Array:
        return (search.error > _enough(forces.dtype)) & (search.steps < most)

    def advance(search: _Search) -> _Search:
        forces, error = step(search.forces)
        return _Search(forces, error, search.steps + 1)

    first = _Search(forces, jnp.asarray(jnp.inf, forces.dtype), jnp.int32(0))
    last = jax.lax.while_loop(unfinished, advance, first)
    return last.forces, last.error <= 100 * _enough(forces.dtype)


def by_newton(
    laws: Laws, free: Parts, guess: Parts, size: Float[Array, " force"]
) -> tuple[Parts, Bool[Array, ""]]:
    """The forces and whether they were found, from any guess."""

    def step(forces: Parts) -> tuple[Parts, Array]:
        factors = _factors_at(laws, free, forces)
        change = corrected(factors, _miss(laws, free, forces))
        error = jnp.linalg.norm(change / size)

        def too_long(length: Array) -> Array:
            further = corrected(factors, _miss(laws, free, forces + length * change))
            closer = jnp.linalg.norm(further / size) <= (1 - length / 4) * error
            return ~closer & (length > 2.0**-_HALVINGS) & (error > _enough(forces.dtype))

        length = jax.lax.while_loop(too_long, lambda length: length / 2, jnp.ones_like(error))
        return forces + length * change, error

    return _searched(step, guess, _NEWTON_STEPS)


def by_chords(
    problem: HarmonicNLP, free: Parts, guess: Parts, factors: Factors | None
) -> tuple[Parts, Bool[Array, ""]]:
    """Likewise, from a close guess and the `factors` of a point nearby."""
    if factors is None:
        return demanded(problem.laws, joined(free, guess)), jnp.asarray(True)

    def step(forces: Parts) -> tuple[Parts, Array]:
        change = corrected(factors, _miss(problem.laws, free, forces))
        return forces + change, jnp.linalg.norm(change / problem.force_size)

    return _searched(step, guess, _CHORD_STEPS)


def forces_at(problem: HarmonicNLP, free: Parts, guess: Parts) -> Parts:
    """NaN if none are found."""
    if not problem.implicit:
        return demanded(problem.laws, joined(free, guess))
    forces, found = by_newton(problem.laws, free, guess, problem.force_size)
    return jnp.where(found, forces, jnp.nan)


@jax.custom_jvp
def _root(laws: Laws, free: Parts, forces: Parts) -> Parts:
    """Forces that are in balance already, made differentiable in the laws and the free unknowns."""
    return forces


@_root.defjvp
def _root_jvp(primals: Any, tangents: Any) -> tuple[Parts, Parts]:
    laws, free, forces = *primals[:2], _root(*primals)
    _, drift = jax.jvp(lambda laws, free: _miss(laws, free, forces), (laws, free), tangents[:2])
    _, by_forces = jax.linearize(lambda forces: -_miss(laws, free, forces), forces)
    factors = _factors_at(*jax.lax.stop_gradient((laws, free, forces)))
    change = jax.lax.custom_linear_solve(
        by_forces,
        drift,
        lambda _, miss: corrected(factors, miss),
        lambda _, miss: corrected(factors, miss, transposed=True),
    )
    return forces, change


def completed(problem: HarmonicNLP, free: Parts, forces: Parts) -> Parts:
    """All the unknowns, as a differentiable function of the free ones. `forces` are in balance."""
    if problem.implicit:
        return joined(free, _root(problem.laws, free, forces))
    return joined(free, demanded(problem.laws, joined(free, jnp.zeros_like(forces))))


def balanced(laws: Laws, guess: Parts, size: Float[Array, " force"]) -> Parts:
    """The differentiable forces of a problem without free unknowns; NaN if none are found."""
    laws, none = tuple(laws), guess[..., :0]
    forces, found = by_newton(*jax.lax.stop_gradient((laws, none, guess, size)))
    return _root(laws, none, forces) * jnp.where(found, 1, jnp.nan)
