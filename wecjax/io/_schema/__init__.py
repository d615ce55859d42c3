"""The keys of a case file."""

from ._case import CaseFile
from ._device import Device, Site
from ._studies import Mpc, Simulation, Uncertainty
from ._waves import Climate, Sea

__all__ = ["CaseFile", "Climate", "Device", "Mpc", "Sea", "Simulation", "Site", "Uncertainty"]
