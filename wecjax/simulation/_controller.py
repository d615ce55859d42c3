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
    """What a sampled controller learns at each update.

    Args:
        time: Since the start, in s.
        position: At each PTO, in m.
        velocity: At each PTO, in m/s.
        force: Each PTO's mean force over the last sample time, after any saturation, in N.
        dof_position: Of each degree of freedom, in m or rad.
        dof_velocity: Of each degree of freedom, in m/s or rad/s.
    """

    time: Float[Array, ""]
    position: Devices
    velocity: Devices
    force: Devices
    dof_position: Float[Array, " dof"]
    dof_velocity: Float[Array, " dof"]


class AbstractController(eqx.Module):
    """A continuous controller defines `force`. A sampled one also has a state, which `update`
    renews every `sample_time` seconds."""

    @property
    def sample_time(self) -> float | None:
        """The time between updates in s, or None for a continuous controller."""
        return None

    def admitted(self, simulator: "Simulator", excitation: Sinusoids) -> Sinusoids:
        """The `excitation` of a run, after any check that this controller suits it.

        Args:
            simulator: The one that is about to run.
            excitation: The wave's force on each degree of freedom, in N.
        """
        return excitation

    def start(self) -> Any:
        """The first state: any pytree of arrays."""
        return None

    def update(self, state: Any, measured: Measurement) -> Any:
        """The state for the next sample time.

        Args:
            state: What `start` or the last update returned.
            measured: The motion now, and the force since the last update.
        """
        return state

    @abc.abstractmethod
    def force(
        self, state: Any, time: Float[Array, ""], position: Devices, velocity: Devices
    ) -> Devices:
        """Each PTO's force on its hull in N, to which any Coulomb friction adds.

        It opposes the motion: force times velocity is absorbed power.

        Args:
            state: What the last update returned.
            time: Since the start, in s.
            position: At each PTO, in m.
            velocity: At each PTO, in m/s.
        """

    def counts(self, state: Any) -> dict[str, Int[Array, ""]]:
        """Named tallies of the updates so far, such as "fallbacks".

        Args:
            state: What the last update returned.
        """
        return {}
