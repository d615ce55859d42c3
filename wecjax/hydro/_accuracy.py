"""How well a solved hull obeys two laws that its mesh knows nothing of.

Haskind's relation gives the radiation damping from the wave's force. The conservation of energy
gives it from the radiated waves, and makes the scattering of a fixed hull unitary.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

_ENERGY_ALLOWANCE = 2.0  # times Haskind's tolerance; these errors reach the power only in arrays


class Balance(NamedTuple):
    """The two sides of each law, at each frequency."""

    damping: Float[np.ndarray, "*frequency dof dof"]  # from the pressure on the moving hull
    from_force: Complex[np.ndarray, "*frequency dof dof"]  # real, but for the mesh's error
    from_waves: Float[np.ndarray, "*frequency dof dof"]
    negligible: Float[np.ndarray, "*frequency dof"]  # a damping too small to matter
    scattering_loss: Float[np.ndarray, "*frequency"]  # the largest share of energy lost or gained


class Accuracy(NamedTuple):
    """The relative error in each law at each frequency, weighed by how much it matters."""

    haskind: Float[np.ndarray, " frequency"]
    energy: Float[np.ndarray, " frequency"]

    @property
    def error(self) -> Float[np.ndarray, " frequency"]:
        """The worse of the two, on the scale of a shape's tolerance."""
        return np.maximum(self.haskind, self.energy / _ENERGY_ALLOWANCE)


class Yardstick(NamedTuple):
    """What errors are measured against.

    A sea's power lies in its longer waves. So the error at one frequency counts against the
    largest B/ω there or below, and the tail where the damping fades asks for no finer mesh.
    """

    damping: Float[np.ndarray, "frequency dof"]
    scattering_weight: Float[np.ndarray, " frequency"]

    @classmethod
    def of(
        cls, balance: Balance, omega: Float[np.ndarray, " frequency"], resonant: float
    ) -> "Yardstick":
        """`resonant` is the frequency at which ka = 1."""
        own = np.diagonal(np.real(balance.from_force), axis1=1, axis2=2)
        own = np.maximum(own, balance.negligible)
        rising = np.argsort(omega)
        largest = np.empty_like(own)
        largest[rising] = np.maximum.accumulate((own / omega[:, None])[rising])
        # The power that a wave of a given height offers falls as 1/ω³.
        weight = np.minimum(1, max(resonant, omega.min()) / omega) ** 3
        return cls(largest * omega[:, None], weight)

    def at(self, frequencies: np.ndarray) -> "Yardstick":
        return Yardstick(self.damping[frequencies], self.scattering_weight[frequencies])

    def measure(self, balance: Balance) -> Accuracy:
        damping = (balance.damping + balance.damping.mT) / 2
        unit = np.sqrt(self.damping[:, :, None] * self.damping[:, None, :])

        def error(implied: np.ndarray) -> np.ndarray:
            return np.abs((damping - implied) / unit).max(axis=(1, 2))

        scattering = self.scattering_weight * balance.scattering_loss
        return Accuracy(
            error(np.real(balance.from_force)), np.maximum(error(balance.from_waves), scattering)
        )
