"""A table made physical once, then interpolated to any grid."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import scipy

from .. import hydro
from .._arrays import floats
from .._errors import InputError, warn
from ._names import motion_of
from ._table import RANGE_TOLERANCE, Table, listed

# As shares of a matrix's size. If all faults are smaller, they are repaired without a word.
_ASYMMETRY, _NEGATIVE, _RAISED = 0.01, 0.001, 0.01
_ROUNDING = 1e-6
_SPIKE = 0.25  # of the largest damping
_MAX_PHASE_STEP = 1.0  # rad between tabulated frequencies


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def _asymmetry(matrix: np.ndarray) -> np.ndarray:
    """At each frequency, with each degree of freedom in units of its own largest value."""
    largest = np.abs(np.diagonal(matrix, axis1=1, axis2=2)).max(axis=0)
    root = np.sqrt(np.maximum(largest, 1e-6 * largest.max() + 1e-30))
    return np.abs((matrix - matrix.mT) / np.outer(root, root)).max(axis=(1, 2))


def _safe_damping(table: Table) -> hydro.SafeDamping:
    fit, motions = table.long_waves, [motion_of(dof) for dof in table.dofs]
    ratio = fit.ratio if fit is not None and np.isfinite(fit.tolerance) else 1.0
    return hydro.safe_damping(table.radiation_damping, table.implied_damping, motions, ratio)


def _spikes(raised: np.ndarray) -> np.ndarray:
    """Irregular frequencies, where the floor would follow the excitation far out of line."""
    usual = scipy.ndimage.median_filter(raised, size=9, mode="nearest")
    return raised > np.maximum(_SPIKE, 5 * usual)


def _in_a_gap(omega: np.ndarray, tabulated: np.ndarray, dropped: np.ndarray) -> bool:
    """Whether any of `omega` lies between the two neighbours of a dropped frequency."""
    edges, gaps = np.concatenate([[0], tabulated, [np.inf]]), np.searchsorted(tabulated, dropped)
    above = omega[:, None] > edges[gaps] * (1 + RANGE_TOLERANCE)
    return bool(np.any(above & (omega[:, None] < edges[gaps + 1] * (1 - RANGE_TOLERANCE))))


class RepairedTable:
    """Finite and symmetric coefficients, whose damping leaves no power to be had for free.

    Args:
        tabulated: The coefficients as read.
    """

    def __init__(self, tabulated: Table) -> None:
        if not tabulated.finite.any():
            raise InputError(
                f"{tabulated.path}: every frequency holds NaN. Run the BEM solver again."
            )
        table = tabulated.at_rows(tabulated.finite)
        self._safe = _safe_damping(table)
        spiked = _spikes(self._safe.raised)
        self._dropped = {
            "NaN rows": tabulated.omega[~tabulated.finite],
            "spikes of the excitation": table.omega[spiked],
        }
        if spiked.any():
            table = table.at_rows(~spiked)
            self._safe = _safe_damping(table)
        self._skew = {
            "added mass": _asymmetry(table.added_mass),
            "radiation damping": _asymmetry(table.radiation_damping),
        }
        self._warned = False
        self.table = dataclasses.replace(
            table,
            added_mass=(table.added_mass + table.added_mass.mT) / 2,
            radiation_damping=self._safe.damping,
        )

    def _warn_of_repairs(self, omega: np.ndarray) -> None:
        """Once, and only of the frequencies that this grid draws on."""
        tabulated, safe = self.table.omega, self._safe
        place = np.interp(omega, tabulated, np.arange(len(tabulated)))
        rows = np.unique([np.floor(place + 1e-3), np.ceil(place - 1e-3)]).astype(int)
        repairs = [
            f"dropped {name} at {listed(dropped)}"
            for name, dropped in self._dropped.items()
            if _in_a_gap(omega, tabulated, dropped)
        ]
        serious = (
            repairs
            or max(skew[rows].max() for skew in self._skew.values()) > _ASYMMETRY
            or safe.negative[rows].max() > _NEGATIVE
            or safe.raised[rows].max() > _RAISED
        )
        if self._warned or not serious:
            return
        for name, skew in self._skew.items():
            if (worst := skew[rows].max()) > _ROUNDING:
                repairs.append(f"made the {name} symmetric (it was off by {_percent(worst)})")
        if len(at := rows[safe.negative[rows] > _ROUNDING]):
            repairs.append(
                "raised negative eigenvalues of the radiation damping to zero at "
                f"{listed(tabulated[at])} (by up to {_percent(safe.negative[at].max())} of its "
                "peak)"
            )
        if len(at := rows[safe.raised[rows] > _ROUNDING]):
            repairs.append(
                "raised the radiation damping to what the excitation implies by Haskind's "
                f"relation at {listed(tabulated[at])} (by up to {_percent(safe.raised[at].max())} "
                "of its peak), since less would yield more power than the waves carry"
            )
        self._warned = True
        warn(
            f"{self.table.path}: repaired the coefficients: {'; '.join(repairs)}. "
            "A finer mesh with a lid usually avoids this."
        )

    def _interpolate(self, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
        # Linear, because that keeps the damping positive semidefinite.
        place = np.interp(omega, self.table.omega, np.arange(len(self.table.omega)))
        below, share = place.astype(int), (place % 1)[:, None, None]
        return (1 - share) * values[below] + share * values[np.ceil(place).astype(int)]

    def _floor_margin(self, modulus: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """The factor that keeps the damping on its floor between the tabulated frequencies,
        where the square of an interpolated force is not the interpolated square."""
        table = self.table
        depth = table.depth or (table.long_waves.depth if table.long_waves else np.inf)

        def implied(modulus: np.ndarray, omega: np.ndarray) -> np.ndarray:
            factor = hydro.haskind_factor(omega, depth, table.density)
            return factor[:, None, None] * np.mean(modulus**2, axis=1, keepdims=True)

        before = self._interpolate(implied(np.abs(table.excitation), table.omega), omega)[:, 0]
        after = implied(modulus, omega)[:, 0]
        known = np.diagonal(self._interpolate(table.implied_damping, omega), axis1=1, axis2=2)
        floored = np.isfinite(known) & (before > _ROUNDING * before.max(axis=1, keepdims=True))
        ratio = np.divide(after, before, out=np.ones_like(after), where=floored)
        return np.maximum(ratio.max(axis=1), 1)

    def _warn_if_coarse(self, phase: np.ndarray, omega: np.ndarray) -> None:
        tabulated, modulus = self.table.omega, np.abs(self.table.excitation)
        between = np.abs(omega[:, None] / tabulated - 1).min(axis=1) > RANGE_TOLERANCE
        used = np.isin(np.arange(1, len(tabulated)), np.searchsorted(tabulated, omega[between]))
        strong = modulus[1:] > 0.1 * modulus.max()
        step = (np.abs(np.diff(phase, axis=0)) * strong)[used].max(initial=0)
        if step > _MAX_PHASE_STEP:
            warn(
                f"{self.table.path}: the excitation's phase turns by up to {step:.1f} rad between "
                "tabulated frequencies, too much to interpolate well. Compute more frequencies, "
                "or choose control.period so that the harmonics fall on them."
            )

    def on_grid(self, omega: np.ndarray, heading_tolerance: float = 1e-3) -> hydro.Hydrodynamics:
        """Below the first frequency damping falls linearly to zero, and the rest is held.

        Args:
            omega: The frequencies, in rad/s.
            heading_tolerance: How far a wave's heading may lie from the file's nearest, in rad.
                The default is 0.001.
        """
        table = self.table
        if omega.max() > table.omega[-1] * (1 + RANGE_TOLERANCE):
            usable = int(np.sum(omega <= table.omega[-1] * (1 + RANGE_TOLERANCE)))
            remedy = f"Use at most {usable} harmonics, or compute" if usable else "Compute"
            raise InputError(
                f"{table.path} stops at {table.omega[-1]:.4g} rad/s, but the harmonics reach "
                f"{omega.max():.4g} rad/s. {remedy} higher frequencies."
            )
        self._warn_of_repairs(omega)
        # Modulus and phase, because the phase turns quickly for devices far from the origin.
        phase = np.unwrap(np.angle(table.excitation), axis=0)
        self._warn_if_coarse(phase, omega)
        modulus = self._interpolate(np.abs(table.excitation), omega)
        force = modulus * np.exp(1j * self._interpolate(phase, omega))
        fade = np.minimum(omega / table.omega[0], 1)[:, None, None]
        damping = fade * self._interpolate(table.radiation_damping, omega)
        damping *= self._floor_margin(modulus, omega)[:, None, None]
        error = fade * self._interpolate(self._safe.error, omega)
        motions = tuple(map(motion_of, table.dofs))
        drafts = tuple(table.drafts.tolist()) if np.all(table.drafts > 0) else ()
        return hydro.Hydrodynamics(
            omega=floats(omega),
            added_mass=floats(self._interpolate(table.added_mass, omega)),
            radiation_damping=floats(damping),
            excitation=hydro.TabulatedExcitation(
                floats(table.heading), jnp.asarray(force), heading_tolerance
            ),
            mass=floats(table.mass),
            stiffness=floats(table.stiffness),
            context=hydro.Context(table.depth, table.density, motions, drafts),
            damping_error=floats(error) if error.any() else None,
        )
