"""The one interface between the simulator and any controller."""

import abc
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
from jaxtyping import Array, Float, Int

from ._sinusoids import Sinusoids

if TYPE_CHECKING:
    from ._simulator import Simulator

Devices = Float[Array, " device"]


class Measurement(NamedTuple):
    """Position, velocity and force are at the PTOs."""

    time: Float[Array, ""]
    position: Devices
    velocity: Devices
    force: Devices  # the mean PTO force over the last sample time, after any saturation
    dof_position: Float[Array, " dof"]
    dof_velocity: Float[Array, " dof"]


class AbstractController(eqx.Module):
    """A continuous controller defines `force`. A sampled one also has a state, which `update`
    renews every `sample_time` seconds."""

    @property
    def sample_time(self) -> float | None:
        return None

    def admitted(self, simulator: "Simulator", excitation: Sinusoids) -> Sinusoids:
        """The `excitation` of a run, after any check that this controller suits it."""
        return excitation

    def start(self) -> Any:
        """The first state: any pytree of arrays."""
        return None

    def update(self, state: Any, measured: Measurement) -> Any:
        return state

    @abc.abstractmethod
    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        """The PTO force. It opposes the motion: force times velocity is absorbed power."""

    def counts(self, state: Any) -> dict[str, Int[Array, ""]]:
        """Named tallies of the updates so far, such as "fallbacks"."""
        return {}
