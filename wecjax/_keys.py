"""Case keys. Each is declared once, on the field that holds its value.

The case file's schema, the checks of values from Python, `Case.parameters`, the docstrings and
the manual's tables all follow from these declarations.
"""

import dataclasses
import inspect
import textwrap
import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ._arrays import floats, optional_floats
from ._errors import InputError, concrete
from ._kinds import Sign

Holder = TypeVar("Holder", bound=type)

Stored = TypeVar("Stored")

if TYPE_CHECKING:

    class Converted(Generic[Stored]):
        """Tells type checkers that a `number` takes anything like an array, and holds an array."""

        def __get__(self, holder: Any, kind: Any = None) -> Stored: ...
        def __set__(self, holder: Any, value: Any) -> None: ...

else:
    Converted = Annotated[Stored, "converted"]

REQUIRED: Any = dataclasses.MISSING
DECLARED: dict[str, "Key"] = {}


class Derived(float):
    """A default that a case with a `Device` replaces by one that suits its sea."""


class DerivedCount(int):
    """A whole number that is `Derived`."""


def is_derived(value: Any) -> bool:
    return isinstance(value, Derived | DerivedCount)


def _parts(kind: Any) -> list[Any]:
    """A type and everything inside it."""
    return [kind, *(part for inner in typing.get_args(kind) for part in _parts(inner))]


@dataclasses.dataclass(frozen=True, eq=False)
class Key:
    """One key of a case file.

    Args:
        name: With its section, such as "device.mass". If it ends in "_deg", Python has radians.
        kind: The values that a file may give, from `_kinds`.
        meaning: One or more sentences for the manual and the docstring.
        unit: Empty if the value has none.
        default: In Python's units.
        otherwise: What the default means, in words, where its value would not say.
        neutral: The number that a default of None stands for, if there is one.
        parameter: Whether the power differentiates by it.
        in_python: A sentence for the docstring alone.
    """

    name: str
    kind: Any
    meaning: str
    unit: str = ""
    default: Any = dataclasses.field(default_factory=lambda: REQUIRED)
    otherwise: str = ""
    neutral: Any = None
    parameter: bool = False
    in_python: str = ""

    def __post_init__(self) -> None:
        if DECLARED.setdefault(self.name, self).meaning != self.meaning:
            raise ValueError(f"the key {self.name} is declared twice.")

    def field(self, **options: Any) -> Any:
        """The field that holds this key, with any further `options` of `equinox.field`."""
        return eqx.field(metadata={"key": self}, default=self.default, **options)

    @property
    def in_degrees(self) -> bool:
        return self.name.endswith("_deg")

    @property
    def _sign(self) -> Sign | None:
        return next((part for part in _parts(self.kind) if isinstance(part, Sign)), None)

    def _allows(self, values: Any) -> Any:
        if self._sign is None or values.ndim > 1:  # a matrix's couplings take either sign
            return values == values
        return values > 0 if self._sign is Sign.positive else values >= 0

    def check(self, value: Any) -> None:
        """Refuse a value from Python that no file could give. A traced one goes unchecked."""
        if typing.get_origin(self.kind) is Literal and isinstance(value, str):
            if value not in (choices := typing.get_args(self.kind)):
                raise InputError(f"{self.name} is {value!r}; choose from {', '.join(choices)}.")
            return
        if not (eqx.is_array(value) or isinstance(value, int | float)):
            return
        known = concrete(value)
        if known is not None and not np.all(self._allows(known)):
            wanted = "a number" if self._sign is None else self._sign.value
            shown = np.array2string(known, threshold=8, separator=", ")
            raise InputError(f"{self.name} is {shown}; it must be {wanted}.")

    def checked(self, value: Any) -> Any:
        """An array that passed `check`. Compiled code cannot raise, so there a bad one is NaN."""
        self.check(value := floats(value))
        return (
            value if concrete(value) is not None else jnp.where(self._allows(value), value, np.nan)
        )

    def documented(self) -> str:
        """The key as an argument in a docstring."""
        unit = "rad" if self.in_degrees else self.unit
        parts = [self.meaning, self.in_python, f"In {unit}." * bool(unit)]
        if self.otherwise or self.neutral is not None:
            parts.append(f"The default is {self.otherwise or self.neutral}.")
        elif self.default is not REQUIRED:
            parts.append(f"The default is {self.default!r}.")
        return " ".join(filter(None, parts))


def number(name: str, kind: Any, meaning: str, unit: str = "", **details: Any) -> Any:
    """A field that holds an array. The `details` are the other arguments of `Key`."""
    key = Key(name, kind, meaning, unit, **details)
    return key.field(converter=optional_floats if key.default is None else floats)


def parameter(name: str, kind: Any, meaning: str, unit: str = "", **details: Any) -> Any:
    """A `number` that the optimal power differentiates by."""
    return number(name, kind, meaning, unit, parameter=True, **details)


def setting(name: str, kind: Any, meaning: str, unit: str = "", **details: Any) -> Any:
    """A field that is fixed while JAX compiles."""
    return Key(name, kind, meaning, unit, **details).field(static=True)


def keys_of(holder: Any) -> dict[str, Key]:
    """The keys that a class or its instance declares, by the names of their fields."""
    fields = dataclasses.fields(holder)
    return {field.name: field.metadata["key"] for field in fields if "key" in field.metadata}


def check_keys(holder: Any) -> None:
    for name, key in keys_of(holder).items():
        key.check(getattr(holder, name))


def with_arguments(docstring: str, arguments: dict[str, str]) -> str:
    """The docstring, with these added to the end of its list of arguments."""
    body, heading, example = inspect.cleandoc(docstring).partition("\n\nExample:")
    wrap: Callable[[str], str] = textwrap.TextWrapper(
        96, initial_indent=" " * 4, subsequent_indent=" " * 8
    ).fill
    lines = "".join("\n" + wrap(f"{name}: {text}") for name, text in arguments.items())
    return body + "\n\nArgs:" * ("\nArgs:" not in body) + lines + heading + example


def documents_keys(holder: Holder) -> Holder:
    """Add a class's keys to the arguments in its docstring."""
    arguments = {name: key.documented() for name, key in keys_of(holder).items()}
    holder.__doc__ = with_arguments(holder.__doc__ or "", arguments)
    return holder
