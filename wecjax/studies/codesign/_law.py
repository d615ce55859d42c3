"""A linear stand-in for the true controller, fitted to what that did in one sea.

Limits and losses become prices on the squares of each PTO's velocity V and generator's force U. The
best motion under prices a and b has U − ZᴴV = 2aV − 2Zᴴ(bU), so least squares finds the prices that
the true motion answers best. Forces that Z leaves out, such as drag, become a damping in Z.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
import scipy
from jaxtyping import Array, Complex, Float

from ...control import Motion
from ...hydro import Hydrodynamics, Plant
from ...waves import AbstractSea
from .._case import Case, unchecked
from .._scenario import BASELINES
from .._simulate import Trial

_POWERS = np.array([-2, 0, 2])  # of ω, in the prices of position, velocity and acceleration

_Phasors = Complex[np.ndarray, "frequency pto"]


class Law(NamedTuple):
    """Each PTO's coefficients, which hold on any grid."""

    velocity_price: Float[np.ndarray, "3 pto"]
    force_price: Float[np.ndarray, " pto"]
    drag: Float[np.ndarray, " pto"]
    gains: Float[np.ndarray, "2 pto"]  # a spring-damper's damping and stiffness
    shortfall: float  # of the priced power, below the true one; in W

    def price_at(
        self, omega: Float[np.ndarray, " frequency"]
    ) -> Float[np.ndarray, "frequency pto"]:
        return omega[:, None] ** _POWERS @ self.velocity_price

    def gain_at(self, omega: Float[np.ndarray, " frequency"]) -> _Phasors:
        return self.gains[0] + self.gains[1] / (1j * omega[:, None])


def has_constant_gains(case: Case) -> bool:
    return case.scenario.controller in BASELINES


def efficiency_of(case: Case) -> float:
    share = getattr(case.drivetrain, "efficiency", None)
    return 1.0 if share is None else float(np.mean(np.asarray(share)))


def shaft_impedance(plant: Plant, omega: Float[np.ndarray, " frequency"]) -> _Phasors:
    rate = 1j * omega[:, None] * np.ones(plant.devices)
    if plant.drivetrain is None:
        return 0 * rate
    return np.asarray(jax.device_get(plant.drivetrain).shaft_force(1 / rate, 1.0, rate))


def _motion(case: Case, water: Hydrodynamics, sea: AbstractSea, seed: int) -> Motion:
    """In the steady state. The optimal plan stands for every controller that aims at it."""
    case = unchecked(case, sea=sea, coefficients=water, layout=None)
    if not has_constant_gains(case):
        return case.control(water, seed)
    trial = Trial(case, seed)
    gains = trial.gains(case.scenario.controller)
    return gains.steady_state(trial.plant, trial.excitation.phasors, trial.surface)


def _alike(case: Case, plant: Plant) -> Float[np.ndarray, "kind pto"]:
    """Which PTOs share their coefficients. Each one's own would suit only its first place."""
    rows = np.asarray(plant.kinematics)
    own = [np.diag(rows @ np.asarray(matrix) @ rows.T) for matrix in (plant.mass, plant.stiffness)]
    limits = map(np.asarray, case.limits.by_device(plant.devices).values())
    marks = np.column_stack([np.broadcast_to(mark, len(rows)) for mark in (*own, *limits)])
    kind = np.unique(marks.astype(np.float32), axis=0, return_inverse=True)[1].ravel()
    return np.eye(kind.max() + 1)[kind].T


def _fitted(columns: list[_Phasors], target: _Phasors, signed: bool = False) -> np.ndarray:
    def real(phasors: _Phasors) -> np.ndarray:
        return np.concatenate([np.real(phasors).ravel(), np.imag(phasors).ravel()])

    matrix = np.column_stack(list(map(real, columns)))
    size = np.linalg.norm(matrix, axis=0) + 1e-300
    if signed:
        return np.linalg.lstsq(matrix / size, real(target))[0] / size
    return scipy.optimize.nnls(matrix / size, real(target))[0] / size


@eqx.filter_jit
def _pto_impedance(plant: Plant) -> Complex[Array, "frequency pto pto"]:
    return plant.pto_impedance


def _times(matrices: np.ndarray, phasors: _Phasors) -> _Phasors:
    return np.einsum("fij,fj->fi", matrices, phasors)


def fit_law(case: Case, water: Hydrodynamics, sea: AbstractSea, seed: int) -> Law | None:
    """None if the controller fails in this sea."""
    motion, plant = _motion(case, water, sea, seed), case.plant(water)
    if not np.isfinite(power := float(np.sum(np.asarray(motion.device_power)))):
        return None
    omega, kinds = np.asarray(water.omega, np.float64), _alike(case, plant)
    velocity, force, blocked = (
        np.asarray(phasors, complex)[: len(omega)]
        for phasors in (motion.velocity, motion.force, motion.excitation)
    )
    impedance: Any = np.asarray(_pto_impedance(plant), complex)
    shaft = shaft_impedance(plant, omega)
    unexplained = blocked - _times(impedance, velocity) - force
    drag = _fitted([velocity * kind for kind in kinds], unexplained) @ kinds
    impedance = impedance + (shaft + drag)[..., None] * np.eye(len(drag))
    force = force - shaft * velocity
    law = Law(np.zeros((3, len(drag))), 0 * drag, drag, np.zeros((2, len(drag))), 0.0)

    if has_constant_gains(case):
        motions = velocity, velocity / (1j * omega[:, None])
        found = _fitted([part * kind for part in motions for kind in kinds], force, signed=True)
        law = law._replace(gains=found.reshape(2, -1) @ kinds)
    else:
        adjoint = impedance.conj().mT
        columns = [2 * omega[:, None] ** n * velocity * kind for n in _POWERS for kind in kinds]
        columns += [-2 * _times(adjoint, force * kind) for kind in kinds]
        prices = _fitted(columns, force - _times(adjoint, velocity)).reshape(4, -1) @ kinds
        law = law._replace(velocity_price=prices[:3], force_price=prices[3])
    priced = law.price_at(omega) * abs(velocity) ** 2 + law.force_price * abs(force) ** 2
    value = np.sum(np.real(force * velocity.conj()) - priced) / 2
    return law._replace(shortfall=power - efficiency_of(case) * float(value))
