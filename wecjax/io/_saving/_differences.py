"""Where two objects differ by more than rounding, by case key where there is one."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import numpy as np

from ..._keys import keys_of


def _is_number(value: Any) -> bool:
    return eqx.is_array(value) or isinstance(value, int | float | np.number)


def _are_close(one: Any, other: Any) -> bool:
    """One number equals a list that repeats it."""
    one, other = np.asarray(one) * 1.0, np.asarray(other) * 1.0
    if one.shape != other.shape and one.size != 1 and other.size != 1:
        return False
    tolerance = 1e-5 if np.finfo(one.dtype).bits < 64 or np.finfo(other.dtype).bits < 64 else 1e-11
    size = np.abs(one[np.isfinite(one)]).max(initial=0)
    # Angles and complex errors pass through zero, where their rounding does not vanish.
    floor = tolerance * (1 if np.iscomplexobj(one) else min(size, 1))
    return np.allclose(one, other, rtol=tolerance, atol=floor, equal_nan=True)


def differences(one: Any, other: Any, name: str) -> list[str]:
    if _is_number(one) and _is_number(other):
        return [] if _are_close(one, other) else [name]
    if dataclasses.is_dataclass(one) and type(one) is type(other):
        keys = keys_of(one)
        pairs = [
            (
                getattr(one, field.name),
                getattr(other, field.name),
                keys[field.name].name if field.name in keys else f"{name}.{field.name}",
            )
            for field in dataclasses.fields(one)
        ]
    elif isinstance(one, Mapping) and isinstance(other, Mapping) and one.keys() == other.keys():
        pairs = [(one[key], other[key], f"{name}.{key}".lstrip(".")) for key in one]
    elif (
        isinstance(one, list | tuple) and isinstance(other, list | tuple) and len(one) == len(other)
    ):
        pairs = [(first, second, name) for first, second in zip(one, other, strict=True)]
    else:
        return [] if not (_is_number(one) or _is_number(other)) and one == other else [name]
    return [found for pair in pairs for found in differences(*pair)]
