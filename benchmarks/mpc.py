"""The time of one MPC step on the paper's floats and horizons, beside OSQP."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import osqp
from scipy import sparse

import wecjax
from wecjax.control.mpc import DiscreteModel, StepProblem, unpack
from wecjax.simulation import Measurement

from . import mpc_study as study
from .timing import timed

SCHEMES = ("centralised", "distributed", "decentralised")
STEPS, OSQP_SECONDS = 3, 5.0


def _osqp(problems: list[StepProblem]) -> str:
    """The centralised QPs in turn, with warm starts. Set-up and the first solve are not timed."""
    first, *others = (problem.whole() for problem in problems)
    solver = osqp.OSQP()
    data = (
        sparse.triu(first.hessian, format="csc"),
        np.array(first.linear),
        sparse.csc_matrix(first.matrix),
    )
    settings = {"eps_abs": 1e-4, "eps_rel": 1e-4, "max_iter": 10**6, "time_limit": OSQP_SECONDS}
    solver.setup(*data, None, np.array(first.bound), verbose=False, **settings)
    solver.solve()
    times = []
    for problem in others:
        solver.update(q=np.array(problem.linear), u=np.array(problem.bound))
        result, seconds = timed(solver.solve)
        if result.info.status != "solved":
            return f"over {OSQP_SECONDS:g} s"
        times.append(seconds)
    return f"{1e3 * np.median(times):.1f} ms"


def _steps(simulator: wecjax.Simulator, scheme: str) -> tuple[str, list[StepProblem]]:
    """Steps in closed loop on the discrete model, after 12 s of free motion."""
    force, controller = study.controller(simulator, scheme)
    step = controller.sample_time
    model, state = DiscreteModel.of(simulator, step), controller.start()
    x = jnp.zeros(model.transition.shape[:2])
    for wave in force(step * np.arange(600)):
        x = model.step(x, wave)
    state = state._replace(velocity=x[:, 1], memory=unpack(x)[2])
    update, times, problems = eqx.filter_jit(wecjax.MPC.update), [], []
    for time in jnp.asarray(step * np.arange(600, 601 + STEPS)):
        problems.append(controller.problem(x, state.force, time))
        state, seconds = timed(
            update,
            controller,
            state,
            Measurement(time, x[:, 0], x[:, 1], state.force, x[:, 0], x[:, 1]),
        )
        x = model.step(x, force(time) - state.force)
        times.append(seconds)
    failures = f" ({state.fallbacks} failed)" if state.fallbacks else ""
    return f"{1e3 * np.median(times[1:]):.1f} ms{failures}", problems


def run() -> None:
    print(f"| devices | {' | '.join(SCHEMES)} | OSQP, centralised |")
    for count in (2, 7, 14, 28):
        # At full strength the paper's coupling, which is not passive, can make an array unstable.
        positions = np.asarray(wecjax.Pattern("hexagonal", count, 90.0).positions)
        simulator = study.papers_floats(8.0, positions, coupling=0.25)
        results = [_steps(simulator, scheme) for scheme in SCHEMES]
        cells = [cell for cell, _ in results]
        print(f"| {count} | {' | '.join(cells)} | {_osqp(results[0][1])} |", flush=True)
    pair = study.papers_floats(10.0, study.POSITIONS)
    for scheme in SCHEMES:
        arguments = (*study.controller(pair, scheme), 20.0)
        timed(pair.run, *arguments)
        print(f"two floats, {scheme}: {20 / timed(pair.run, *arguments)[1]:.1f} times real time")
