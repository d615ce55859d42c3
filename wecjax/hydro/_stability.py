"""Checks that a plant's mass, damping and stiffness could belong to real bodies."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike, Float

from .._errors import InputError, is_traced, warn

_Matrix = Float[np.ndarray, "dof dof"]

_ROUNDING = 1e-6  # of a matrix with ones on its diagonal
_ASYMMETRY = 0.01
_SLOWEST_GROWTH = 1e-3  # of the highest frequency; anything slower is a file's rounding error


def _in_own_units(matrix: _Matrix) -> _Matrix:
    """With ones on the diagonal, so that translations and rotations compare."""
    size = np.sqrt(np.abs(np.diag(matrix)))
    size = np.where(size > 0, size, 1)
    return matrix / np.outer(size, size)


def _lowest_eigenvalue(matrix: _Matrix) -> float:
    scaled = _in_own_units(matrix)
    return float(np.linalg.eigvalsh((scaled + scaled.T) / 2)[0])


def _check_mass(mass: _Matrix) -> bool:
    """Whether every motion has some mass."""
    lowest = _lowest_eigenvalue(mass)
    if lowest < -_ROUNDING:
        raise InputError(
            "the mass matrix gives some motion a negative mass. Check device.mass, and that its "
            "inertias are about the same point as its couplings."
        )
    scaled = _in_own_units(mass)
    if np.abs(scaled - scaled.T).max() > _ASYMMETRY:
        warn("the mass matrix is not symmetric, so the bodies make energy. Check device.mass.")
    if lowest < _ROUNDING:
        warn("the mass matrix gives some motion no mass at all. Check device.mass.")
    return lowest >= _ROUNDING


def _check_stiffness(
    mass: _Matrix, stiffness: _Matrix, highest: float, motions: Sequence[str]
) -> None:
    squares, modes = np.linalg.eig(np.linalg.solve(mass, stiffness))
    worst = np.argmin(np.real(squares))
    if squares[worst].real < -((_SLOWEST_GROWTH * highest) ** 2):
        dof = int(np.argmax(np.abs(modes[:, worst]) ** 2 * np.diag(mass)))
        name = motions[dof] if motions else f"degree of freedom {dof + 1}"
        warn(
            f"the plant is statically unstable: its stiffness in {name} is negative, so it would "
            "capsize or sink unless feedback held it, and the periodic plan has none. Check "
            "device.stiffness. A rotation's must include the moment of the weight, which some "
            "files leave out."
        )


def check_mechanics(
    mass: Float[ArrayLike, "dof dof"],
    damping: Float[ArrayLike, "dof dof"],
    stiffness: Float[ArrayLike, "dof dof"],
    omega: Float[ArrayLike, " frequency"],
    motions: Sequence[str],
) -> None:
    """Refuse or warn of impossible or unstable mechanics. Traced ones go unchecked."""
    if is_traced((mass, damping, stiffness, omega)):
        return
    matrices = {"mass": mass, "viscous_damping": damping, "stiffness": stiffness}
    known = {name: np.asarray(matrix, np.float64) for name, matrix in matrices.items()}
    for name, matrix in known.items():
        if not np.isfinite(matrix).all():
            raise InputError(f"the {name} is not finite. Check device.{name}.")
    if _lowest_eigenvalue(known["viscous_damping"]) < -_ROUNDING:
        raise InputError(
            "viscous_damping is negative for some motion, which would give power for nothing. "
            "Check the matrix."
        )
    inertia = known["mass"] if _check_mass(known["mass"]) else np.eye(len(known["mass"]))
    _check_stiffness(inertia, known["stiffness"], float(np.max(np.asarray(omega))), motions)
