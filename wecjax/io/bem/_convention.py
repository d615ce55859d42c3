"""Which time convention a file in Capytaine's layout has. WecOptTool reverses it, unmarked."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex

from ...devices import Doubt

_Forces = Complex[np.ndarray, "frequency heading dof"]


class Votes(NamedTuple):
    """How many entries speak for exp(+iωt), and how many for exp(−iωt)."""

    plus: int = 0
    minus: int = 0

    @property
    def verdict(self) -> str | None:
        if max(self) <= 4 * min(self):
            return None
        return "+iwt" if self.plus > self.minus else "-iwt"


def _felt(incident: _Forces, share: float = 1e-3) -> np.ndarray:
    return np.abs(incident) > share * np.nanmax(
        abs(incident), axis=(1, 2), keepdims=True, initial=0
    )


def diffraction_votes(
    impedance: Complex[np.ndarray, "frequency dof"], diffraction: _Forces, incident: _Forces
) -> tuple[Votes, Votes]:
    """The votes of the long waves, and the weaker ones of waves that are not so long.

    In long waves the diffraction force is that of the body moving against the water. Over the
    Froude-Krylov force it is then a real multiple of iωB − ω²A, wherever the body lies. In
    shorter waves only the sign of its phase stays.
    """
    expected = (-np.real(impedance) / np.imag(impedance))[:, None]
    ratio = diffraction / incident
    agreement = ratio.imag / ratio.real / expected

    def votes(largest_slope: float, spread: float, share: float) -> Votes:
        long = np.cumprod(~(np.abs(expected) > largest_slope), axis=0) & (expected < -1e-3)
        found = agreement[(long > 0) & _felt(incident, share)]
        return Votes(*(int(np.sum((f > 1 / spread) & (f < spread))) for f in (found, -found)))

    # A weak body mostly feels its neighbours' waves, which can turn its phase either way.
    return votes(0.5, 2, 1e-3), votes(1, 5, 0.3)


def orbit_votes(
    surge: Complex[np.ndarray, "frequency heading"],
    heave: Complex[np.ndarray, "frequency heading"],
    heading: np.ndarray,
    stiffness: float,
) -> Votes:
    """A long wave pushes a floating body forwards a quarter period before it lifts it."""
    long = np.cumprod(~(np.abs(heave) < 0.6 * stiffness), axis=0) * (stiffness > 0)
    lead = np.sin(np.angle(surge / heave)) * np.sign(np.cos(heading))
    lead = lead[(long > 0) & (np.abs(np.cos(heading)) > 0.5)]
    return Votes(int(np.sum(lead > 0.9)), int(np.sum(lead < -0.9)))


def position_votes(incident: _Forces, arrival: _Forces) -> Votes:
    """The undisturbed wave lifts a symmetric body in phase with the surface above it.

    `incident` is the Froude-Krylov force in heave, and `arrival` that surface in exp(+iωt).
    """
    plus, minus = (np.abs(np.sin(np.angle(incident / wave))) for wave in (arrival, arrival.conj()))
    felt = _felt(incident)
    return Votes(
        int(np.sum(felt & (plus < 0.02) & (minus > 0.2))),
        int(np.sum(felt & (minus < 0.02) & (plus > 0.2))),
    )


def decide(long: Votes, shorter: Votes, places: Votes) -> tuple[str, list[str], list[Doubt]]:
    """The convention, with a note if the file confirms it and a doubt if not."""
    if convention := long.verdict:
        owner = "WecOptTool's" if convention == "+iwt" else "Capytaine's"
        note = f'The time convention is {owner}, "{convention}", as its long waves show.'
        return convention, [note], []
    convention = places.verdict or "-iwt"
    if convention == "-iwt" and "-iwt" in (places.verdict, shorter.verdict):
        return convention, ['The time convention is Capytaine\'s, "-iwt", as its phases show.'], []
    if convention == "+iwt":
        basis = "WecOptTool's \"+iwt\", to fit the phases of the bodies' positions"
    else:
        basis = 'Capytaine\'s "-iwt", though WecOptTool saves "+iwt"'
    message = (
        f"The time convention is unconfirmed by long waves. It is taken as {basis}. "
        "Set device.time_convention."
    )
    return convention, [], [Doubt("time_convention", message)]
