"""Text that changes with any number, setting or function in a case."""

import dataclasses
import functools
import hashlib
import re
import types
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np

_DEEPEST = 40  # objects within objects; what lies deeper is left to the check by recomputing


def _code(code: types.CodeType) -> Iterator[Any]:
    yield code.co_code
    yield code.co_names
    for constant in code.co_consts:
        yield from _code(constant) if isinstance(constant, types.CodeType) else [constant]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _captured(function: types.FunctionType) -> Iterator[Any]:
    """What a function's result depends on, beyond its arguments. Its name says nothing."""
    yield from _code(function.__code__)
    yield function.__defaults__, function.__kwdefaults__
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # a variable that has no value yet
            yield None
    for name in sorted(_names(function.__code__) & function.__globals__.keys()):
        value = function.__globals__[name]
        from_library = callable(value) and getattr(value, "__module__", "") != function.__module__
        yield name if from_library and not dataclasses.is_dataclass(type(value)) else value


def _own_methods(kind: type) -> dict[str, Any]:
    """Those of a user's class. The package's own may change from one release to the next."""
    if kind.__module__.partition(".")[0] in ("wecjax", "builtins", "jax", "jaxlib", "numpy"):
        return {}
    functions = {name: getattr(item, "method", item) for name, item in vars(kind).items()}
    return {
        name: function
        for name, function in functions.items()
        if isinstance(function, types.FunctionType) and (name == "__call__" or name[:2] != "__")
    }


def _contents(value: Any) -> list[Any] | None:
    """The objects inside `value`, or None if its own text describes it."""
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, types.FunctionType):
        return list(_captured(value))
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.ModuleType | type | int | float | str):
        return None
    if callable(getattr(type(value), "fingerprint", None)):
        return [value.fingerprint()]
    if dataclasses.is_dataclass(value):
        fields = {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
    elif hasattr(value, "__wrapped__"):  # such as a compiled function
        return [value.__wrapped__]
    elif hasattr(value, "__dict__"):
        fields = vars(value)
    else:
        return None
    # Leaving out what is None lets a class gain an optional field and keep its fingerprint.
    stated = {name: item for name, item in fields.items() if item is not None}
    return [type(value).__name__, stated, _own_methods(type(value))]


def _parts(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(value, jax.Array | np.ndarray):
        yield f"{value.shape}{value.dtype}".encode() + np.asarray(value).tobytes()
    elif id(value) in within or len(within) > _DEEPEST:
        yield b"again"
    elif (contents := _contents(value)) is None:
        text = value.__name__ if isinstance(value, types.ModuleType) else repr(value)
        yield re.sub(r" at 0x\w+", "", text).encode()
    else:
        yield b"("
        for item in contents:
            yield from _parts(item, (*within, id(value)))
        yield b")"


def fingerprint(subject: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(subject, ()):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()
