"""Coefficients as a file tabulates them: repaired once, then interpolated to any grid."""

import dataclasses
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from .._arrays import floats, for_each_device
from .._errors import InputError, warn
from ..hydro import Hydrodynamics, TabulatedExcitation, repair_damping

RANGE_TOLERANCE = 1e-4  # lets a grid reach a last frequency that the file has rounded
_ROUNDING = 1e-9  # of a matrix's size; smaller faults are repaired without a word
_MAX_PHASE_STEP = 1.0  # rad between tabulated frequencies

_Matrices = Float[np.ndarray, "frequency device device"]


def _listed(omega: np.ndarray) -> str:
    if len(omega) > 3:
        return f"{len(omega)} frequencies from {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
    return ", ".join(f"{value:.3g}" for value in omega) + " rad/s"


@dataclasses.dataclass(frozen=True)
class Table:
    """In SI and exp(+iωt), by rising frequency."""

    path: Path
    omega: Float[np.ndarray, " frequency"]
    heading: Float[np.ndarray, " heading"]
    added_mass: _Matrices
    radiation_damping: _Matrices
    excitation: Complex[np.ndarray, "frequency heading device"]
    mass: Float[np.ndarray, "device device"] | None
    stiffness: Float[np.ndarray, "device device"] | None
    depth: float | None
    density: float | None

    def repaired(self) -> "Table":
        """Made finite, symmetric and positive semidefinite, with a warning of what changed."""
        parts = (self.added_mass, self.radiation_damping, self.excitation)
        finite = np.all([np.isfinite(part).all(axis=(1, 2)) for part in parts], axis=0)
        if not finite.any():
            raise InputError(f"{self.path}: every frequency holds NaN. Run the BEM solver again.")
        omega, (added_mass, damping, excitation) = self.omega[finite], (p[finite] for p in parts)
        repairs = [] if finite.all() else [f"dropped NaN rows at {_listed(self.omega[~finite])}"]

        for name, matrix in (("added mass", added_mass), ("radiation damping", damping)):
            if (skew := np.abs(matrix - matrix.mT).max()) > _ROUNDING * np.abs(matrix).max():
                repairs.append(
                    f"made the {name} symmetric (it was off by "
                    f"{100 * skew / np.abs(matrix).max():.2g}% of its largest entry)"
                )
        eigenvalues = np.linalg.eigvalsh((damping + damping.mT) / 2)
        if (negative := eigenvalues[:, 0] < -_ROUNDING * np.abs(eigenvalues).max()).any():
            repairs.append(
                f"raised negative eigenvalues of the radiation damping to zero at "
                f"{_listed(omega[negative])} (the lowest was {eigenvalues.min():.3g}, against a "
                f"largest of {eigenvalues.max():.3g})"
            )
        if repairs:
            warn(
                f"{self.path}: repaired the coefficients: {'; '.join(repairs)}. "
                "A finer mesh with a lid usually avoids this."
            )
        with jax.enable_x64():
            damping = np.asarray(repair_damping(damping))
        return dataclasses.replace(
            self,
            omega=omega,
            added_mass=(added_mass + added_mass.mT) / 2,
            radiation_damping=damping,
            excitation=excitation,
        )

    def _interpolate(self, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
        # Linear, because that keeps the damping positive semidefinite.
        if len(self.omega) == 1:
            return np.repeat(values, len(omega), axis=0)
        inside = np.clip(omega, self.omega[0], self.omega[-1])
        return make_interp_spline(self.omega, values, k=1)(inside)

    def _warn_if_coarse(self, phase: np.ndarray, omega: np.ndarray) -> None:
        between = np.abs(omega[:, None] / self.omega - 1).min(axis=1) > RANGE_TOLERANCE
        used = np.isin(np.arange(1, len(self.omega)), np.searchsorted(self.omega, omega[between]))
        strong = np.abs(self.excitation[1:]) > 0.1 * np.abs(self.excitation).max()
        step = (np.abs(np.diff(phase, axis=0)) * strong)[used].max(initial=0)
        if step > _MAX_PHASE_STEP:
            warn(
                f"{self.path}: the excitation's phase turns by up to {step:.1f} rad between "
                "tabulated frequencies, too much to interpolate well. Compute more frequencies, "
                "or choose control.period so that the harmonics fall on them."
            )

    def _matrix(self, name: str, given: ArrayLike | None) -> jax.Array:
        if given is not None:
            return jnp.diag(for_each_device(f"device.{name}", given, self.added_mass.shape[1]))
        if (stored := getattr(self, name)) is None or not np.isfinite(stored).all():
            raise InputError(f"{self.path} holds no {name}. Give it as device.{name}.")
        return floats(stored)

    def on_grid(
        self,
        omega: np.ndarray,
        mass: ArrayLike | None = None,
        stiffness: ArrayLike | None = None,
        heading_tolerance: float = 1e-3,
    ) -> Hydrodynamics:
        """Below the first frequency damping falls linearly to zero, and the rest is held."""
        if omega.max() > self.omega[-1] * (1 + RANGE_TOLERANCE):
            usable = int(np.sum(omega <= self.omega[-1] * (1 + RANGE_TOLERANCE)))
            remedy = f"Use at most {usable} harmonics, or compute" if usable else "Compute"
            raise InputError(
                f"{self.path} stops at {self.omega[-1]:.4g} rad/s, but the harmonics reach "
                f"{omega.max():.4g} rad/s. {remedy} higher frequencies."
            )
        # Modulus and phase, because the phase turns quickly for devices far from the origin.
        phase = np.unwrap(np.angle(self.excitation), axis=0)
        self._warn_if_coarse(phase, omega)
        modulus = self._interpolate(np.abs(self.excitation), omega)
        force = modulus * np.exp(1j * self._interpolate(phase, omega))
        fade = np.minimum(omega / self.omega[0], 1)[:, None, None]
        return Hydrodynamics(
            omega=floats(omega),
            added_mass=floats(self._interpolate(self.added_mass, omega)),
            radiation_damping=floats(fade * self._interpolate(self.radiation_damping, omega)),
            excitation=TabulatedExcitation(
                floats(self.heading), jnp.asarray(force), heading_tolerance
            ),
            mass=self._matrix("mass", mass),
            stiffness=self._matrix("stiffness", stiffness),
        )
