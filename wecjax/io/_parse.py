"""Parsing a case file, with plain messages when it is wrong."""

import difflib
import tomllib
from typing import Any

import pydantic

from .._errors import InputError
from .._files import FORMAT_VERSION
from ._schema import CaseFile


def known_keys() -> list[str]:
    """Every section, and every key as `section.key`."""
    keys = list(CaseFile.model_fields)
    for section, field in CaseFile.model_fields.items():
        for candidate in (field.annotation, *getattr(field.annotation, "__args__", ())):
            keys += [f"{section}.{key}" for key in getattr(candidate, "model_fields", ())]
    return keys


def _unknown(location: tuple[Any, ...]) -> str:
    *section, name = map(str, location)
    keys = known_keys()
    siblings = {key.rpartition(".")[2]: key for key in keys if key.split(".")[:-1] == section}
    misplaced = [key for key in keys if key.rpartition(".")[2] == name]
    near = [siblings[key] for key in difflib.get_close_matches(name.lower(), siblings, 1)]
    if guesses := misplaced[:1] + near:
        return f"unknown key. Did you mean {' or '.join(guesses)}?"
    return f"unknown key. The keys here are {', '.join(siblings)}."


def _explain(error: Any) -> str:
    if error["type"] == "extra_forbidden":
        return _unknown(error["loc"])
    if error["type"] == "missing":
        return "missing. Add it."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "model_type":
        return f"must be a section, under the heading [{error['loc'][0]}]."
    cause = error["msg"].replace("Input should", "it must").replace("List should", "it must")
    return f"{error['input']!r:.60} is not allowed: {cause.replace(' after validation', '')}."


def parse(text: str) -> CaseFile:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}. Correct that line.") from error
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"format_version {version} is newer than this release. Upgrade wecjax.")
    try:
        return CaseFile.model_validate(document)
    except pydantic.ValidationError as failure:
        # A key that takes a number or a list fails as both; the other type's complaint is noise.
        messages: dict[str, str] = {}
        for fault in sorted(failure.errors(), key=_relevance):
            if fault["loc"][:1] == ("device",):  # without the number of its [[device]]
                fault["loc"] = fault["loc"][:1] + fault["loc"][2:]
            messages.setdefault(".".join(map(str, fault["loc"][:2])), _explain(fault))
        lines = (f"{key}: {text}" if key else text for key, text in messages.items())
        raise InputError("\n".join(lines)) from None


def _relevance(error: Any) -> tuple[bool, bool, int]:
    return error["type"] != "extra_forbidden", error["type"].endswith("_type"), -len(error["loc"])
