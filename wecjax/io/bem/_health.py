"""Faults that BEM results commonly have."""

from typing import NamedTuple

import numpy as np
import scipy

from ._table import Table, listed

_ASYMMETRY, _NEGATIVE, _SPIKE, _UNFADED = 0.01, 0.001, 0.1, 0.1  # of a dof's largest value
_FAINT = 1e-6  # of the largest dof's damping; a body of revolution's yaw is only noise
_REACH = 2.7  # peak frequencies that hold 98% of a Pierson-Moskowitz sea


class Finding(NamedTuple):
    healthy: bool
    message: str
    omega: np.ndarray  # the frequencies at fault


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


def health(table: Table) -> dict[str, Finding]:
    """Each check's finding. The degrees of freedom are compared in their own units."""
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
    return findings | {"coverage": _coverage(omega, own)}
