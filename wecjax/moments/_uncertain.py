"""The robust paper's uncertain signal generator."""

import equinox as eqx
from jaxtyping import Array, ArrayLike, Float

from .._arrays import floats
from ._generator import from_moments, generator_state, rotation_blocks


def uncertainty_map(delta: Float[ArrayLike, " moment"]) -> Float[Array, "moment moment"]:
    """Γ(δ) of equation (17).

    Args:
        delta: The real and the imaginary part of each harmonic's relative error, in turn.
    """
    return rotation_blocks(from_moments(floats(delta)[None])[:, 0])


class UncertainGenerator(eqx.Module):
    """The force L (I + Γ(δ)) ξ(t) of equation (14).

    Args:
        omega: The harmonic grid, in rad/s.
        nominal: The moments L of the forecast force, in N.
        delta: The real and the imaginary part of each harmonic's relative error, in turn.
    """

    omega: Float[Array, " harmonic"] = eqx.field(converter=floats)
    nominal: Float[Array, "device moment"] = eqx.field(converter=floats)
    delta: Float[Array, " moment"] = eqx.field(converter=floats)

    @property
    def moments(self) -> Float[Array, "device moment"]:
        """The moments of the true force, in N."""
        return self.nominal + self.nominal @ uncertainty_map(self.delta)

    def __call__(self, time: Float[ArrayLike, " time"]) -> Float[Array, "device time"]:
        """The true force on each device, in N.

        Args:
            time: The instants, in s.
        """
        return self.moments @ generator_state(self.omega, time)
