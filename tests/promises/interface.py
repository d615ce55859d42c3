"""A description of the interface that the imported wecjax offers, as plain data.

Run with the released code, this writes tests/data/release/interface.json.
"""

import dataclasses
import enum
import functools
import inspect
import json
import sys
import typing
from pathlib import Path

import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import wecjax
from wecjax.cli import main
from wecjax.io._parse import known_keys

PROPERTIES = (property, functools.cached_property)
MARKS = {"KEYWORD_ONLY": "*", "POSITIONAL_ONLY": "/", "VAR_POSITIONAL": "…", "VAR_KEYWORD": "**"}
# What annotations name although their modules import it only for type checkers.
LOADED_LATE = {"xr": xarray, "Figure": Figure, "Axes": Axes}


def exports():
    names = {name: getattr(wecjax, name) for name in wecjax.__all__ if name != "moments"}
    return names | {f"moments.{n}": getattr(wecjax.moments, n) for n in wecjax.moments.__all__}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "wecjax"


def own_bases(cls):
    return [base for base in cls.__mro__ if is_ours(base)]


def members(cls):
    """A class's public methods and properties as plain functions, without any from libraries."""
    found = {}
    for base in reversed(own_bases(cls)):
        for name, member in vars(base).items():
            for wrapper in ("fget", "func", "__func__", "method", "__wrapped__"):
                member = getattr(member, wrapper, member)
            if inspect.isfunction(member) and (name == "__call__" or not name.startswith("_")):
                found[name] = member
    return found


def is_property(cls, name):
    return isinstance(inspect.getattr_static(cls, name), PROPERTIES)


def fields(cls):
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    elif issubclass(cls, enum.Enum):
        names = list(cls.__members__)
    else:
        names = getattr(cls, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def parameters(function):
    """Those that a caller gives. A class stands for its constructor."""
    if inspect.isclass(function):
        if issubclass(function, BaseException | enum.Enum | dict) and not is_ours(
            function.__init__
        ):
            return []
        function = function.__new__ if issubclass(function, tuple) else function.__init__
    if function is object.__init__:
        return []
    found = inspect.signature(function).parameters.values()
    return [parameter for parameter in found if parameter.name not in ("self", "cls", "_cls")]


def classes_in(annotation, module):
    """The package's own classes that an annotation mentions."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        annotation = eval(annotation, LOADED_LATE | vars(wecjax) | vars(sys.modules[module]))
    if typing.get_origin(annotation) is typing.Literal:
        return []
    if inspect.isclass(annotation) and is_ours(annotation):
        return [annotation]
    inner = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Annotated:
        inner = inner[:1]
    inner = annotation if isinstance(annotation, list) else inner
    return [cls for part in inner for cls in classes_in(part, module)]


def classes_used(thing, *, taken=True):
    """Pairs of a place in a function or class, and a class that it returns, holds or takes."""
    # What a class is made from, it also holds. Its other fields are its working state.
    annotations = {p.name: p.annotation for p in parameters(thing)}
    if inspect.isclass(thing):
        for name, member in members(thing).items():
            yield from ((f"{name}.{at}", c) for at, c in classes_used(member, taken=taken))
    else:
        returned = {"return": inspect.signature(thing).return_annotation}
        annotations = annotations | returned if taken else returned
    for place, annotation in annotations.items():
        yield from ((place, cls) for cls in classes_in(annotation, thing.__module__))


def exports_and_their_results():
    found = exports()
    waiting = list(found.values())
    while waiting:
        for _, cls in classes_used(waiting.pop(), taken=False):
            if cls not in found.values():
                found[cls.__name__] = cls
                waiting.append(cls)
    return found


def spelt(function):
    """Parameters as "a b= *c *d=", where * marks a keyword and = a default."""
    return " ".join(
        MARKS.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty)
        for p in parameters(function)
    )


def flags(command):
    return [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]


def describe():
    signatures, attributes = {}, {}
    for name, thing in exports_and_their_results().items():
        if name in exports():
            signatures[name] = spelt(thing)
        if inspect.isclass(thing):
            methods = {n: m for n, m in members(thing).items() if not is_property(thing, n)}
            signatures |= {f"{name}.{n}": spelt(method) for n, method in methods.items()}
            attributes[name] = " ".join([*fields(thing), *sorted(members(thing).keys() - methods)])
    commands = {name: " ".join(flags(command)) for name, command in main.commands.items()}
    return {
        "exports": " ".join(exports()),
        "signatures": signatures,
        "attributes": attributes,
        "tuples": [
            name
            for name, thing in exports_and_their_results().items()
            if inspect.isclass(thing) and issubclass(thing, tuple)
        ],
        "commands": commands | {"wecjax": " ".join(flags(main))},
        "case_keys": " ".join(known_keys()),
    }


if __name__ == "__main__":
    target = Path(__file__).parent.parent / "data" / "release" / "interface.json"
    target.write_text(json.dumps(describe(), indent=1, ensure_ascii=False) + "\n", "utf-8")
