"""Signals: the quantities that bounds and costs act on."""

from collections.abc import Callable
from typing import Literal, get_args

import equinox as eqx
from jaxtyping import Array, Complex, Float

from .._errors import InputError

SignalName = Literal["position", "velocity", "acceleration", "force"]
OFFERED: tuple[str, ...] = get_args(SignalName)

_AtPTOs = Complex[Array, "harmonic device"]
_OnBodies = Complex[Array, "harmonic dof"]


class Response(eqx.Module):
    """A steady motion and its wave, as phasors of exp(+iωt) with a row for each harmonic.

    The function of a `Signal` receives one. A rotation has radians and moments in place of the
    metres and newtons below.

    Args:
        omega: The harmonics, in rad/s.
        velocity: Of each PTO, in m/s.
        force: Of each PTO, in N. It opposes the motion.
        others: Whichever of `dof_velocity`, `excitation` and `elevation` are known, by name. In
            place of an unknown one stands the reason.
    """

    omega: Float[Array, " harmonic"]
    velocity: _AtPTOs
    force: _AtPTOs
    others: dict[str, Array | str]

    def _other(self, name: str) -> Array:
        if isinstance(found := self.others[name], str):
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
