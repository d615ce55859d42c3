"""The one type behind every source of hydrodynamics."""

import abc
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Complex, Float

from .._arrays import floats
from .._errors import InputError, fails, is_traced
from .._no_derivative import refuse_derivative
from ..waves import Waves
from ._context import Context

_LISTED_HEADINGS = (
    "a table lists its headings, so nothing has a derivative by the heading or the spreading. "
    "Describe the device by its shape, or compare two headings."
)


class AbstractExcitation(eqx.Module):
    """The force of a plane wave on the bodies, at each frequency of a grid.

    To give `Hydrodynamics` a model of your own, subclass this and define `__call__`.
    """

    @abc.abstractmethod
    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction dof"]:
        """Phasors in N for each metre of amplitude, with a crest at the origin at time zero.

        Args:
            heading: The directions in which the waves travel, in rad: [frequency, direction].
        """

    def arrival(self, heading: Float[Array, "frequency direction"]) -> Array | None:
        """That wave's elevation at each device, undisturbed, if their positions are known.

        Args:
            heading: The directions in which the waves travel, in rad: [frequency, direction].
        """
        return None


class TabulatedExcitation(AbstractExcitation):
    """Forces at listed headings. A wave takes the nearest, so there is no derivative by heading.

    Args:
        heading: The directions in which the waves travel, in rad; 0 is towards +x.
        force: Phasors in N or N·m for each metre of wave amplitude, with a crest at the origin
            at time zero.
        tolerance: How far a wave's heading may lie from the nearest entry, in rad. The default
            is 0.001.
    """

    heading: Float[Array, " heading"]
    force: Complex[Array, "frequency heading dof"]
    tolerance: float = eqx.field(static=True, default=1e-3)

    def _distance(self, heading: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape heading"]:
        xp: Any = jnp if is_traced((heading, self.heading)) else np  # which compiles nothing
        turn = xp.asarray(heading)[..., None] - xp.asarray(self.heading)
        return abs((turn + np.pi) % (2 * np.pi) - np.pi)

    def require(self, heading: Float[ArrayLike, "*shape"]) -> Bool[Array, "*shape"]:
        """Which headings are present. Outside compiled code an absent one is an error.

        Args:
            heading: The headings to look for, in rad.
        """
        present = self._distance(heading).min(axis=-1) <= self.tolerance
        if fails(present):
            listed = ", ".join(f"{angle:g}" for angle in np.degrees(self.heading))
            raise InputError(
                f"heading {np.degrees(np.asarray(heading)[~present][0]):g}° is absent from the "
                f"hydrodynamic data. Headings present: {listed}°. Use one of them, or compute "
                "this one. For long crests, remove sea.spreading or set sea.directional = false."
            )
        return jnp.asarray(present)

    def __call__(
        self, heading: Float[Array, "frequency direction"]
    ) -> Complex[Array, "frequency direction dof"]:
        nearest = jnp.argmin(self._distance(heading), axis=-1)
        force = jnp.take_along_axis(self.force, nearest[..., None], axis=1)
        return jnp.where(self.require(heading)[..., None], force, jnp.nan)


class Hydrodynamics(eqx.Module):
    """The linear coefficients of a whole array, in SI, for time dependence exp(+iωt).

    Rows are forces and columns are motions. The units below are those of a translation; a
    rotation has radians and moments.

    Args:
        omega: The frequencies, in rad/s.
        added_mass: In kg.
        radiation_damping: In N/(m/s).
        excitation: The force of a wave from each heading, such as a `TabulatedExcitation`.
        mass: In kg; NaN where it is unknown.
        stiffness: The hydrostatic stiffness in N/m; NaN where it is unknown.
        context: The water and the hulls behind the coefficients. By default they are unknown.
        damping_error: How far the damping may be off, as positive semidefinite matrices in
            N/(m/s). Only checks use it. The default, None, means that no error is known.
    """

    omega: Float[Array, " frequency"]
    added_mass: Float[Array, "frequency dof dof"]
    radiation_damping: Float[Array, "frequency dof dof"]
    excitation: AbstractExcitation
    mass: Float[Array, "dof dof"]
    stiffness: Float[Array, "dof dof"]
    context: Context = eqx.field(static=True, default=Context())
    damping_error: Float[Array, "frequency dof dof"] | None = None

    def __check_init__(self) -> None:
        square = jnp.shape(self.mass)[-1:] * 2
        by_frequency = (*jnp.shape(self.omega)[-1:], *square)
        needed = {"mass": square, "stiffness": square}
        needed |= {"added_mass": by_frequency, "radiation_damping": by_frequency}
        for name, shape in needed.items():
            found = jnp.shape(getattr(self, name))
            if not square or found[-len(shape) :] != shape:
                raise InputError(
                    f"{name} has the shape {found}. Give mass and stiffness as square matrices, "
                    "and added_mass and radiation_damping as one such matrix for each omega."
                )

    @property
    def dofs(self) -> int:
        """The number of degrees of freedom."""
        return self.mass.shape[0]

    def excitation_force(self, waves: Waves) -> Complex[Array, "frequency dof"]:
        """The phasors F of the force that `waves` exert on the devices held still.

        Args:
            waves: A sea, realised on the frequencies `omega`.
        """
        aligned = waves.omega.shape == self.omega.shape and jnp.allclose(waves.omega, self.omega)
        if fails(aligned):
            raise InputError(
                "the waves and the hydrodynamics have different frequencies. "
                "Realise the sea on the hydrodynamics' `omega`."
            )
        force = jnp.sum(self.excitation(waves.heading) * waves.amplitude[..., None], axis=1)
        if isinstance(self.excitation, TabulatedExcitation):
            force *= refuse_derivative(floats(waves.heading), waves.amplitude, _LISTED_HEADINGS)
        return jnp.where(aligned, force, jnp.nan)

    def elevation(self, waves: Waves) -> Complex[Array, "frequency device"] | None:
        """The undisturbed waves at each device; None if the data do not say where those are.

        Args:
            waves: A sea, realised on the frequencies `omega`.
        """
        arrival = self.excitation.arrival(waves.heading)
        return None if arrival is None else jnp.sum(arrival * waves.amplitude[..., None], axis=1)
