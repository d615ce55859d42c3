"""jaxopt's BoxOSQP behind the solver interface. Only this module touches jaxopt."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from .. import _linalg
from .._errors import InputError
from .._keys import documents_keys
from ._certificates import Judge
from ._problem import HarmonicQP, adjoint, apply, invert
from ._scaling import estimate
from ._solution import MAX_ITERATIONS, TOLERANCE, AbstractSolver, Iterate, Outcome, Status

_ROUND = 25

_Unknowns = tuple[Float[Array, "2 harmonic unknown"], Float[Array, " group"]]


def _import_jaxopt() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # it announces its own retirement
        import jaxopt
    return jaxopt


@documents_keys
class BoxOSQP(AbstractSolver):
    """jaxopt's general OSQP, on FFT operators. Slower than `ADMM`; useful as a second opinion."""

    tolerance: float = TOLERANCE.field(static=True)
    max_iterations: int = MAX_ITERATIONS.field(static=True)

    def run(self, problem: HarmonicQP, start: Iterate) -> Outcome:
        if len(problem.rms_bound):
            raise InputError(
                "jaxopt cannot hold a limit on rms, such as limits.rms_force. Use solver.backend "
                '= "admm".'
            )
        jaxopt, judge = _import_jaxopt(), Judge(problem, self.tolerance)
        length = min(_ROUND, self.max_iterations)

        # BoxOSQP scales nothing, so give it unknowns that make its linear system near I.
        penalty = estimate(problem, jnp.ones_like(problem.lower[:, 0]))[2]
        row = jnp.sqrt(10 * penalty) * problem.bounded[:, None]
        basis = _linalg.cholesky(invert(problem.hessian + problem.gram(row[:, 0] ** 2)))
        offset = problem.sampled(problem.signal_offset)

        def phasors(u: _Unknowns) -> Complex[Array, "harmonic unknown"]:
            return apply(basis, jax.lax.complex(*u[0]))

        def parts(x: Complex[Array, "harmonic unknown"]) -> Float[Array, "2 harmonic unknown"]:
            return jnp.stack([x.real, x.imag])

        def hessian(_: None, u: _Unknowns) -> _Unknowns:
            restoring = apply(adjoint(basis), apply(problem.hessian, phasors(u)))
            return parts(restoring), jnp.zeros_like(u[1])

        def rows(_: None, u: _Unknowns) -> Float[Array, " row"]:
            signals = row * problem.sampled(apply(problem.signal_map, phasors(u)))
            pieces = problem.pieces(phasors(u)) - problem.intercepts - u[1][:, None]
            return join(signals, pieces)

        def join(signals: Array, pieces: Array) -> Float[Array, " row"]:
            # The extra row is empty: BoxOSQP cannot take a problem without any.
            return jnp.concatenate([signals.ravel(), pieces.ravel(), jnp.zeros(1, signals.dtype)])

        def bound(values: Array) -> Float[Array, "signal instant"]:
            return jnp.where(row > 0, row * (values - offset), values)

        heights = jnp.max(problem.pieces(start.x), axis=1)
        data = {
            "params_obj": (
                None,
                (parts(apply(adjoint(basis), problem.linear)), jnp.ones_like(heights)),
            ),
            "params_eq": None,
            "params_ineq": (
                join(bound(problem.lower), jnp.full_like(problem.intercepts, -jnp.inf)),
                join(bound(problem.upper), -problem.intercepts),
            ),
        }
        solver = jaxopt.BoxOSQP(
            matvec_Q=hessian,
            matvec_A=rows,
            rho_start=1.0,
            stepsize_updates_frequency=50,
            check_primal_dual_infeasability=False,
            tol=self.tolerance,
        )
        u = (parts(_linalg.solve(basis, start.x[..., None])[..., 0]), heights)
        duals = join(jnp.where(row > 0, start.multipliers / row, 0), start.weights)
        params = solver.init_params(u, **data)._replace(dual_eq=duals)

        def update(_: int, step: tuple[Any, Any]) -> tuple[Any, Any]:
            # BoxOSQP ends its conjugate gradients by the last residual, so early that it stalls.
            params, state = step
            state = state._replace(primal_residuals=1e-4 * state.primal_residuals)
            return tuple(solver.update(params, state, **data))

        def unfinished(state: tuple[Any, Outcome]) -> Array:
            outcome = state[1]
            undecided = outcome.status == Status.not_converged
            finite = jnp.all(jnp.isfinite(outcome.iterate.x))
            return undecided & finite & (outcome.iterations < self.max_iterations)

        def one_round(state: tuple[Any, Outcome]) -> tuple[Any, Outcome]:
            step, previous = state
            step = jax.lax.fori_loop(0, length, update, step)
            signals, weights = jnp.split(step[0].dual_eq[:-1], [problem.lower.size])
            iterate = Iterate(
                phasors(step[0].primal[0]),
                row * signals.reshape(problem.lower.shape),
                weights.reshape(problem.intercepts.shape),
            )
            status = judge.status(iterate, previous.iterate)
            return step, Outcome(iterate, status, previous.iterations + length)

        outcome = Outcome(start, jnp.int32(Status.not_converged), jnp.int32(0))
        state = ((params, solver.init_state(params, **data)), outcome)
        return jax.lax.while_loop(unfinished, one_round, state)[1]
