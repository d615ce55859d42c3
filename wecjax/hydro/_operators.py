"""One device, reduced to what its neighbours can feel."""

import equinox as eqx
from jaxtyping import Array, Complex, Float


class DeviceOperators(eqx.Module):
    """How an isolated device scatters, radiates and feels cylindrical partial waves.

    Mode 0 propagates and the others are evanescent; orders run from −M to M. With
    μ = `decay` and s = `scale`, an outgoing wave varies as s^|m| exp(Re μ·radius) Kₘ(μr) e^{imθ}
    and an incoming one as s^−|m| exp(−Re μ·radius) Iₘ(μr) e^{imθ}.

    The diffraction transfer matrix has low rank. It is stored as `emission` times `reception`,
    through a few channels. The last channel is the device's own degree of freedom: it emits the
    waves radiated at unit velocity, and receives force.
    """

    omega: Float[Array, " frequency"]
    decay: Complex[Array, "frequency mode"]  # ik for the propagating mode
    scale: Float[Array, "frequency mode"]
    emission: Complex[Array, "frequency mode order channel"]
    reception: Complex[Array, "frequency channel mode order"]
    ambient: Complex[Array, "frequency channel order"]  # reception of the open sea's wave
    added_mass: Float[Array, " frequency"]
    radiation_damping: Float[Array, " frequency"]
    capture: Float[Array, " frequency"]  # k / (4 ρ g c_g), the factor in Haskind's relation
    mass: Float[Array, ""]
    stiffness: Float[Array, ""]
    radius: Float[Array, ""]  # of the circumscribing circle
    closest: Float[Array, ""]  # the spacing down to which the truncation was chosen

    @property
    def order(self) -> int:
        """The highest angular order M."""
        return self.emission.shape[-2] // 2

    @property
    def evanescent_modes(self) -> int:
        return self.decay.shape[-1] - 1

    @property
    def channels(self) -> int:
        return self.emission.shape[-1]
