"""Terms of the control problem: bounds and costs on named signals."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from .._arrays import floats, for_each_device
from .._errors import InputError, concrete, fails, require_positive
from ._reading import Reading
from ._signal import OFFERED, OFFERED_QUANTITIES, Quantity, Signal

Level = ArrayLike | Sequence[Any] | Callable[[Array], ArrayLike]
_StoredLevel = Float[Array, "..."] | Callable[[Array], ArrayLike] | None
_Phasors = Complex[Array, "harmonic column"]


class AbstractTerm(eqx.Module):
    """What `Bound`, `RmsBound` and `Cost` share. Use those three, and do not subclass this.

    Args:
        signal: A `Signal`, a `Quantity`, or the name of one that the machine offers.
        name: What results and messages call the term.
    """

    name: str = eqx.field(static=True)
    # Two fields, because a string among the leaves would keep a term out of `jax.jit`.
    _offered: str | None = eqx.field(static=True, repr=False)
    _own: Signal | Quantity | None = eqx.field(repr=False)

    def __init__(self, signal: Signal | Quantity | str, name: str) -> None:
        if not isinstance(signal, Signal | Quantity) and signal not in OFFERED:
            raise InputError(
                f"there is no signal {signal!r}; choose from {', '.join(OFFERED)}, or give a "
                "Signal or a Quantity."
            )
        self._offered, self._own = (signal, None) if isinstance(signal, str) else (None, signal)
        self.name = name

    @property
    def signal(self) -> Signal | Quantity | str:
        """The signal that the term acts on."""
        return str(self._offered) if self._own is None else self._own

    @property
    def quantity(self) -> Quantity | None:
        """The signal as a function of one instant, if it is not linear; otherwise None."""
        if self._offered in OFFERED_QUANTITIES:
            return Quantity(str(self._offered), OFFERED_QUANTITIES[str(self._offered)], "W")
        return self._own if isinstance(self._own, Quantity) else None

    @abc.abstractmethod
    def numbers(self) -> dict[str, Float[Array, "..."]]:
        """The term's arrays by argument name, which `Case.parameters` lists."""

    @abc.abstractmethod
    def with_numbers(self, **numbers: Any) -> Self:
        """A checked copy.

        Args:
            numbers: New values for some of the term's arguments, in their own units.
        """

    @abc.abstractmethod
    def reading(
        self, omega: Float[Array, " harmonic"], phasors: _Phasors, instants: int
    ) -> Reading:
        """The term beside one value of its signal.

        Args:
            omega: The harmonics, in rad/s.
            phasors: The signal, in its own units.
            instants: At how many evenly spaced instants to sample a level that varies in time.
        """

    def _reading(self, phasors: _Phasors, **parts: Array) -> Reading:
        unit = None if self._own is None else self._own.unit
        return Reading(phasors, _name_of(self.signal), unit, **parts)


def linear_signal(term: AbstractTerm) -> Signal | str:
    """The signal of a term that has no `quantity`."""
    assert not isinstance(term.signal, Quantity)
    return term.signal


def _name_of(signal: Signal | Quantity | str) -> str:
    return signal if isinstance(signal, str) else signal.name


def _stored(level: Level | None) -> _StoredLevel:
    return level if level is None or callable(level) else floats(level)


def _sampled(
    name: str, level: _StoredLevel, period: Array, columns: int, instants: int
) -> Float[Array, "column #instant"]:
    """A level at evenly spaced instants, or in one column if it is constant."""
    share = jnp.arange(instants) / instants
    if callable(level):
        table = floats(level(period * share))
        table = table[:, None] if table.ndim == 1 else table
        if table.shape not in ((instants, 1), (instants, columns)):
            raise InputError(
                f"{name} gave the shape {table.shape} for {instants} times. Return a value for "
                f"each time, or a row of {columns} values for each."
            )
    elif floats(level).ndim == 2:
        table = floats(level)
        if table.shape[1] not in (1, columns):
            raise InputError(
                f"{name} has {table.shape[1]} columns. Give it a row for each time, with one "
                f"value or {columns}."
            )
        table = table[jnp.arange(instants) * len(table) // instants]
    else:
        return for_each_device(name, level, columns)[:, None]
    return jnp.broadcast_to(table.T, (columns, instants))


class Bound(AbstractTerm):
    """Keeps a signal between two levels at all collocation instants.

    A level is in the signal's own unit. It is one number, or one for each column of the signal.
    To vary in time it is a function of an array of times in s, or a table whose rows each hold
    for an equal share of the grid's period. An infinite value lifts it. Without `mean_force` a
    linear signal has no mean, so its bounds must leave room on both sides of zero on average.

    Args:
        signal: A `Signal`, a `Quantity`, or the name of an offered one, such as "force".
        limit: The largest magnitude, in place of `lower` and `upper`. The default is None.
        lower: The lowest value. The default, None, leaves that side free.
        upper: The highest value. The default, None, leaves that side free.
        name: The term's name in results. The default is the signal's.

    Example:
        >>> import wecjax
        >>> wecjax.Bound("force", lower=-1e5, name="tether").name
        'tether'
    """

    limit: _StoredLevel
    lower: _StoredLevel
    upper: _StoredLevel

    def __init__(
        self,
        signal: Signal | Quantity | str,
        limit: Level | None = None,
        *,
        lower: Level | None = None,
        upper: Level | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(signal, name or _name_of(signal))
        self.limit, self.lower, self.upper = map(_stored, (limit, lower, upper))
        if (limit is None) == (lower is None and upper is None):
            raise InputError(
                f"the bound {self.name} needs either a limit, or lower, upper or both."
            )
        numbers = self.numbers()
        for side, values in numbers.items():
            if (known := concrete(values)) is not None and np.isnan(known).any():
                raise InputError(f"{self.name}.{side} holds NaN. Give numbers, or inf to lift it.")
        if "limit" in numbers:
            require_positive(f"{self.name}.limit", self.limit)
        low, high = numbers.get("lower"), numbers.get("upper")
        comparable = low is not None and high is not None and low.shape == high.shape
        if comparable and fails(floats(low) <= floats(high)):
            raise InputError(f"{self.name}.lower is above its upper. Put the lower level first.")

    @property
    def is_plain(self) -> bool:
        """Whether it is one constant limit on the magnitude."""
        return not (self.limit is None or callable(self.limit) or self.limit.ndim == 2)

    @property
    def varies(self) -> bool:
        """Whether a level varies in time."""
        levels = (self.limit, self.lower, self.upper)
        return any(callable(level) or jnp.ndim(level) == 2 for level in levels if level is not None)

    def numbers(self) -> dict[str, Float[Array, "..."]]:
        levels = {"limit": self.limit, "lower": self.lower, "upper": self.upper}
        return {k: level for k, level in levels.items() if not (level is None or callable(level))}

    def with_numbers(self, **numbers: Any) -> "Bound":
        levels = {"limit": self.limit, "lower": self.lower, "upper": self.upper}
        return Bound(self.signal, **(levels | numbers), name=self.name)

    def reading(
        self, omega: Float[Array, " harmonic"], phasors: _Phasors, instants: int
    ) -> Reading:
        def sampled(side: str, absent: float) -> Float[Array, "column #instant"]:
            level = floats(absent) if getattr(self, side) is None else getattr(self, side)
            period, columns = 2 * jnp.pi / omega[0], phasors.shape[1]
            return _sampled(f"{self.name}.{side}", level, period, columns, instants)

        if self.limit is not None:
            limit = sampled("limit", jnp.inf)
            return self._reading(phasors, lower=-limit, upper=limit)
        lower, upper = jnp.broadcast_arrays(sampled("lower", -jnp.inf), sampled("upper", jnp.inf))
        return self._reading(phasors, lower=lower, upper=upper)


class RmsBound(AbstractTerm):
    """Keeps the root mean square of each column of a signal below a limit.

    Args:
        signal: A `Signal`, a `Quantity`, or the name of an offered one, such as "force".
        limit: In the signal's own unit: one number, or one for each column. `inf` lifts it.
        name: The term's name in results. The default is the signal's, after "rms_".
    """

    limit: Float[Array, "#column"]

    def __init__(
        self,
        signal: Signal | Quantity | str,
        limit: ArrayLike | Sequence[float],
        *,
        name: str | None = None,
    ) -> None:
        super().__init__(signal, name or f"rms_{_name_of(signal)}")
        self.limit = floats(limit)
        require_positive(f"{self.name}.limit", self.limit)

    def numbers(self) -> dict[str, Float[Array, "..."]]:
        return {"limit": self.limit}

    def with_numbers(self, **numbers: Any) -> "RmsBound":
        return RmsBound(self.signal, **(self.numbers() | numbers), name=self.name)

    def reading(
        self, omega: Float[Array, " harmonic"], phasors: _Phasors, instants: int
    ) -> Reading:
        limit = for_each_device(f"{self.name}.limit", self.limit, phasors.shape[1])
        return self._reading(phasors, rms_limit=limit)


class Cost(AbstractTerm):
    """Weighs the mean square of a signal against the power, to discourage it.

    The controller maximises the power less its costs. A cost steers the control and is not a
    loss, so `mean_power` is not net of it; `Plan.objective` is.

    Args:
        signal: A `Signal`, a `Quantity`, or the name of an offered one, such as "force".
        weight: In W for each of the signal's units squared: one number, or one for each column.
        name: The term's name in results. The default is the signal's, before "_cost".

    Example:
        >>> import wecjax
        >>> wecjax.Cost("position", 2e4).name
        'position_cost'
    """

    weight: Float[Array, "#column"]

    def __init__(
        self,
        signal: Signal | Quantity | str,
        weight: ArrayLike | Sequence[float],
        *,
        name: str | None = None,
    ) -> None:
        super().__init__(signal, name or f"{_name_of(signal)}_cost")
        self.weight = floats(weight)
        require_positive(f"{self.name}.weight", self.weight, or_zero=True)

    def numbers(self) -> dict[str, Float[Array, "..."]]:
        return {"weight": self.weight}

    def with_numbers(self, **numbers: Any) -> "Cost":
        return Cost(self.signal, **(self.numbers() | numbers), name=self.name)

    def reading(
        self, omega: Float[Array, " harmonic"], phasors: _Phasors, instants: int
    ) -> Reading:
        weight = for_each_device(f"{self.name}.weight", self.weight, phasors.shape[1])
        # Compiled code cannot refuse a negative weight, which would leave no optimum.
        return self._reading(phasors, weight=jnp.where(weight >= 0, weight, jnp.nan))


def as_terms(terms: AbstractTerm | Sequence[AbstractTerm]) -> tuple[AbstractTerm, ...]:
    """A tuple of terms, each with a name of its own."""
    listed = (terms,) if isinstance(terms, AbstractTerm) else tuple(terms)
    if not all(isinstance(term, AbstractTerm) for term in listed):
        raise InputError("terms must be a list of Bound, RmsBound and Cost.")
    names = [term.name for term in listed]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"two terms or limits are named {repeated[0]}. Give the term another name of its own."
        )
    return listed
