"""Devices from a user's own arrays."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Complex, Float, Inexact
from numpy.typing import ArrayLike

from .._errors import InputError, require_positive, warn
from ..hydro import dof_matrix
from ._consistency import cross_checked
from ._device import Device
from ._table import Table
from ._tables import Tables

_NAME = Path("the given arrays")


def _frequencies(omega: ArrayLike) -> Float[np.ndarray, " frequency"]:
    omega = np.asarray(omega, np.float64)
    require_positive("omega", omega)
    if omega.ndim != 1 or len(np.unique(omega)) != len(omega):
        raise InputError("omega must be a list of different frequencies, in rad/s.")
    return omega


def _matrices(name: str, given: ArrayLike, count: int) -> Inexact[np.ndarray, "frequency dof dof"]:
    values = np.asarray(given) * 1.0
    values = values[:, None, None] if values.ndim == 1 else values
    if values.ndim != 3 or len(values) != count or values.shape[1] != values.shape[2]:
        raise InputError(
            f"{name} has the shape {np.shape(given)}. Give a number or a square matrix for each "
            f"of the {count} frequencies."
        )
    return values


def _forces(
    given: ArrayLike, shape: tuple[int, int, int]
) -> Complex[np.ndarray, "frequency heading dof"]:
    force = np.asarray(given, complex)
    if [size for size in force.shape if size > 1] != [size for size in shape if size > 1]:
        raise InputError(
            f"excitation has the shape {force.shape}, but needs {shape}: by frequency, heading "
            "and degree of freedom."
        )
    return force.reshape(shape)


def from_coefficients(
    omega: ArrayLike,
    added_mass: ArrayLike,
    damping: ArrayLike,
    excitation: ArrayLike,
    mass: ArrayLike,
    stiffness: ArrayLike,
    heading: ArrayLike,
    names: Sequence[str] | None,
    depth: float | None,
    density: float,
    radius: float | None,
) -> Device:
    """See `Device.from_coefficients`."""
    omega, heading = _frequencies(omega), np.atleast_1d(np.asarray(heading, np.float64))
    added_mass = _matrices("added_mass", added_mass, len(omega))
    damping, dofs = _matrices("radiation_damping", damping, len(omega)), added_mass.shape[1]
    if damping.shape != added_mass.shape or np.iscomplexobj(added_mass + damping):
        raise InputError("added_mass and radiation_damping must be real, and of one shape.")
    names = [names] if isinstance(names, str) else names or [f"mode{i + 1}" for i in range(dofs)]
    if len(set(names)) != dofs or len(names) != dofs:
        raise InputError(f"dofs must give each of the {dofs} degrees of freedom its own name.")
    if np.abs(heading).max() > 2 * np.pi + 1e-6:
        raise InputError(f"heading reaches {np.abs(heading).max():g}. Give it in radians.")
    table = Table.checked(
        path=_NAME,
        format="arrays",
        dofs=tuple(names),
        omega=omega,
        heading=heading,
        added_mass=added_mass,
        radiation_damping=damping,
        excitation=_forces(excitation, (len(omega), len(heading), dofs)),
        mass=np.asarray(dof_matrix("mass", np.asarray(mass, float), dofs)),
        stiffness=np.asarray(dof_matrix("stiffness", np.asarray(stiffness, float), dofs)),
        depth=depth,
        density=density,
    )
    with np.errstate(all="ignore"):
        table = cross_checked(table)
    for doubt in table.open_doubts(["mass", "stiffness", "depth"]):
        warn(f"{_NAME}: {doubt}")
    return Tables.of(table, radius)


def _fitted_mechanics(
    omega: Float[np.ndarray, " frequency"], reactance: Float[np.ndarray, "frequency dof dof"]
) -> tuple[Float[np.ndarray, " dof"], Float[np.ndarray, " dof"]]:
    """Each motion's mass and stiffness, by least squares on ω · reactance = ω² mass − stiffness."""
    finite = np.isfinite(reactance).all(axis=(1, 2))
    rows = np.column_stack([omega**2, -np.ones_like(omega)])[finite]
    own = (omega[:, None] * np.diagonal(reactance, axis1=1, axis2=2))[finite]
    mass, stiffness = np.linalg.lstsq(rows, own)[0]
    if len(rows) < 2 or not (mass > 0).all():
        raise InputError(
            "the impedance's imaginary part does not rise with frequency, as that of a mass on a "
            "spring does. Conjugate it if it is in exp(−iωt), and the excitation too."
        )
    return mass, np.maximum(stiffness, 0)


def from_impedance(
    omega: ArrayLike,
    impedance: ArrayLike,
    excitation: ArrayLike,
    mass: ArrayLike | None,
    stiffness: ArrayLike | None,
    heading: ArrayLike,
    depth: float | None,
    density: float,
) -> Device:
    """See `Device.from_impedance`."""
    omega = _frequencies(omega)
    impedance = _matrices("impedance", impedance, len(omega))
    own_mass = own_stiffness = 0.0
    # The fit also catches the other time convention, so it runs wherever it can.
    if len(omega) > 1 or mass is None or stiffness is None:
        own_mass, own_stiffness = _fitted_mechanics(omega, np.imag(impedance))
    mass, stiffness = (
        np.asarray(dof_matrix(name, np.asarray(value, float), impedance.shape[1]))
        for name, value in (
            ("mass", own_mass if mass is None else mass),
            ("stiffness", own_stiffness if stiffness is None else stiffness),
        )
    )
    frequency = omega[:, None, None]
    added_mass = np.imag(impedance) / frequency + stiffness / frequency**2 - mass
    tables = omega, added_mass, np.real(impedance), excitation
    return from_coefficients(*tables, mass, stiffness, heading, None, depth, density, None)
