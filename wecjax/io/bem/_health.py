"""Faults that BEM results commonly have."""

from typing import NamedTuple

import numpy as np
import scipy

from ...devices import Table, listed

_ASYMMETRY, _NEGATIVE, _SPIKE, _UNFADED = 0.01, 0.001, 0.1, 0.1  # of a dof's largest value
_FAINT = 1e-6  # of the largest dof's damping; a body of revolution's yaw is only noise
_REACH = 2.7  # peak frequencies that hold 98% of a Pierson-Moskowitz sea


class Finding(NamedTuple):
    """The outcome of one check.

    Args:
        healthy: Whether the file passed.
        message: What was found, and any remedy.
        omega: The frequencies at fault, in rad/s.
    """

    healthy: bool
    message: str
    omega: np.ndarray


def _finding(omega: np.ndarray, fault: str, otherwise: str) -> Finding:
    return Finding(not len(omega), fault.format(listed(omega)) if len(omega) else otherwise, omega)


def _spikes(values: np.ndarray) -> np.ndarray:
    """Where a curve leaves its running median by far more than that median's own steps."""
    smooth = scipy.ndimage.median_filter(values, size=(7, 1), mode="nearest")
    steps = scipy.ndimage.median_filter(
        np.abs(np.gradient(smooth, axis=0)), size=(7, 1), mode="nearest"
    )
    return np.abs(values - smooth) > np.maximum(_SPIKE * np.abs(smooth).max(axis=0), 5 * steps)


def _coverage(omega: np.ndarray, damping: np.ndarray) -> Finding:
    left = np.max(np.abs(damping[-1]) / np.abs(damping).max(axis=0), initial=0)
    message = (
        f"{len(omega)} frequencies from {omega[0]:.3g} to {omega[-1]:.3g} rad/s, at most "
        f"{np.diff(omega).max(initial=0):.2g} apart, hold seas of tp from "
        f"{_REACH * 2 * np.pi / omega[-1]:.2g} s."
    )
    if left > _UNFADED:
        message += (
            f" The damping is still {left:.0%} of its peak at the end, which weakens a "
            "simulation's radiation fit. Compute higher frequencies."
        )
    return Finding(bool(left <= _UNFADED), message, omega[-1:] if left > _UNFADED else omega[:0])


def _haskind(table: Table) -> Finding:
    """In the longest waves, where the relation holds for any hull and heading."""
    fit, none = table.long_waves, table.omega[:0]
    if fit is None or np.isinf(fit.tolerance):
        return Finding(True, "Untested; that needs long waves in heave, surge or sway.", none)
    message = f"In long waves the excitation implies {fit.ratio:.3g} times the damping."
    if fit.contradicts:
        return Finding(False, f"{message} Check the units and scales.", table.omega[:1])
    return Finding(True, message, none)


def health(table: Table) -> dict[str, Finding]:
    """Each check's finding. The degrees of freedom are compared in their own units.

    Args:
        table: A file's coefficients, unrepaired.
    """
    finite = table.finite
    findings = {"nan_rows": _finding(table.omega[~finite], "NaN at {}; they are dropped.", "None.")}
    own = np.diagonal(table.radiation_damping[finite], axis1=1, axis2=2)
    size = np.abs(own).max(axis=0, initial=0)
    felt = np.flatnonzero(size > _FAINT * size.max())
    if not len(felt):
        return findings
    omega, own = table.omega[finite], own[:, felt]
    matrices = [m[finite][:, felt][:, :, felt] for m in (table.added_mass, table.radiation_damping)]
    roots = [
        np.sqrt(np.abs(np.diagonal(m, axis1=1, axis2=2)).max(axis=0) + 1e-30) for m in matrices
    ]
    added_mass, damping = (m / np.outer(r, r) for m, r in zip(matrices, roots, strict=True))

    skew = np.max([np.abs(m - m.mT).max(axis=(1, 2)) for m in (added_mass, damping)], axis=0)
    worst = f"A and B are asymmetric by up to {skew.max():.1%}"
    findings["asymmetry"] = _finding(
        omega[skew > _ASYMMETRY], f"{worst}, at {{}}. Refine the mesh.", f"{worst}."
    )
    lowest = np.linalg.eigvalsh((damping + damping.mT) / 2)[:, 0]
    findings["negative_damping"] = _finding(
        omega[lowest < -_NEGATIVE],
        f"Down to {lowest.min():.1%} of the peak, at {{}}; it is raised to zero.",
        f"None beyond {_NEGATIVE:.1%} of the peak.",
    )
    spiked = _spikes(own).any(axis=1) if len(omega) >= 7 else np.zeros(len(omega), bool)
    findings["irregular_frequencies"] = _finding(
        omega[spiked],
        "Spikes at {}. Compute with a lid, or keep the harmonics below.",
        "No spikes.",
    )
    return findings | {"coverage": _coverage(omega, own), "haskind": _haskind(table)}
