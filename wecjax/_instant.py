"""The machine at one instant, on which nonlinear forces, losses and limits depend."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._errors import InputError

_AtPTOs = Float[Array, " device"]


class Instant:
    """Every signal at one time. A rotation has radians and moments in place of metres and newtons.

    A `Quantity`, a `SignalForce` and a drivetrain's `loss` each receive one.

    Args:
        time: In s.
        signals: Each signal's values, by name. In place of an unknown one stands the reason.
    """

    def __init__(self, time: Float[Array, ""], signals: Mapping[str, Array | str]) -> None:
        self.time, self._signals, self._read = time, signals, []

    def _get(self, name: str) -> Array:
        found = self._signals.get(name, "it is not known here. Use the motion alone.")
        if isinstance(found, str):
            raise InputError(f"a function uses the {name}, but {found}")
        self._read.append(name)
        return found

    @property
    def position(self) -> _AtPTOs:
        """Of each PTO, in m."""
        return self._get("position")

    @property
    def velocity(self) -> _AtPTOs:
        """Of each PTO, in m/s."""
        return self._get("velocity")

    @property
    def acceleration(self) -> _AtPTOs:
        """Of each PTO, in m/s²."""
        return self._get("acceleration")

    @property
    def force(self) -> _AtPTOs:
        """Of each PTO on its hull, in N. It opposes the motion."""
        return self._get("force")

    @property
    def power(self) -> _AtPTOs:
        """Each PTO's force times its velocity, in W."""
        return self.force * self.velocity

    @property
    def generator_force(self) -> _AtPTOs:
        """The generator's own part of each PTO's force, in N."""
        return self._get("generator_force")

    @property
    def current(self) -> _AtPTOs:
        """Of each generator, in A."""
        return self._get("current")

    @property
    def voltage(self) -> _AtPTOs:
        """At each generator's terminals, in V."""
        return self._get("voltage")

    @property
    def dof_position(self) -> Float[Array, " dof"]:
        """Of each degree of freedom, passive ones too, in m."""
        return self._get("dof_position")

    @property
    def dof_velocity(self) -> Float[Array, " dof"]:
        """Of each degree of freedom, passive ones too, in m/s."""
        return self._get("dof_velocity")

    @property
    def elevation(self) -> Float[Array, " site"]:
        """The undisturbed surface at each position of the layout, in m."""
        return self._get("elevation")

    @property
    def elevation_rate(self) -> Float[Array, " site"]:
        """How fast that surface rises, in m/s."""
        return self._get("elevation_rate")


SIGNALS = tuple(
    name for name, item in vars(Instant).items() if isinstance(item, property) and name != "power"
)


def signals_read(function: Callable[[Instant], Any], widths: Mapping[str, int | str]) -> list[str]:
    """The signals that a function uses, given each one's length or the reason why it is unknown."""
    read: list[str] = []

    def trial() -> None:
        still = {
            k: size if isinstance(size, str) else jnp.zeros(size) for k, size in widths.items()
        }
        function(now := Instant(jnp.zeros(()), still))
        read.extend(now._read)

    jax.eval_shape(trial)
    return [name for name in widths if name in read]


def over_time(
    function: Callable[[Instant], Any],
    time: Float[Array, " instant"],
    series: Mapping[str, Float[Array, "column instant"] | str],
) -> Float[Array, "column instant"]:
    """A function's values at many instants. A single number counts as one column."""
    unknown = {name: why for name, why in series.items() if isinstance(why, str)}
    known = {name: values for name, values in series.items() if name not in unknown}

    def at(time: Array, signals: dict[str, Any]) -> Array:
        return jnp.ravel(jnp.asarray(function(Instant(time, signals | unknown)), time.dtype))

    return jax.vmap(at, (0, 1), 1)(time, known)
