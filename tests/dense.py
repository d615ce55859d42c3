"""The control problem as a dense QP for PIQP. It shares no code with wecjax's solvers."""

import numpy as np
import piqp
from scipy.linalg import block_diag


def real_form(blocks):
    """Complex blocks [f, m, n] as one real matrix on (Re, Im) of each harmonic in turn."""
    return block_diag(*(np.block([[b.real, -b.imag], [b.imag, b.real]]) for b in blocks))


def real_vector(phasors):
    return np.concatenate([phasors.real, phasors.imag], axis=-1).ravel()


def sampling(harmonics, devices, instants):
    angle = 2 * np.pi * np.outer(np.arange(instants), np.arange(1, harmonics + 1)) / instants
    basis = np.stack([np.cos(angle), -np.sin(angle)], axis=-1).reshape(instants, -1)
    return np.kron(basis, np.eye(devices))


def dense_qp(omega, impedance, excitation, limits, instants):
    """P, c, G, lower and upper in the velocities; each row is divided by its limit."""
    omega, impedance, excitation = map(np.asarray, (omega, impedance, excitation))
    harmonics, devices = excitation.shape
    sample, force = sampling(harmonics, devices, instants), real_vector(excitation)
    z = real_form(impedance)
    integrate = real_form(np.eye(devices) / (1j * omega[:, None, None]))
    rows, centres = [np.zeros((0, len(z)))], [np.zeros(0)]
    for name, limit in limits.items():
        size = np.tile(np.broadcast_to(limit, devices), instants)
        scaled = (sample / size[:, None])[np.isfinite(size)]
        rows.append(scaled @ {"position": integrate, "velocity": np.eye(len(z)), "force": -z}[name])
        centres.append(scaled @ force * (name == "force"))
    centre = np.concatenate(centres)
    return (z + z.T) / 2, -force / 2, np.vstack(rows), -1 - centre, 1 - centre


def piqp_worst_case(omega, impedance, excitation, limits, instants, errors):
    """The robust paper's (23) in epigraph form, with every row repeated for every vertex.

    `errors` is [vertex, harmonic, device]. The unknowns are the forecast velocities and t.
    """
    p, c, g, _, _ = dense_qp(omega, impedance, excitation, limits, instants)
    unit, size = scale(p, c, g)
    z, force = real_form(np.asarray(impedance)), real_vector(np.asarray(excitation))
    rows, lower, upper = [], [], []
    for error in np.asarray(errors):
        shift = np.linalg.solve(z, real_vector(error * np.asarray(excitation)))
        _, _, _, low, high = dense_qp(omega, impedance, (1 + error) * excitation, limits, instants)
        rows += [np.c_[g * unit, 0 * low], np.append(z.T @ shift * unit / (2 * size), -1)]
        lower += [low - g @ shift, -np.inf]
        upper += [high - g @ shift, force @ shift / (2 * size)]
    p, c = np.pad(p * np.outer(unit, unit) / size, (0, 1)), np.append(c * unit / size, 1)
    return _optimum(p, c, np.vstack(rows), np.hstack(lower), np.hstack(upper), size)


def scale(p, c, g):
    """Units for the unknowns and the objective that bring the problem to order one."""
    reach = np.sum(g**2, axis=0) / max(len(g), 1)
    free = np.linalg.norm(c) / np.mean(np.diag(p))
    unit = 1 / np.sqrt(reach + 1 / free**2)
    return unit, np.linalg.norm(c * unit)


def run_piqp(p, c, g, lower, upper, tolerance=1e-9):
    """The status ("solved" or "infeasible") and the minimiser."""
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tolerance
    bounds = {"G": np.asfortranarray(g), "h_l": lower, "h_u": upper} if len(g) else {}
    solver.setup(np.asfortranarray(p), c, **bounds)
    status = solver.solve()
    names = {piqp.PIQP_SOLVED: "solved", piqp.PIQP_PRIMAL_INFEASIBLE: "infeasible"}
    return names.get(status, status.name), solver.result.x


def least_violation(g, lower, upper):
    """The smallest s with lower − s ≤ Gx ≤ upper + s. It is positive if no x is feasible."""
    n, ones = g.shape[1], np.ones((len(g), 1))
    rows = np.block([[g, -ones], [-g, -ones]])
    bound = np.concatenate([upper, -lower])
    rows, bound = rows[np.isfinite(bound)], bound[np.isfinite(bound)]
    rows, bound = np.vstack([rows, -np.eye(n + 1)[n]]), np.append(bound, 1)  # s ≥ −1
    status, x = run_piqp(
        np.zeros((n + 1, n + 1)), np.eye(n + 1)[n], rows, bound - np.inf, bound, 1e-7
    )
    assert status == "solved"
    return x[n]


def _optimum(p, c, g, lower, upper, size):
    status, x = run_piqp(p, c, g, lower, upper)
    limited = np.isfinite(lower)
    # PIQP often runs out of iterations instead of saying that a problem is infeasible.
    if status != "solved" and least_violation(g[limited], lower[limited], upper[limited]) > 0:
        status = "infeasible"
    return status, -size * (x @ p @ x / 2 + c @ x)


def piqp_power(omega, impedance, excitation, limits, instants):
    """The status and the optimal mean power."""
    p, c, g, lower, upper = dense_qp(omega, impedance, excitation, limits, instants)
    unit, size = scale(p, c, g)
    return _optimum(p * np.outer(unit, unit) / size, c * unit / size, g * unit, lower, upper, size)


def piqp_bodies(plant, excitation, limits, instants, loss=None):
    """The power and the force phasors, with every body's velocity and the PTO forces as unknowns
    and the dynamics as equalities. It uses no impedance at the PTOs."""
    omega, z, rows = map(np.asarray, (plant.omega, plant.impedance, plant.kinematics))
    harmonics, (devices, dofs) = len(omega), rows.shape
    unit = np.abs(excitation).max()
    t = real_form(np.tile(rows + 0j, (harmonics, 1, 1)))
    z, force = real_form(z) / unit, real_vector(np.asarray(excitation)) / unit
    loss = np.tile(np.broadcast_to(plant.loss if loss is None else loss, devices), 2 * harmonics)
    sample, zero = sampling(harmonics, devices, instants), np.zeros((len(t), len(t)))
    maps = {
        "position": np.c_[real_form(rows / (1j * omega[:, None, None])), zero],
        "velocity": np.c_[t, zero],
        "force": np.c_[0 * t, unit * np.eye(len(t))],
    }
    g = np.vstack([sample @ maps[name] / limit for name, limit in limits.items()])
    p, c = block_diag((z + z.T) / 2, np.diag(loss * unit)), np.r_[-force / 2, np.zeros(len(t))]
    solver = piqp.DenseSolver()
    matrices = map(np.asfortranarray, (p, np.c_[z, t.T], g))
    p, a, g = matrices
    solver.setup(p, c, A=a, b=force, G=g, h_l=-np.ones(len(g)), h_u=np.ones(len(g)))
    assert solver.solve() == piqp.PIQP_SOLVED
    x = solver.result.x
    parts = unit * x[2 * harmonics * dofs :].reshape(harmonics, 2, devices)
    return -unit * (x @ p @ x / 2 + c @ x), parts[:, 0] + 1j * parts[:, 1]


def piqp_terms(plant, excitation, instants, bounds=(), costs=(), errors=(0,)):
    """The status and the best worst-case power less costs, with the PTO forces as unknowns.

    A signal is a function of (velocity, force, 1 + error). A bound is (signal, lower, upper), with
    levels that broadcast to [instant, column], and a cost is (signal, weight).
    """
    z, excitation = np.asarray(plant.impedance), np.asarray(excitation)
    harmonics, devices = excitation.shape
    unit, count = np.abs(excitation).max(), 2 * harmonics * devices

    def affine(signal, factor):
        def at(x):
            parts = unit * x.reshape(harmonics, 2, devices)
            force = parts[:, 0] + 1j * parts[:, 1]
            velocity = np.linalg.solve(z, (factor * excitation - force)[..., None])[..., 0]
            return real_vector(signal(velocity, force, factor))

        offset = at(np.zeros(count))
        return np.array([at(x) - offset for x in np.eye(count)]).T, offset

    rows, lower, upper, pieces = [], [], [], []
    for error in errors:
        v, v0 = affine(lambda velocity, *_: velocity, 1 + error)
        p, c, constant = -unit * (v + v.T) / 2, -unit * v0 / 2, 0.0
        for signal, weight in costs:
            g, g0 = affine(signal, 1 + error)
            p, c, constant = (
                p + weight * g.T @ g,
                c + weight * g.T @ g0,
                constant + weight * g0 @ g0 / 2,
            )
        pieces.append((c, constant))
        for signal, low, high in bounds:
            g, g0 = affine(signal, 1 + error)
            sample = sampling(harmonics, len(g) // (2 * harmonics), instants)
            low, high = (
                np.broadcast_to(side, (instants, len(sample) // instants)).ravel()
                for side in (low, high)
            )
            size = np.abs(np.nan_to_num(np.r_[low, high], posinf=0, neginf=0)).max()
            kept = np.isfinite(low) | np.isfinite(high)
            rows.append(np.c_[sample @ g, 0 * sample[:, 0]][kept] / size)
            lower.append((low - sample @ g0)[kept] / size)
            upper.append((high - sample @ g0)[kept] / size)
    held = np.vstack(rows)[:, :-1], np.hstack(lower), np.hstack(upper)
    if least_violation(*held) > 0:
        return "infeasible", np.nan
    size = np.linalg.norm(pieces[0][0])
    for c, constant in pieces:
        rows, lower, upper = (
            [*rows, np.append(c / size, -1)],
            [*lower, -np.inf],
            [*upper, -constant / size],
        )
    p, c = np.pad(p / size, (0, 1)), np.eye(count + 1)[-1]
    status, x = run_piqp(p, c, np.vstack(rows), np.hstack(lower), np.hstack(upper))
    return status, -size * (x @ p @ x / 2 + c @ x)
