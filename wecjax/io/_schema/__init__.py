"""The keys of a case file."""

from ._case import CaseFile
from ._section import keys_in
from ._sections import Climate, Device, Sea, Simulation, Term, Uncertainty
from ._values import arguments_for

__all__ = [
    "CaseFile",
    "Climate",
    "Device",
    "Sea",
    "Simulation",
    "Term",
    "Uncertainty",
    "arguments_for",
    "keys_in",
]
