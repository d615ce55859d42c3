"""The devices' linear dynamics: hydrodynamics plus mechanics."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import for_each_device
from .._errors import require_positive
from ._coefficients import Hydrodynamics


class Plant(eqx.Module):
    """An array in the water. Each argument is one number, or one for each device.

    Mass and stiffness default to those of `hydrodynamics`.
    """

    hydrodynamics: Hydrodynamics
    viscous_damping: Float[Array, " device"]
    mass: Float[Array, "device device"]
    stiffness: Float[Array, "device device"]

    def __init__(
        self,
        hydrodynamics: Hydrodynamics,
        viscous_damping: Float[ArrayLike, "#device"] = 0.0,
        mass: Float[ArrayLike, "#device"] | None = None,
        stiffness: Float[ArrayLike, "#device"] | None = None,
    ) -> None:
        def listed(name: str, value: ArrayLike) -> Float[Array, " device"]:
            require_positive(name, value, or_zero=True)
            return for_each_device(name, value, hydrodynamics.devices)

        self.hydrodynamics = hydrodynamics
        self.viscous_damping = listed("viscous_damping", viscous_damping)
        self.mass = hydrodynamics.mass if mass is None else jnp.diag(listed("mass", mass))
        self.stiffness = (
            hydrodynamics.stiffness
            if stiffness is None
            else jnp.diag(listed("stiffness", stiffness))
        )

    @property
    def omega(self) -> Float[Array, " frequency"]:
        return self.hydrodynamics.omega

    @property
    def impedance(self) -> Complex[Array, "frequency device device"]:
        """Z = B + iω(M + A) + K/(iω): the force for each unit of velocity."""
        omega, water = self.omega[:, None, None], self.hydrodynamics
        resistance = water.radiation_damping + jnp.diag(self.viscous_damping)
        return resistance + 1j * (omega * (self.mass + water.added_mass) - self.stiffness / omega)
