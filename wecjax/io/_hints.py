"""What is known of a table besides its header: the user's keys, and the prose above it."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from .._errors import InputError
from ._sheet import short
from ._units import to_si

_TITLE_WORDS = {
    "length": "hs|hm0|heights?|elevations?|amplitudes?|units?",
    "angle": "phases?|angles?",
}


@dataclasses.dataclass(frozen=True)
class Hints:
    """The user's word on a file: `units` by quantity, a workbook's `sheet`, the `decimal` mark."""

    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None

    def require_known(self, place: object, quantities: Sequence[str]) -> None:
        for name in self.units.keys() - set(quantities):
            raise InputError(
                f"{place}: units names {short(name)}, but the file has {', '.join(quantities)}. "
                "Use one of those."
            )

    def unit(self, name: str, stated: str, kind: str | None) -> str:
        """The unit of a quantity, from the user or from the file; they must not disagree."""
        given = self.units.get(name, "")
        if given and stated and kind and to_si(stated, kind) not in (None, to_si(given, kind)):
            raise InputError(
                f"the file gives {name} in {short(stated)}, but units says {short(given)}. "
                "Remove the key, or correct the file."
            )
        return given or stated


def unit_in_titles(titles: str, kind: str | None) -> str:
    """A unit that the prose above a table states, as in "Wave heights in feet"."""
    if kind not in _TITLE_WORDS:
        return ""
    pattern = rf"\b(?:{_TITLE_WORDS[kind]})[\s:=,_/]*(?:(?:are|is|given|in)\s+)*[(\[]?([a-z°]+)"
    found = re.findall(pattern, titles.lower().replace("(in ", "("))
    return next((unit for unit in found if unit != "in" and to_si(unit, kind)), "")
