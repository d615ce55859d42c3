"""Hydrodynamic coefficients: from a table, or from one device by interaction theory."""

from ._characterise import AXES, CLOSEST_SUPPORTED, Dof, characterise
from ._coefficients import Hydrodynamics, TabulatedExcitation
from ._interaction import (
    Interaction,
    array_hydrodynamics,
    check_layout,
    smallest_spacing,
    working_bytes,
)
from ._operators import DeviceOperators
from ._plant import Plant
from ._radiation import FEWEST_FREQUENCIES, Memory, RadiationModel, fit_radiation
from ._repair import repair_damping, symmetric_part
from ._shapes import AbstractShape, Cylinder, MeshFile, Profile, Sphere
from ._wave_coupling import coupled_floats, wave_coupling

__all__ = [
    "AXES",
    "CLOSEST_SUPPORTED",
    "FEWEST_FREQUENCIES",
    "AbstractShape",
    "Cylinder",
    "DeviceOperators",
    "Dof",
    "Hydrodynamics",
    "Interaction",
    "Memory",
    "MeshFile",
    "Plant",
    "Profile",
    "RadiationModel",
    "Sphere",
    "TabulatedExcitation",
    "array_hydrodynamics",
    "characterise",
    "check_layout",
    "coupled_floats",
    "fit_radiation",
    "repair_damping",
    "smallest_spacing",
    "symmetric_part",
    "wave_coupling",
    "working_bytes",
]
