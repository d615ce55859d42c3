"""Parsing a case file, with plain messages when it is wrong."""

import difflib
import re
import tomllib
from typing import Any

import pydantic

from .._errors import InputError
from .._files import FORMAT_VERSION
from .._memory import require_memory
from .._messages import clipped
from ._schema import CaseFile, keys_in

_MOST_FAULTS = 5  # in one message
_LONGEST_KEY = 60  # characters shown
_SAMPLE = 100  # entries of a long list that are checked first
_BYTES_PER_VALUE = 500


def known_keys() -> list[str]:
    """Every section, and every key as `section.key`."""
    sections = list(CaseFile.model_fields)
    return sections + [f"{section}.{name}" for section in sections for name in keys_in(section)]


def _unknown(location: tuple[Any, ...]) -> str:
    *section, name = map(str, location)
    name, keys = name[:_LONGEST_KEY], known_keys()
    siblings = {key.rpartition(".")[2]: key for key in keys if key.split(".")[:-1] == section}
    misplaced = [key for key in keys if key.rpartition(".")[2] == name]
    near = [siblings[key] for key in difflib.get_close_matches(name.lower(), siblings, 1)]
    if guesses := (misplaced[:1] + near if section else near or misplaced[:1]):
        return f"unknown key. Did you mean {' or '.join(guesses)}?"
    return f"unknown key. The keys here are {', '.join(siblings)}."


def _explain(error: Any) -> str:
    if error["type"] == "extra_forbidden":
        return _unknown(error["loc"])
    if error["type"] == "missing":
        return "missing. Add it."
    if error["type"] == "value_error":
        return clipped(str(error["ctx"]["error"]), 400)
    if error["type"] == "model_type":
        return f"must be a section, under the heading [{error['loc'][0]}]."
    cause = error["msg"].replace("Input should", "it must").replace("List should", "it must")
    return f"{error['input']!r:.60} is not allowed: {cause.replace(' after validation', '')}."


def _line_of(text: str, location: tuple[Any, ...]) -> int | None:
    """The line of a section's key, or of a section or a key outside any, if it is plain to see."""
    section, *below = location or [None]
    repeat = below.pop(0) if below and isinstance(below[0], int) else 0  # of a [[device]]
    current, seen = None, -1
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\[?\s*([A-Za-z_][\w.-]*)\s*\]", line):
            current = heading[1]
            seen += current == section
            if current == section and seen == repeat and not below:
                return number
        elif "=" in line:
            key = line.partition("=")[0].strip().strip("\"'")
            if current is None and key == section:
                return number
            if current == section and seen == repeat and [key] == below[:1]:
                return number
    return None


def _refusal(faults: list[Any], text: str) -> InputError:
    # A key that takes a number or a list fails as both; the other type's complaint is noise.
    by_key: dict[str, Any] = {}
    for fault in sorted(faults, key=_relevance):
        place = location = fault["loc"]
        if location[:1] in (("device",), ("terms",)):  # without the number of its table
            location = location[:1] + location[2:]
        by_key.setdefault(".".join(map(str, location[:2])), (place, fault | {"loc": location}))
    lines = []
    for key, (place, fault) in list(by_key.items())[:_MOST_FAULTS]:
        number = _line_of(text, place)
        parts = [number and f"line {number}", clipped(key, _LONGEST_KEY), _explain(fault)]
        lines.append(": ".join(part for part in parts if part))
    if len(by_key) > _MOST_FAULTS:
        lines.append(f"{len(by_key) - _MOST_FAULTS:,} more keys are at fault.")
    return InputError("\n".join(lines))


def _thinned(value: Any) -> Any:
    """A document in which each long list is cut to evenly spaced entries."""
    if isinstance(value, dict):
        return {key: _thinned(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_thinned(entry) for entry in value[:: max(1, len(value) // _SAMPLE)]]
    return value


def _check_sample(document: dict[str, Any], text: str) -> None:
    """Refuse a long list of wrong entries before a complaint is stored for each of them."""
    try:
        CaseFile.model_validate(_thinned(document))
    except pydantic.ValidationError as failure:
        faults = failure.errors(include_url=False)
        # The cut itself can break a rule on a list's length, or one that spans several keys.
        of_entries = [fault for fault in faults if fault["type"] not in ("value_error", "too_long")]
        if of_entries and len(faults) >= _SAMPLE:
            raise _refusal(of_entries, text) from None


def parse(text: str) -> CaseFile:
    """The checked keys of a case file.

    Args:
        text: The file's TOML.
    """
    values = text.count(",") + text.count("=")
    require_memory(_BYTES_PER_VALUE * values, f"a file of {values:,} values", "Shorten its lists")
    try:
        document = tomllib.loads(text)
        version = document.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"format_version {version!s:.20} is newer than this release. Upgrade wecjax."
            )
        _check_sample(document, text)
        return CaseFile.model_validate(document)
    except InputError:
        raise
    except pydantic.ValidationError as failure:
        raise _refusal(failure.errors(include_url=False), text) from None
    except (ValueError, RecursionError) as error:  # an integer may also have too many digits
        cause = clipped(str(error), 200)
        raise InputError(f"not valid TOML: {cause}. Correct that line.") from error


def _relevance(error: Any) -> tuple[bool, bool, int]:
    return error["type"] != "extra_forbidden", error["type"].endswith("_type"), -len(error["loc"])
