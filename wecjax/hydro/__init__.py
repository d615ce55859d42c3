"""Hydrodynamic coefficients: from a table, or from one device by interaction theory."""

from ._characterise import characterise
from ._coefficients import Hydrodynamics, TabulatedExcitation
from ._interaction import array_hydrodynamics
from ._operators import DeviceOperators
from ._plant import Plant
from ._repair import repair_damping
from ._shapes import AbstractShape, Cylinder, MeshFile, Profile, Sphere

__all__ = [
    "AbstractShape",
    "Cylinder",
    "DeviceOperators",
    "Hydrodynamics",
    "MeshFile",
    "Plant",
    "Profile",
    "Sphere",
    "TabulatedExcitation",
    "array_hydrodynamics",
    "characterise",
    "repair_damping",
]
