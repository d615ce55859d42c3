"""Make a hull's force and damping agree, where their error is too small to refine the mesh for.

The best power is |F|²/8B however small both are, so even that error can change it.
"""

import numpy as np
from jaxtyping import Bool, Complex, Float

from ._accuracy import Balance

_AGREEMENT = 0.008  # what already agrees this well is left as it is
_SILENT = (1e-10, 1e-2)  # bounds on the share of damping below which a mix of motions has none

_Matrix = Float[np.ndarray, "dof dof"]


def barely_radiates(balance: Balance) -> Bool[np.ndarray, " frequency"]:
    """Whether some motion, or some mix of motions, has negligible damping."""
    unit = np.sqrt(balance.negligible[:, :, None] * balance.negligible[:, None, :])
    return np.linalg.eigvalsh(np.real(balance.from_force) / unit)[:, 0] < 1


def _force_factors(balance: Balance) -> Float[np.ndarray, "frequency dof"]:
    """They bring each force towards the middle one of the three estimates of its damping."""
    estimates = np.real(balance.from_force), balance.damping, balance.from_waves
    diagonals = np.diagonal(np.array(estimates), axis1=2, axis2=3)
    trusted = np.median(diagonals, axis=0)
    known = (trusted > 0) & (diagonals[0] > 0)
    ratio = np.divide(diagonals[0], trusted, out=np.ones_like(trusted), where=known)
    return np.sqrt(np.clip(ratio, 1 - _AGREEMENT, 1 + _AGREEMENT) / ratio)


def _agreeing(implied: Complex[np.ndarray, "dof dof"], damping: _Matrix) -> tuple[_Matrix, _Matrix]:
    """A projection of the force, and a damping, that agree for every mix of motions."""
    own = np.sqrt(np.maximum(np.diag(np.real(implied)), 1e-200))
    unit, identity = np.outer(own, own), np.eye(len(own))
    shares, mixes = np.linalg.eigh(np.real(implied) / unit)

    # A round hull radiates one wave in surge and in pitch, so one mix of them is silent. The
    # mesh leaves it a force, from an error in phase that the imaginary part measures.
    noise = np.clip(10 * np.abs(np.imag(implied) / unit).max() ** 2, *_SILENT)
    silent = mixes[:, shares < noise]
    projection = identity - own[:, None] * (silent @ silent.T) / own

    roots = np.sqrt(np.maximum(shares, _SILENT[0]))
    symmetric = (damping + damping.T) / (2 * unit)
    excess = (mixes / roots).T @ symmetric @ (mixes / roots) - identity
    if np.abs(excess).max() <= _AGREEMENT:
        return projection, damping
    held = identity + np.clip(excess, -_AGREEMENT, _AGREEMENT)
    return projection, unit * ((mixes * roots) @ held @ (mixes * roots).T)


def reconcile(
    balance: Balance, where: Bool[np.ndarray, " frequency"]
) -> tuple[Float[np.ndarray, "frequency dof dof"], Float[np.ndarray, "frequency dof dof"]]:
    """A matrix that corrects the wave's force, and the damping to go with it, `where` asked."""
    factors, damping = _force_factors(balance), balance.damping.copy()
    correction = np.tile(np.eye(damping.shape[-1]), (len(damping), 1, 1))
    for i in np.flatnonzero(where):
        implied = balance.from_force[i] * np.outer(factors[i], factors[i])
        projection, damping[i] = _agreeing(implied, damping[i])
        correction[i] = projection * factors[i]
    return correction, damping
