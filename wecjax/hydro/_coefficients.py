"""The one type behind every source of hydrodynamics."""

import abc

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Complex, Float

from .._errors import InputError, fails
from ..waves import Waves
from ._context import Context


class AbstractExcitation(eqx.Module):
    @abc.abstractmethod
    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction dof"]:
        """The force from a wave of unit amplitude, with a crest at the origin at time zero."""

    def arrival(self, heading: Float[Array, "frequency direction"]) -> Array | None:
        """That wave's elevation at each device, undisturbed, if their positions are known."""
        return None


class TabulatedExcitation(AbstractExcitation):
    """Forces at listed headings. A heading takes the nearest entry within `tolerance` radians,
    so its derivative here is zero."""

    heading: Float[Array, " heading"]
    force: Complex[Array, "frequency heading dof"]
    tolerance: float = eqx.field(static=True, default=1e-3)

    def _distance(self, heading: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape heading"]:
        turn = jnp.asarray(heading)[..., None] - self.heading
        return jnp.abs((turn + jnp.pi) % (2 * jnp.pi) - jnp.pi)

    def require(self, heading: Float[ArrayLike, "*shape"]) -> Bool[Array, "*shape"]:
        """Which headings are present. Outside compiled code an absent one is an error."""
        present = jnp.min(self._distance(heading), axis=-1) <= self.tolerance
        if fails(present):
            listed = ", ".join(f"{angle:g}" for angle in np.degrees(self.heading))
            raise InputError(
                f"heading {np.degrees(np.asarray(heading)[~present][0]):g}° is absent from the "
                f"hydrodynamic data. Headings present: {listed}°. Use one of them, or compute "
                "this one. For long crests, remove sea.spreading or set sea.directional = false."
            )
        return present

    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction dof"]:
        nearest = jnp.argmin(self._distance(heading), axis=-1)
        force = jnp.take_along_axis(self.force, nearest[..., None], axis=1)
        return jnp.where(self.require(heading)[..., None], force, jnp.nan)


class Hydrodynamics(eqx.Module):
    """The linear coefficients of a whole array, in SI, for time dependence exp(+iωt).

    Rows are forces and columns are motions. An unknown mass or stiffness is NaN.
    """

    omega: Float[Array, " frequency"]
    added_mass: Float[Array, "frequency dof dof"]
    radiation_damping: Float[Array, "frequency dof dof"]
    excitation: AbstractExcitation
    mass: Float[Array, "dof dof"]
    stiffness: Float[Array, "dof dof"]
    context: Context = eqx.field(static=True, default=Context())

    @property
    def dofs(self) -> int:
        return self.mass.shape[0]

    def excitation_force(self, waves: Waves) -> Complex[Array, "frequency dof"]:
        """The phasors F of the force that `waves` exert on the devices held still."""
        aligned = waves.omega.shape == self.omega.shape and jnp.allclose(waves.omega, self.omega)
        if fails(aligned):
            raise InputError(
                "the waves and the hydrodynamics have different frequencies. "
                "Realise the sea on the hydrodynamics' `omega`."
            )
        force = jnp.sum(self.excitation(waves.heading) * waves.amplitude[..., None], axis=1)
        return jnp.where(aligned, force, jnp.nan)

    def elevation(self, waves: Waves) -> Complex[Array, "frequency device"] | None:
        """The undisturbed waves at each device; None if the data do not say where those are."""
        arrival = self.excitation.arrival(waves.heading)
        return None if arrival is None else jnp.sum(arrival * waves.amplitude[..., None], axis=1)
