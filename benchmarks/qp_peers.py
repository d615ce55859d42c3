"""General QP solvers on the control problem, each in a process that can be stopped."""

import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from dense import dense_qp, real_form, real_vector, run_piqp, sampling, scale
from scipy import sparse

ACCURACY = 1e-4  # of the power and of the limits at the collocation instants
TOLERANCES = tuple(1e-2 * 10 ** (-np.arange(11) / 2))
_BUILDING_SECONDS = 20.0


class Problem(NamedTuple):
    omega: np.ndarray
    impedance: np.ndarray
    excitation: np.ndarray
    limits: dict[str, float]
    instants: int


class QP(NamedTuple):
    """Minimise ½ xᵀPx + cᵀx with Ax = b and lower ≤ Gx ≤ upper. That is −power / size."""

    p: Any
    c: np.ndarray
    a: Any
    b: np.ndarray
    g: Any
    lower: np.ndarray
    upper: np.ndarray
    size: float


def dense(problem: Problem) -> QP:
    """The velocities alone, scaled to order one."""
    p, c, g, lower, upper = dense_qp(*problem)
    unit, size = scale(p, c, g)
    p, c = p * np.outer(unit, unit) / size, c * unit / size
    return QP(p, c, np.zeros((0, len(c))), np.zeros(0), g * unit, lower, upper, size)


def lifted(problem: Problem) -> QP:
    """Forces are unknowns too, tied by the dynamics, so each row touches one device alone."""
    p, c, g, *_ = dense_qp(*problem)
    unit, size = scale(p, c, g)
    (harmonics, devices), limit = problem.excitation.shape, problem.limits["force"]
    sample = sampling(harmonics, devices, problem.instants)
    force_unit = 1 / np.sqrt(np.sum(sample**2, axis=0) / len(g))
    rows = sparse.block_diag([sparse.csc_array(g[: -len(sample)] * unit), sample * force_unit])
    rows.eliminate_zeros()
    dynamics = np.c_[real_form(problem.impedance) * unit / limit, np.diag(force_unit)]
    return QP(
        sparse.csc_matrix(np.pad(p * np.outer(unit, unit) / size, (0, len(c)))),
        np.pad(c * unit / size, (0, len(c))),
        sparse.csc_matrix(dynamics),
        real_vector(problem.excitation) / limit,
        sparse.csc_matrix(rows),
        -np.ones(len(g)),
        np.ones(len(g)),
        size,
    )


# Each of these arranges the data, untimed, and returns the call that sets up and solves.
Solve = Callable[[float], np.ndarray]


def _piqp(qp: QP) -> Solve:
    import piqp

    if not sparse.issparse(qp.g):
        g = np.asfortranarray(qp.g)
        return lambda tolerance: run_piqp(qp.p, qp.c, g, qp.lower, qp.upper, tolerance)[1]

    def solve(tolerance: float) -> np.ndarray:
        solver = piqp.SparseSolver()
        for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
            setattr(solver.settings, name, tolerance)
        solver.setup(qp.p, qp.c, qp.a, qp.b, qp.g, qp.lower, qp.upper)
        solver.solve()
        return solver.result.x

    return solve


def _daqp(qp: QP) -> Solve:
    import daqp

    data = [np.ascontiguousarray(part) for part in (qp.p, qp.c, qp.g, qp.upper, qp.lower)]
    return lambda tolerance: daqp.solve(*data, primal_tol=tolerance, iter_limit=10**6)[0]


def _clarabel(qp: QP) -> Solve:
    import clarabel

    rows = sparse.vstack([sparse.csc_matrix(m) for m in (qp.a, qp.g, -qp.g)], format="csc")
    cones = [clarabel.ZeroConeT(len(qp.b)), clarabel.NonnegativeConeT(2 * len(qp.upper))]
    data = sparse.triu(qp.p, format="csc"), qp.c, rows, np.r_[qp.b, qp.upper, -qp.lower], cones

    def solve(tolerance: float) -> np.ndarray:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        return np.array(clarabel.DefaultSolver(*data, settings).solve().x)

    return solve


def _osqp(qp: QP) -> Solve:
    import osqp

    rows = sparse.vstack([sparse.csc_matrix(m) for m in (qp.a, qp.g)], format="csc")
    data = sparse.triu(qp.p, format="csc"), qp.c, rows, np.r_[qp.b, qp.lower], np.r_[qp.b, qp.upper]

    def solve(tolerance: float) -> np.ndarray:
        solver = osqp.OSQP()
        solver.setup(*data, eps_abs=tolerance, eps_rel=tolerance, max_iter=10**6, verbose=False)
        return solver.solve(raise_error=False).x

    return solve


PEERS = {
    "PIQP, dense": (_piqp, dense),
    "DAQP, dense": (_daqp, dense),
    "PIQP, sparse": (_piqp, lifted),
    "Clarabel, sparse": (_clarabel, lifted),
    "OSQP, sparse": (_osqp, lifted),
    "OSQP, dense": (_osqp, dense),
}


def _work(name: str, problems: list[Problem], optima: list[float], pipe: Connection) -> None:
    """Report each solve's time, and its tolerance if it was accurate. The first sea tries the
    tolerances from the loosest; the others start from the one that it needed."""
    prepare, formulate = PEERS[name]
    loosest = TOLERANCES.index(1e-3) if prepare in (_daqp, _osqp) else 0
    for number, (problem, optimum) in enumerate(zip(problems, optima, strict=True)):
        qp = formulate(problem)
        solve = prepare(qp)
        for rung, tolerance in list(enumerate(TOLERANCES))[loosest:]:
            pipe.send("start")
            start = time.perf_counter()
            x = solve(tolerance)
            seconds, rows = time.perf_counter() - start, qp.g @ x
            power = -qp.size * (x @ (qp.p @ x) / 2 + qp.c @ x)
            excess = np.r_[qp.lower - rows, rows - qp.upper, abs(qp.a @ x - qp.b)].max()
            accurate = max(abs(power / optimum - 1), excess) <= ACCURACY
            pipe.send(seconds if accurate else None)
            if accurate:
                loosest = loosest if number else rung
                break
        else:
            return


def peer_times(name: str, problems: list[Problem], optima: list[float], cap: float) -> list[float]:
    """Seconds at the loosest accurate tolerance. The list ends where a solve passes `cap`."""
    context, times = multiprocessing.get_context("spawn"), []
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(name, problems, optima, theirs))
    process.start()
    theirs.close()
    try:
        while len(times) < len(problems) and ours.poll(cap + _BUILDING_SECONDS) and ours.recv():
            if not ours.poll(cap):
                break
            if (seconds := ours.recv()) is not None:
                times.append(seconds)
    except EOFError:
        print(f"{name} ended without reaching the accuracy.")
    finally:
        process.kill()
    return times
