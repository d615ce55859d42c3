"""Coefficients as a file tabulates them, with what the reader had to assume."""

import dataclasses
import functools
import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float
from numpy.typing import ArrayLike

from .. import hydro
from .._errors import InputError, warn
from .._memory import require_memory
from ..waves import GRAVITY, wavenumber
from ._names import TRANSLATIONS, body_of, motion_of, some, with_motion

MOST_DOFS = 10_000
RANGE_TOLERANCE = 1e-4  # lets a grid reach a last frequency that the file has rounded
SEA_WATER = 1025.0  # kg/m³

_Matrices = Float[np.ndarray, "frequency dof dof"]
_BY_FREQUENCY = ("omega", "added_mass", "radiation_damping", "excitation", "implied_damping")
MATRICES = ("added_mass", "radiation_damping", "implied_damping", "mass", "stiffness")


def listed(omega: np.ndarray) -> str:
    if len(omega) > 3:
        return f"{len(omega)} frequencies from {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
    return ", ".join(f"{value:.3g}" for value in omega) + " rad/s"


def require_room(path: Path, frequencies: int, headings: int, dofs: int) -> None:
    needed = 200.0 * frequencies * dofs * (dofs + headings)
    require_memory(needed, f"{path}: a table of {dofs:,} dofs", "Save fewer frequencies")


def wave_at(
    point: ArrayLike, omega: np.ndarray, heading: np.ndarray, depth: float, gravity: float = GRAVITY
) -> Complex[np.ndarray, "frequency heading"]:
    """The elevation at `point` of a wave with a crest at the origin at time zero."""
    travel = np.column_stack([np.cos(heading), np.sin(heading)]) @ np.asarray(point)
    return np.exp(-1j * np.outer(wavenumber(omega * (GRAVITY / gravity) ** 0.5, depth), travel))


class Doubt(NamedTuple):
    """Something that a reader assumed, or found amiss, and that the file does not confirm."""

    key: str  # the setting that settles it; empty if none does
    message: str
    dofs: tuple[str, ...] | None = None  # those that it bears on; None for all


def floats_freely(dofs: Sequence[str]) -> Doubt:
    return Doubt(
        "mass",
        "It states no mass, so each body is taken to float freely, with the mass of the water "
        "that it displaces. Give device.mass.",
        with_motion(dofs, *TRANSLATIONS),
    )


@dataclasses.dataclass(frozen=True)
class Table:
    """A file's coefficients, in SI and exp(+iωt), by rising frequency. What is unknown is NaN.

    Args:
        path: The file.
        format: The name of its format.
        dofs: The names of the degrees of freedom.
        omega: The frequencies, in rad/s.
        heading: The directions in which the waves travel, in rad.
        added_mass: In kg.
        radiation_damping: In N/(m/s).
        excitation: In N for each metre of wave amplitude, with phases at the origin.
        mass: In kg.
        stiffness: In N/m.
        depth: In m, or None if the file does not say.
        density: In kg/m³.
        centres: The point that each rotation turns about, in m.
        displaced: The mass of water in kg that each dof's body displaces, if the file gives
            that as well as the body's own mass.
        drafts: The draft of each dof's body, in m.
        implied_damping: What the excitation implies by Haskind's relation, in N/(m/s).
        gravity: The file's, in m/s². The default is 9.81.
        long_waves: How well the longest waves keep to Haskind's relation; None if untested.
        notes: What the reader found out, beyond doubt. There are none by default.
        doubts: What deserves a warning until its key is given. There are none by default.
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
    centres: Float[np.ndarray, "dof 3"]
    displaced: Float[np.ndarray, " dof"]
    drafts: Float[np.ndarray, " dof"]
    implied_damping: Complex[np.ndarray, "frequency dof dof"]
    gravity: float = GRAVITY
    long_waves: hydro.LongWaveFit | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def checked(cls, **fields: Any) -> "Table":
        """A sorted table, without zero, infinite or repeated frequencies.

        Args:
            fields: Those of `Table`. `centres`, `displaced`, `drafts` and `implied_damping` are
                unknown by default.
        """
        count = len(fields["dofs"])
        unknown = {
            "centres": np.full((count, 3), np.nan),
            "displaced": np.full(count, np.nan),
            "drafts": np.full(count, np.nan),
            "implied_damping": np.full(np.shape(fields["added_mass"]), np.nan, complex),
        }
        table = cls(**unknown | fields)
        omega, first = np.unique(table.omega, return_index=True)
        rows = first[(omega > 0) & np.isfinite(omega)]
        site = table.density > 0 and (table.depth is None or table.depth > 0)
        directions = len(table.heading) and np.isfinite(table.heading).all()
        square = table.added_mass.shape[1:] == (count, count)
        if not (len(rows) and site and directions and square and count):
            raise InputError(
                f"{table.path}: its frequencies, headings, degrees of freedom, density or depth "
                "are missing or impossible. Run the BEM solver again."
            )
        return table.at_rows(rows)

    def at_rows(self, rows: np.ndarray) -> "Table":
        """The table at some of its frequencies.

        Args:
            rows: Their indices, or a mask.
        """
        return dataclasses.replace(self, **{n: getattr(self, n)[rows] for n in _BY_FREQUENCY})

    @functools.cached_property
    def finite(self) -> Bool[np.ndarray, " frequency"]:
        """The frequencies that hold no NaN."""
        parts = (self.added_mass, self.radiation_damping, self.excitation)
        return np.all([np.isfinite(part).all(axis=(1, 2)) for part in parts], axis=0)

    def arrays(self) -> hydro.Tabulated:
        """The finite frequencies, as the physical checks take them."""
        table = self.at_rows(self.finite)
        return hydro.Tabulated(
            omega=table.omega,
            heading=self.heading,
            added_mass=table.added_mass,
            damping=table.radiation_damping,
            force=table.excitation,
            motions=tuple(map(motion_of, self.dofs)),
            bodies=tuple(map(body_of, self.dofs)),
            density=self.density,
            depth=self.depth,
        )

    def doubting(self, *doubts: Doubt) -> "Table":
        """The table with more doubts.

        Args:
            doubts: Those to add.
        """
        return dataclasses.replace(self, doubts=(*self.doubts, *doubts))

    def at_density(self, density: float) -> "Table":
        """The table for other water, with a warning if the file was sure of its own.

        Args:
            density: In kg/m³.
        """
        doubts = tuple(doubt for doubt in self.doubts if doubt.key != "density")
        if doubts == self.doubts and not math.isclose(density, self.density, rel_tol=1e-6):
            warn(
                f"{self.path} was computed for a density of {self.density:g}. Its coefficients, "
                f"mass and stiffness are scaled to {density:g}."
            )
        names = (*MATRICES, "excitation", "displaced")
        scaled = {name: getattr(self, name) * (density / self.density) for name in names}
        return dataclasses.replace(self, density=density, doubts=doubts, **scaled)

    def with_phases_at(self, point: Sequence[float], depth: float) -> "Table":
        """The table for waves that have a crest at `point` at time zero.

        Args:
            point: Its x and y, in m.
            depth: The water's, in m.
        """
        arrival = wave_at(point, self.omega, self.heading, depth)
        return dataclasses.replace(self, excitation=self.excitation / arrival[..., None])

    def open_doubts(self, settled: Collection[str] = ()) -> list[str]:
        """The doubts that bear on this table's degrees of freedom.

        Args:
            settled: The keys that the user has given. There are none by default.
        """
        return [
            doubt.message
            for doubt in self.doubts
            if doubt.key not in settled and (doubt.dofs is None or {*doubt.dofs} & {*self.dofs})
        ]

    def indices_of(self, dofs: Sequence[str]) -> list[int]:
        """In the order given; if a name picks several bodies' motion, then body by body.

        Args:
            dofs: Whole names, or motions such as "heave", in any letter case.
        """
        names, chosen = [name.lower() for name in self.dofs], []
        for dof in dofs:
            exact = [i for i, name in enumerate(names) if name == dof.lower()]
            found = exact or [i for i, name in enumerate(names) if motion_of(name) == dof.lower()]
            if not found or set(found) & set(chosen):
                fault = "is named twice" if found else "is not in the file"
                raise InputError(
                    f"{self.path}: the degree of freedom {dof!r} {fault}. "
                    f"Choose device.dofs from {some(self.dofs)}."
                )
            chosen += found
        if len(chosen) > len(dofs):
            bodies = [body_of(name) for name in names]
            chosen.sort(key=lambda i: bodies.index(bodies[i]))
        return chosen

    def select(self, dofs: Sequence[str]) -> "Table":
        """The table with every other degree of freedom held still.

        Args:
            dofs: As for `indices_of`.
        """
        chosen = self.indices_of(dofs)
        return dataclasses.replace(
            self,
            dofs=tuple(self.dofs[i] for i in chosen),
            excitation=self.excitation[..., chosen],
            centres=self.centres[chosen],
            displaced=self.displaced[chosen],
            drafts=self.drafts[chosen],
            **{name: getattr(self, name)[..., chosen, :][..., chosen] for name in MATRICES},
        )
