"""A sea state, and one periodic realisation of it."""

import abc
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from .._arrays import floats
from .._errors import InputError, require_positive
from .._keys import Key
from .._kinds import Finite
from ._dispersion import GRAVITY, group_velocity

_TABLE = np.geomspace(1e-2, 1e2, 1000)  # rad/s, for the group velocity under JAX

HEADING = Key(
    "sea.heading_deg",
    Finite,
    "The direction in which the waves travel: 0 is towards +x, and a quarter turn towards +y.",
    "°",
    default=0.0,
    parameter=True,
)


def harmonic_grid(period: float, harmonics: int) -> Float[np.ndarray, " harmonic"]:
    """The angular frequencies 2πp / period in rad/s, for p = 1 … harmonics.

    Args:
        period: After which every signal repeats, in s.
        harmonics: How many frequencies there are.
    """
    require_positive("period", period)
    require_positive("harmonics", harmonics)
    return 2 * np.pi / period * np.arange(1, harmonics + 1)


class Waves(eqx.Module):
    """Plane waves whose elevation at the origin is Re Σ amplitude · exp(iωt).

    Args:
        omega: The frequencies, in rad/s.
        amplitude: Phasors in m, [harmonic, direction].
        heading: The direction in which each travels, in rad; 0 is towards +x.
    """

    omega: Float[Array, " harmonic"]
    amplitude: Complex[Array, "harmonic direction"]
    heading: Float[Array, "harmonic direction"]

    def __check_init__(self) -> None:
        shape = jnp.shape(self.amplitude)
        aligned = len(shape) >= 2 and shape[-2:-1] == jnp.shape(self.omega)[-1:]
        if not aligned or jnp.shape(self.heading)[-2:] not in (shape[-2:], (*shape[-2:-1], 1)):
            raise InputError(
                f"amplitude and heading have the shapes {shape} and {jnp.shape(self.heading)}. "
                "Give each a row for every omega, and a column for every direction."
            )

    @property
    def variance(self) -> Float[Array, ""]:
        """Of the elevation at the origin, summed over the waves, in m²."""
        return jnp.sum(self.amplitude.real**2 + self.amplitude.imag**2) / 2

    def elevation(self, time: Float[ArrayLike, " time"]) -> Float[Array, " time"]:
        """The surface at the origin, in m.

        Args:
            time: The instants, in s.
        """
        rotation = jnp.exp(1j * jnp.outer(jnp.asarray(time), self.omega))
        return (rotation @ jnp.sum(self.amplitude, axis=1)).real


class AbstractSea(eqx.Module):
    """A sea state.

    For a sea of your own, subclass this with a field `heading` in rad, and define `realise` and
    `lines`. A sweep or a search takes one realisation of such a sea.
    """

    if TYPE_CHECKING:  # a checker would take an abstract field for the first argument

        @property
        def heading(self) -> Float[Array, ""]: ...

    else:
        heading: eqx.AbstractVar[Float[Array, ""]]

    @abc.abstractmethod
    def realise(self, omega: Float[ArrayLike, " harmonic"], seed: Int[ArrayLike, ""] = 0) -> Waves:
        """One periodic realisation of the sea.

        Args:
            omega: The harmonic grid, in rad/s.
            seed: Equal seeds give equal waves, and a listed sea ignores it. The default is 0.
        """

    @abc.abstractmethod
    def lines(self) -> tuple[Float[Array, " line"], Float[Array, " line"]]:
        """Frequencies, and the variance of the elevation at each, that add up to the sea."""

    @eqx.filter_jit
    def compiled_lines(self) -> tuple[Float[Array, " line"], Float[Array, " line"]]:
        """`lines` as one compiled function, which starts sooner than its operations in turn."""
        return self.lines()

    def _grid(self, omega: Float[ArrayLike, " harmonic"]) -> Float[Array, " harmonic"]:
        """The grid of a realisation, once it is clear that this is one sea and one grid."""
        if self.is_stack:
            raise InputError(
                "this sea holds a list where it needs one number. For many seas, use a Climate "
                "or jax.vmap."
            )
        if floats(omega).ndim != 1:
            raise InputError("omega must be a list of frequencies; use `harmonic_grid`.")
        return floats(omega)

    @property
    def is_stack(self) -> bool:
        """Whether its arrays have a first axis of several seas, as a climate's do."""
        return any(jnp.ndim(leaf) for leaf in jax.tree.leaves(self))

    def mean_of(self, function: Callable[[Array], Array]) -> Float[Array, ""]:
        """The mean of a function of frequency, weighted by wave energy; zero in still water.

        Args:
            function: Takes an array of frequencies in rad/s.
        """
        omega, variance = self.lines()
        total = jnp.sum(variance)
        return jnp.sum(variance * function(omega)) / jnp.where(total > 0, total, 1)

    def energy_outside(self, low: float, high: float) -> Float[Array, ""]:
        """The share of the wave energy outside a band.

        Args:
            low: The band's lowest frequency, in rad/s.
            high: Its highest, in rad/s.
        """
        return self._energy_outside(np.array([low, high], float))

    @eqx.filter_jit
    def _energy_outside(self, ends: Any) -> Float[Array, ""]:
        return self.mean_of(lambda omega: (omega < ends[0]) | (omega > ends[1]))

    @property
    def significant_height(self) -> Float[Array, ""]:
        """Four times the standard deviation of the elevation, in m."""
        return 4 * jnp.sqrt(jnp.sum(self.lines()[1]))

    @property
    @eqx.filter_jit
    def energy_period(self) -> Float[Array, ""]:
        """The mean of the periods, weighted by wave energy, in s."""
        return self.mean_of(lambda omega: 2 * jnp.pi / omega)

    @property
    @eqx.filter_jit
    def peak_period(self) -> Float[Array, ""]:
        """The period with the most energy, in s."""
        omega, variance = self.lines()
        return 2 * jnp.pi / omega[jnp.argmax(variance)]

    def wave_power(self, depth: float = np.inf, density: float = 1025.0) -> Float[Array, ""]:
        """The mean power that crosses a metre of crest, in W/m.

        Args:
            depth: The water's, in m. The default is deep water.
            density: The water's, in kg/m³. The default is 1025.
        """
        over_deep = group_velocity(_TABLE, depth) / group_velocity(_TABLE, np.inf)
        omega, variance = self.lines()
        speed = jnp.interp(omega, _TABLE, over_deep) * GRAVITY / (2 * omega)
        return density * GRAVITY * jnp.sum(variance * speed)
