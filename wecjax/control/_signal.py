"""Signals: the quantities that bounds and costs act on."""

from collections.abc import Callable
from typing import Literal, get_args

import equinox as eqx
from jaxtyping import Array, ArrayLike, Complex, Float

from .._errors import InputError
from .._instant import Instant

SignalName = Literal[
    "position",
    "velocity",
    "acceleration",
    "force",
    "generator_force",
    "current",
    "voltage",
    "relative_position",
    "array_force",
    "power",
    "array_power",
]
OFFERED: tuple[str, ...] = get_args(SignalName)

_AtPTOs = Complex[Array, "harmonic device"]
_OnBodies = Complex[Array, "harmonic dof"]


class Response(eqx.Module):
    """A steady motion and its wave, as phasors of exp(+iωt) with a row for each harmonic.

    The function of a `Signal` receives one. A rotation has radians and moments in place of the
    metres and newtons below. Where the signals have means, a first row holds those, as a harmonic
    of vanishing frequency.

    Args:
        omega: The harmonics, in rad/s.
        velocity: Of each PTO, in m/s.
        force: Of each PTO, in N. It opposes the motion.
        others: The further signals, such as `dof_velocity`, by name. In place of an unknown one
            stands the reason.
    """

    omega: Float[Array, " harmonic"]
    velocity: _AtPTOs
    force: _AtPTOs
    others: dict[str, Array | str]

    def _other(self, name: str) -> Array:
        if isinstance(found := self.others.get(name, "it is not known here."), str):
            raise InputError(f"a signal uses the {name}, but {found}")
        return found

    @property
    def position(self) -> _AtPTOs:
        """Of each PTO, in m."""
        return self.velocity / (1j * self.omega[:, None])

    @property
    def acceleration(self) -> _AtPTOs:
        """Of each PTO, in m/s²."""
        return self.velocity * (1j * self.omega[:, None])

    @property
    def dof_velocity(self) -> _OnBodies:
        """Of each degree of freedom, passive ones too, in m/s."""
        return self._other("dof_velocity")

    @property
    def dof_position(self) -> _OnBodies:
        """Of each degree of freedom, passive ones too, in m."""
        return self.dof_velocity / (1j * self.omega[:, None])

    @property
    def excitation(self) -> _OnBodies:
        """The wave's force on each degree of freedom, in N."""
        return self._other("excitation")

    @property
    def elevation(self) -> Complex[Array, "harmonic site"]:
        """The undisturbed surface at each position of the layout, in m."""
        return self._other("elevation")

    @property
    def elevation_rate(self) -> Complex[Array, "harmonic site"]:
        """How fast that surface rises, in m/s."""
        return self.elevation * (1j * self.omega[:, None])

    @property
    def relative_position(self) -> Complex[Array, "harmonic site"]:
        """Each hull's heave less the undisturbed surface beside it, in m."""
        return self._other("relative_position")

    @property
    def array_force(self) -> Complex[Array, "harmonic 1"]:
        """The sum of the PTOs' forces, in N."""
        return self.force.sum(axis=1, keepdims=True)

    @property
    def generator_force(self) -> _AtPTOs:
        """What is left of each PTO's force for its generator, after the shaft's own, in N."""
        return self._other("generator_force") if "generator_force" in self.others else self.force

    @property
    def current(self) -> _AtPTOs:
        """Of each generator, in A."""
        return self._other("current")

    @property
    def voltage(self) -> _AtPTOs:
        """At each generator's terminals, in V."""
        return self._other("voltage")


class Signal(eqx.Module):
    """A named linear map of the motion and the wave, for a `Bound` or a `Cost` to act on.

    Args:
        name: What results and plots call it.
        function: From a `Response` to phasors, with a row for each harmonic and any number of
            columns. It must be linear, and must not mix harmonics. Make it an Equinox module to
            differentiate by its parameters inside a `Case`.
        unit: Its unit, for labels. The default is none.

    Example:
        >>> import wecjax
        >>> wecjax.Signal("immersion", lambda wave: wave.elevation - wave.position, "m").name
        'immersion'
    """

    name: str = eqx.field(static=True)
    function: Callable[[Response], Complex[Array, "harmonic *column"]]
    unit: str = eqx.field(static=True, default="")

    def __check_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"the signal {self.name} needs a function of a Response.")


class Quantity(eqx.Module):
    """A named function of the signals at one instant, for a `Bound` or a `Cost` to act on.

    Unlike a `Signal` it may be nonlinear, and then the plan is a local optimum.

    Args:
        name: What results and plots call it.
        function: From an `Instant` to a number or a list of them. It must be written in JAX, and
            should be smooth. Make it an Equinox module to differentiate by its parameters inside a
            `Case`.
        unit: Its unit, for labels. The default is none.

    Example:
        >>> import wecjax
        >>> wecjax.Quantity("apparent", lambda now: now.voltage * now.current, "W").name
        'apparent'
    """

    name: str = eqx.field(static=True)
    function: Callable[[Instant], ArrayLike]
    unit: str = eqx.field(static=True, default="")

    def __check_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"the quantity {self.name} needs a function of an Instant.")


def _power(now: Instant) -> Array:
    return now.power


def _array_power(now: Instant) -> Array:
    return now.power.sum()


OFFERED_QUANTITIES = {"power": _power, "array_power": _array_power}
