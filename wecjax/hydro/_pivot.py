"""Moving the point that a rigid body's rotations turn about, and finding that point."""

import numpy as np
import scipy
from jaxtyping import Complex, Float

from ..waves import GRAVITY, wavenumber

_DEEP = 5.0  # kh from which the sea bed no longer shapes the incident wave
_FEWEST_FREQUENCIES = 10
_AGREEMENT = 2e-3  # of 1/k, between two estimates of a centre from different frequencies


def lever_arms(axis: int, centre: np.ndarray, pivot: np.ndarray) -> Float[np.ndarray, " 3"]:
    """How far `centre` moves along x, y and z for each radian of a rotation about `pivot`.

    Args:
        axis: 0 for roll, 1 for pitch and 2 for yaw.
        centre: The old centre of rotation, in m. Its coordinate along the axis may be NaN.
        pivot: The new one, in m.
    """
    offset = np.where(np.arange(3) == axis, 0, centre - pivot)
    return np.cross(np.eye(3)[axis], offset)


def transformed(values: np.ndarray, motion: Float[np.ndarray, "dof dof"]) -> np.ndarray:
    """Forces on new degrees of freedom. An unknown value spoils only those that it enters.

    Args:
        values: Forces on the old degrees of freedom, along the last axis; NaN where unknown.
        motion: Each column is a new degree of freedom, as a sum of the old ones.
    """
    known = np.isfinite(values)
    spoiled = (~known).astype(float) @ (motion != 0) > 0
    return np.where(spoiled, np.nan, np.where(known, values, 0) @ motion)


def _centre_at(
    k: float, depth: float, wavenumbers: np.ndarray, loads: Complex[np.ndarray, "frequency 3"]
) -> np.ndarray:
    spline = scipy.interpolate.CubicSpline(wavenumbers, loads)
    (along, up, moment), slope = spline(k), spline(k, 1)[1]
    # With the volume integral that is left over either zero or, in deep water, the surge force.
    about_origin = -1j * slope - along * (1 / k if np.isinf(depth) else depth)
    # Moving the centre to (x, z) takes z·F_along − x·F_up off the moment.
    levers, change = np.array([-up, along]), about_origin - moment
    equations = [np.real(levers), np.imag(levers)], [np.real(change), np.imag(change)]
    return np.linalg.lstsq(*equations, rcond=1e-6)[0]


def centre_from_incident_wave(
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    loads: Complex[np.ndarray, "frequency 3"],
) -> tuple[float, float] | None:
    """The point that a moment was taken about, as (distance along the wave's travel, z) in m.

    The undisturbed wave's pressure is known everywhere, so the divergence theorem ties its
    moment about the bed to its vertical force F: M = −i (dF/dk + (1 − kh tanh kh) V). The
    integral V over the hull drops out where ω²h = g, and follows from the horizontal force in
    deep water. The result is None if the frequencies are too few or too far apart.

    Args:
        omega: Rising frequencies, in rad/s.
        depth: The water's, in m.
        loads: The Froude-Krylov force along the wave's travel and upwards, and its moment about
            the horizontal axis 90° to the left, in exp(+iωt).
    """
    known = np.isfinite(loads).all(axis=1) & (omega > 0) & np.isfinite(omega)
    omega, first = np.unique(omega[known], return_index=True)
    if len(omega) < _FEWEST_FREQUENCIES:
        return None
    loads, wavenumbers = loads[known][first], wavenumber(omega, depth)
    inner = wavenumbers[2:-2]
    trials = []
    if inner[0] <= (special := 1.19967864 / depth) <= inner[-1]:  # kh tanh kh = 1
        trials.append((special, depth))
    # Long waves leave the moment small and noisy, and short ones are too short for the panels.
    strongest = wavenumbers[np.argmax(np.abs(loads[:, 0]))]
    if len(deep := inner[inner * depth >= _DEEP]):
        trials.append((deep[np.argmin(np.abs(deep - strongest / 4))], np.inf))
    for k, water in trials:
        fine, coarse = (_centre_at(k, water, wavenumbers[::n], loads[::n]) for n in (1, 2))
        if np.abs(fine - coarse).max() <= _AGREEMENT / max(k, strongest):
            return float(fine[0]), float(fine[1])
    return None


def net_buoyancy_stiffness(
    surplus: float, centre: np.ndarray, pivot: np.ndarray
) -> Float[np.ndarray, "3 3"]:
    """What a pivot adds to the stiffness in roll, pitch and yaw, in N·m/rad, if the body's
    weight and buoyancy do not balance.

    Args:
        surplus: The displaced mass less the body's own, in kg.
        centre: The old centre of rotation, in m.
        pivot: The new one, in m.
    """
    x, y, z = centre - pivot
    return surplus * GRAVITY * np.array([[z, 0, -x], [0, z, -y], [0, 0, 0]])
