"""Seas without randomness: one regular wave, or listed components."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._arrays import floats
from .._errors import InputError, concrete, fails, require_positive
from .._keys import Converted, check_keys, documents_keys, number, parameter
from .._kinds import NonNegative, Positive
from .._no_derivative import refuse_derivative
from ._sea import HEADING, AbstractSea, Waves, harmonic_grid

# In harmonics. It lets through frequencies that a table has rounded to four decimals.
GRID_TOLERANCE = 5e-3
_TIED_TO_GRID = (
    "a listed wave's period is tied to the harmonic grid, so nothing has a derivative by it. "
    "Compare two periods, each on its own grid, or use a spectrum and its tp."
)


def _nearest_harmonic(
    frequency: Float[Array, "..."], omega: Float[Array, " harmonic"]
) -> tuple[Int[Array, "..."], Bool[Array, "..."]]:
    """The index of each frequency on the grid, and whether it lies there."""
    order = jnp.maximum(jnp.round(frequency / omega[0]), 1)
    return order.astype(int) - 1, jnp.abs(frequency / omega[0] - order) <= GRID_TOLERANCE


@documents_keys
class RegularWave(AbstractSea):
    """One wave, with a crest at the origin at time zero.

    Its period must be a harmonic of the grid, so nothing has a derivative by it.
    """

    height: Converted[Float[Array, ""]] = parameter(
        "sea.height", NonNegative, "A regular wave's height, from crest to trough.", "m"
    )
    period: Converted[Float[Array, ""]] = number(
        "sea.period", Positive, "A regular wave's period.", "s"
    )
    heading: Float[Array, ""] = eqx.field(
        converter=floats, default=HEADING.default, metadata={"key": HEADING}
    )

    def __check_init__(self) -> None:
        check_keys(self)

    def realise(self, omega: Float[ArrayLike, " harmonic"], seed: Int[ArrayLike, ""] = 0) -> Waves:
        omega = self._grid(omega)
        index, on_grid = _nearest_harmonic(2 * jnp.pi / self.period, omega)
        on_grid &= index < len(omega)
        if fails(on_grid):
            raise InputError(
                f"a regular wave of period {self.period:g} s is off the harmonic grid of period "
                f"{2 * np.pi / omega[0]:g} s with {len(omega)} harmonics. Make the grid's period "
                f"a whole multiple of the wave's, such as {self.period * (index + 1):g} s, with "
                f"at least {index + 1} harmonics."
            )
        amplitude = (jnp.arange(len(omega)) == index) * jnp.where(on_grid, self.height / 2, jnp.nan)
        amplitude *= refuse_derivative(self.period, self.height, _TIED_TO_GRID)
        return Waves(omega, amplitude[:, None] + 0j, jnp.full((len(omega), 1), self.heading))

    def lines(self) -> tuple[Float[Array, " line"], Float[Array, " line"]]:
        return 2 * jnp.pi / self.period[None], self.height[None] ** 2 / 8


class Components(AbstractSea):
    """Listed waves: the elevation at the origin is Σ amplitude · cos(omega·t + phase).

    Those above the grid's last harmonic are left out; the others must lie on the grid.

    Args:
        omega: Each component's frequency, in rad/s.
        amplitude: Each one's amplitude, in m.
        phase: Each one's phase, in rad.
        heading: The direction in which the waves travel, in rad. The default is 0, towards +x.
        direction: Each one's own turn from that heading, in rad. The default is 0.
        recorded: Whether they come from a record, whose shortest components are noise that a
            default grid leaves out. The default is False.
    """

    omega: Float[Array, " component"]
    amplitude: Float[Array, " component"]
    phase: Float[Array, " component"]
    heading: Float[Array, ""] = eqx.field(metadata={"key": HEADING})
    directions: Float[Array, " direction"]
    direction_index: Int[Array, " component"]
    recorded: bool = eqx.field(static=True)

    def __init__(
        self,
        omega: Float[ArrayLike, " component"],
        amplitude: Float[ArrayLike, " component"],
        phase: Float[ArrayLike, " component"],
        heading: Float[ArrayLike, ""] = 0.0,
        direction: Float[ArrayLike, " component"] = 0.0,
        recorded: bool = False,
    ) -> None:
        self.recorded = recorded
        if (known := concrete(omega)) is not None:
            require_positive("the lowest omega", known.min(initial=np.inf))
        self.omega, self.amplitude, self.phase = floats(omega), floats(amplitude), floats(phase)
        if self.omega.ndim != 1 or not self.omega.shape == self.amplitude.shape == self.phase.shape:
            raise InputError("omega, amplitude and phase must be lists of one length.")
        self.heading = floats(heading)  # pyright: ignore[reportIncompatibleMethodOverride]
        distinct, index = np.unique(
            np.broadcast_to(direction, self.omega.shape), return_inverse=True
        )
        self.directions, self.direction_index = floats(distinct), jnp.asarray(index)

    def realise(self, omega: Float[ArrayLike, " harmonic"], seed: Int[ArrayLike, ""] = 0) -> Waves:
        omega = self._grid(omega)
        index, on_grid = _nearest_harmonic(self.omega, omega)
        on_grid |= (self.amplitude == 0) | (index >= len(omega))
        if fails(on_grid):
            raise InputError(
                f"the component at {self.omega[jnp.argmin(on_grid)]:g} rad/s is off the harmonic "
                f"grid, whose step is {omega[0]:g} rad/s. Choose the grid's period so that every "
                "omega is a whole multiple of 2π / period."
            )
        phasor = self.amplitude * jnp.exp(1j * self.phase) * jnp.where(on_grid, 1, jnp.nan)
        phasor *= refuse_derivative(self.omega, self.amplitude, _TIED_TO_GRID)
        table = jnp.zeros((len(omega), len(self.directions)), phasor.dtype)
        table = table.at[index, self.direction_index].add(phasor, mode="drop")
        return Waves(omega, table, jnp.broadcast_to(self.heading + self.directions, table.shape))

    @property
    def is_stack(self) -> bool:
        return self.omega.ndim > 1 or self.heading.ndim > 0

    def lines(self) -> tuple[Float[Array, " line"], Float[Array, " line"]]:
        return self.omega, self.amplitude**2 / 2

    @classmethod
    def from_record(
        cls, elevation: Float[ArrayLike, " time"], interval: float, heading: float = 0.0
    ) -> "Components":
        """Evenly spaced samples, as one period of a long-crested sea. Their mean is removed.

        Args:
            elevation: The samples of the surface, in m.
            interval: The time between samples, in s.
            heading: The direction in which the waves travel, in rad. The default is 0, towards +x.
        """
        require_positive("interval", interval)
        samples = np.asarray(elevation, np.float64)
        phasors = 2 * np.fft.rfft(samples)[1 : (len(samples) + 1) // 2] / len(samples)
        omega = harmonic_grid(len(samples) * interval, len(phasors))
        return cls(omega, np.abs(phasors), np.angle(phasors), heading, recorded=True)
