"""What Newton-type steps need of any QP: real unknowns u under one-sided rows(u) ≤ 0."""

import abc
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float

Unknowns = Float[Array, " real_unknown"]
Rows = Float[Array, " row"]
Square = Float[Array, "real_unknown real_unknown"]


class AbstractForm(eqx.Module):
    @abc.abstractmethod
    def objective(self, u: Unknowns) -> Float[Array, ""]:
        """What is minimised.

        Args:
            u: The unknowns.
        """

    @abc.abstractmethod
    def present(self) -> Bool[Array, " row"]:
        """Which rows have a finite bound."""

    @abc.abstractmethod
    def rows(self, u: Unknowns) -> Rows:
        """Each row's value; zero where the bound is infinite.

        Args:
            u: The unknowns.
        """

    @abc.abstractmethod
    def newton_matrix(self, u: Unknowns, duals: Rows, weight: Rows) -> Square:
        """H + Jᵀ diag(weight) J, with H the Lagrangian's Hessian and J the rows' Jacobian.

        Args:
            u: The unknowns.
            duals: Each row's multiplier.
            weight: Each row's weight.
        """

    def lagrangian(self, u: Unknowns, duals: Rows) -> Float[Array, ""]:
        """The objective plus the rows times their multipliers.

        Args:
            u: The unknowns.
            duals: Each row's multiplier.
        """
        return self.objective(u) + jnp.sum(duals * self.rows(u))

    def gradient(self, u: Unknowns, duals: Rows) -> Unknowns:
        """The Lagrangian's gradient by the unknowns.

        Args:
            u: The unknowns.
            duals: Each row's multiplier.
        """
        return jax.grad(lambda u: self.lagrangian(u, duals))(u)

    def newton_solver(
        self, u: Unknowns, duals: Rows, weight: Rows
    ) -> Callable[[Unknowns], Unknowns]:
        """A function that solves with `newton_matrix`, which is factorised once.

        Args:
            u: The unknowns.
            duals: Each row's multiplier.
            weight: Each row's weight.
        """
        matrix, eps = self.newton_matrix(u, duals, weight), jnp.finfo(weight.dtype).eps
        matrix += jnp.diag(30 * eps * jnp.diagonal(matrix) + eps)
        factor = jax.lax.linalg.cholesky(matrix, symmetrize_input=False)
        return lambda rhs: cho_solve((factor, True), rhs)
