"""Coefficients as a file tabulates them: repaired once, then interpolated to any grid."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Complex, Float
from numpy.typing import ArrayLike

from ..._arrays import floats
from ..._errors import InputError, warn
from ..._memory import require_memory
from ...hydro import (
    RIGID_DOFS,
    Context,
    Hydrodynamics,
    TabulatedExcitation,
    damping_units,
    repair_damping,
)
from ...waves import GRAVITY, wavenumber

MOST_DOFS = 10_000
RANGE_TOLERANCE = 1e-4  # lets a grid reach a last frequency that the file has rounded
_ROUNDING = 1e-9  # of a matrix's size; smaller faults are repaired without a word
_MAX_PHASE_STEP = 1.0  # rad between tabulated frequencies

_Matrices = Float[np.ndarray, "frequency dof dof"]
_BY_FREQUENCY = ("omega", "added_mass", "radiation_damping", "excitation")


def listed(omega: np.ndarray) -> str:
    if len(omega) > 3:
        return f"{len(omega)} frequencies from {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
    return ", ".join(f"{value:.3g}" for value in omega) + " rad/s"


def require_room(path: Path, frequencies: int, headings: int, dofs: int) -> None:
    needed = 100.0 * frequencies * dofs * (dofs + headings)
    require_memory(needed, f"{path}: a table of {dofs:,} dofs", "Save fewer frequencies")


def motion_of(dof: str) -> str:
    """The part of a name after its body's, such as "heave" in "float__Heave"."""
    return dof.lower().rpartition("__")[2]


def rigid_names(modes: Sequence[int]) -> tuple[str, ...]:
    """Names for bodies with these numbers of modes, of which the first six are rigid."""
    return tuple(
        f"body{body}__" * (len(modes) > 1) + (RIGID_DOFS[i] if i < 6 else f"mode{i + 1}")
        for body, count in enumerate(modes, 1)
        for i in range(count)
    )


def floating_mass(names: Sequence[str], displaced: np.ndarray) -> Float[np.ndarray, "dof dof"]:
    """For `rigid_names`: each body's displaced mass in translation, and NaN in other modes."""
    motions = np.array([motion_of(name) for name in names])
    of_body = displaced[np.cumsum(motions == "surge") - 1]
    return np.diag(np.where(np.isin(motions, RIGID_DOFS[:3]), of_body, np.nan))


def wave_at(
    point: ArrayLike, omega: np.ndarray, heading: np.ndarray, depth: float, gravity: float = GRAVITY
) -> Complex[np.ndarray, "frequency heading"]:
    """The elevation at `point` of a wave with a crest at the origin at time zero."""
    travel = np.column_stack([np.cos(heading), np.sin(heading)]) @ np.asarray(point)
    return np.exp(-1j * np.outer(wavenumber(omega * (GRAVITY / gravity) ** 0.5, depth), travel))


@dataclasses.dataclass(frozen=True)
class Table:
    """In SI and exp(+iωt), by rising frequency. An unknown mass or stiffness is NaN.

    `assumptions` are harmless as a rule. `doubts` deserve a warning, unless their key is given.
    """

    path: Path
    format: str
    dofs: tuple[str, ...]
    omega: Float[np.ndarray, " frequency"]
    heading: Float[np.ndarray, " heading"]
    added_mass: _Matrices
    radiation_damping: _Matrices
    excitation: Complex[np.ndarray, "frequency heading dof"]
    mass: Float[np.ndarray, "dof dof"]
    stiffness: Float[np.ndarray, "dof dof"]
    depth: float | None
    density: float
    assumptions: tuple[str, ...] = ()
    doubts: dict[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def checked(cls, **fields: Any) -> "Table":
        """Sorted, without zero, infinite or repeated frequencies."""
        table = cls(**fields)
        omega, first = np.unique(table.omega, return_index=True)
        rows = first[(omega > 0) & np.isfinite(omega)]
        site = table.density > 0 and (table.depth is None or table.depth > 0)
        directions = len(table.heading) and np.isfinite(table.heading).all()
        square = table.added_mass.shape[1:] == (len(table.dofs),) * 2
        if not (len(rows) and site and directions and square and table.dofs):
            raise InputError(
                f"{table.path}: its frequencies, headings, degrees of freedom, density or depth "
                "are missing or impossible. Run the BEM solver again."
            )
        return table._rows(rows)

    def _rows(self, rows: np.ndarray) -> "Table":
        return dataclasses.replace(self, **{n: getattr(self, n)[rows] for n in _BY_FREQUENCY})

    @property
    def finite(self) -> Bool[np.ndarray, " frequency"]:
        parts = (self.added_mass, self.radiation_damping, self.excitation)
        return np.all([np.isfinite(part).all(axis=(1, 2)) for part in parts], axis=0)

    def at_density(self, density: float) -> "Table":
        doubts = dict(self.doubts)
        if not doubts.pop("density", None) and not math.isclose(
            density, self.density, rel_tol=1e-6
        ):
            warn(
                f"{self.path} was computed for a density of {self.density:g}. Its coefficients, "
                f"mass and stiffness are scaled to {density:g}."
            )
        names = (*_BY_FREQUENCY[1:], "mass", "stiffness")
        scaled = {name: getattr(self, name) * (density / self.density) for name in names}
        return dataclasses.replace(self, density=density, doubts=doubts, **scaled)

    def with_phases_at(self, point: Sequence[float], depth: float) -> "Table":
        arrival = wave_at(point, self.omega, self.heading, depth)
        return dataclasses.replace(self, excitation=self.excitation / arrival[..., None])

    def warn_of_doubts(self, settled: Collection[str] = ()) -> None:
        for key, doubt in self.doubts.items():
            if key not in settled:
                warn(f"{self.path}: {doubt}")

    def select(self, dofs: Sequence[str]) -> "Table":
        """In the order given; if a name picks several bodies' motion, then body by body."""
        names, chosen = [name.lower() for name in self.dofs], []
        for dof in dofs:
            exact = [i for i, name in enumerate(names) if name == dof.lower()]
            found = exact or [i for i, name in enumerate(names) if motion_of(name) == dof.lower()]
            if not found or set(found) & set(chosen):
                fault = "is named twice" if found else "is not in the file"
                raise InputError(
                    f"{self.path}: the degree of freedom {dof!r} {fault}. "
                    f"Choose device.dofs from {', '.join(self.dofs)}."
                )
            chosen += found
        if len(chosen) > len(dofs):
            bodies = [name.rpartition("__")[0] for name in names]
            chosen.sort(key=lambda i: bodies.index(bodies[i]))
        matrices = ("added_mass", "radiation_damping", "mass", "stiffness")
        return dataclasses.replace(
            self,
            dofs=tuple(self.dofs[i] for i in chosen),
            excitation=self.excitation[..., chosen],
            **{name: getattr(self, name)[..., chosen, :][..., chosen] for name in matrices},
        )

    def repaired(self) -> "Table":
        """Made finite, symmetric and positive semidefinite, with a warning of what changed."""
        finite = self.finite
        if not finite.any():
            raise InputError(f"{self.path}: every frequency holds NaN. Run the BEM solver again.")
        table = self._rows(finite)
        omega, added_mass, damping = table.omega, table.added_mass, table.radiation_damping
        repairs = [] if finite.all() else [f"dropped NaN rows at {listed(self.omega[~finite])}"]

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
                f"{listed(omega[negative])} (the lowest was {eigenvalues.min():.3g}, against a "
                f"largest of {eigenvalues.max():.3g})"
            )
        if repairs:
            warn(
                f"{self.path}: repaired the coefficients: {'; '.join(repairs)}. "
                "A finer mesh with a lid usually avoids this."
            )
        if negative.any():
            with jax.enable_x64():
                unit = damping_units(jnp.asarray(damping))
                damping = np.asarray(unit * repair_damping(damping / unit))
        return dataclasses.replace(
            table,
            added_mass=(added_mass + added_mass.mT) / 2,
            radiation_damping=(damping + damping.mT) / 2,
        )

    def _interpolate(self, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
        # Linear, because that keeps the damping positive semidefinite.
        place = np.interp(omega, self.omega, np.arange(len(self.omega)))
        below, share = place.astype(int), (place % 1)[:, None, None]
        return (1 - share) * values[below] + share * values[np.ceil(place).astype(int)]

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

    def on_grid(self, omega: np.ndarray, heading_tolerance: float = 1e-3) -> Hydrodynamics:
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
            mass=floats(self.mass),
            stiffness=floats(self.stiffness),
            context=Context(self.depth, self.density, tuple(map(motion_of, self.dofs))),
        )
