"""The most that any control could absorb, against what the waves carry."""

import warnings

import numpy as np

from wecjax.waves import group_velocity, wavenumber


def silence():
    """Inside this, any warning is an error, whatever the test's own filters say."""
    return warnings.catch_warnings(action="error")


def capture_widths(hydrodynamics, depth=None):
    """The best power, Fᴴ B⁻¹ F / 8, in units of the energy flux over k; by frequency and heading.

    A body of revolution can reach 1 in heave, and 2 more in surge or pitch.
    """
    omega, context = np.asarray(hydrodynamics.omega), hydrodynamics.context
    damping = np.asarray(hydrodynamics.radiation_damping)
    force = np.asarray(hydrodynamics.excitation.force).mT
    trace = 1e-12 * np.abs(damping).max(axis=(1, 2), keepdims=True) * np.eye(damping.shape[1])
    power = np.sum(force.conj() * np.linalg.solve(damping + trace, force), axis=1).real / 8
    depth = depth or context.depth
    flux = context.density * 9.81 * group_velocity(omega, depth) / 2
    return power / (flux / wavenumber(omega, depth))[:, None]
