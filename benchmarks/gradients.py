"""Gradients on the reference pentagon, in solves, and beside qpax."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import qpax
from dense import dense_qp, real_form, real_vector, scale

import wecjax

from .cases import reference_seas
from .solver import problem_of, solve
from .timing import interleaved, spread, timed


def _by_limits_and_sea(output: str) -> object:
    def value(free: tuple[wecjax.Limits, object], case: wecjax.Case) -> jax.Array:
        plan = wecjax.solve(dataclasses.replace(case, limits=free[0], sea=free[1]))
        return plan.mean_power if output == "power" else jnp.linalg.norm(plan.force)

    both = eqx.filter_value_and_grad(value)
    return eqx.filter_jit(lambda case: both((case.limits, case.sea), case))


def _qpax(case: wecjax.Case) -> tuple[np.ndarray, float]:
    """The derivative of the force's norm by the three limits, and its time."""
    problem = problem_of(case, solve(case))
    p, c, g, lower, upper = dense_qp(*problem)
    unit, size = scale(p, c, g)
    z, force = real_form(problem.impedance) * unit, real_vector(problem.excitation)

    def output(shares: jax.Array, p: jax.Array, c: jax.Array, rows: jax.Array) -> jax.Array:
        room = jnp.repeat(shares - 1, len(g) // 3)
        bound, none = jnp.concatenate([upper + room, room - lower]), jnp.zeros((0, len(c)))
        x = qpax.solve_qp_primal(
            p, c, none, none[:, 0], rows, bound, solver_tol=1e-6, target_kappa=1e-8
        )
        return jnp.linalg.norm(force - z @ x)

    data = jnp.ones(3), p * np.outer(unit, unit) / size, c * unit / size, np.r_[g, -g] * unit
    gradient = jax.jit(jax.grad(output))
    gradient(*data)
    return timed(gradient, *data)


def run() -> None:
    cases = reference_seas(10)
    power, force = _by_limits_and_sea("power"), _by_limits_and_sea("force")
    times = np.array([interleaved([solve, power, force], case, repeats=11) for case in cases])
    print(f"power and its gradient, in solves: {spread(times[:, 1] / times[:, 0], max)}")
    print(f"the force's norm and its gradient, in solves: {spread(times[:, 2] / times[:, 0], max)}")

    def by_shares(case: wecjax.Case) -> np.ndarray:
        slopes, limits = force(case)[1][0].given(), case.limits.given()
        return np.array([slopes[name] * limits[name] for name in limits])

    exact = by_shares(dataclasses.replace(cases[0], solver=wecjax.ADMM(1e-9)))
    theirs, seconds = _qpax(cases[0])
    errors = [
        np.linalg.norm(g - exact) / np.linalg.norm(exact) for g in (by_shares(cases[0]), theirs)
    ]
    print(f"that gradient: wecjax {1e3 * times[0, 2]:.0f} ms, qpax {seconds:.1f} s")
    print("errors against a solve at 1e-9: wecjax {:.1e}, qpax {:.1e}".format(*errors))
