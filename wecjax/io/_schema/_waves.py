"""The keys that describe the waves."""

import datetime
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field

from ._types import (
    LISTED,
    Count,
    Finite,
    NonNegative,
    Point,
    Positive,
    PositiveOrInfinite,
    Section,
)


def _as_text(value: Any) -> Any:
    return value.isoformat()[:16] if isinstance(value, datetime.date) else value


def _as_whole_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


class Sea(Section):
    kind: Literal[
        "jonswap",
        "pierson_moskowitz",
        "bretschneider",
        "regular",
        "components",
        "spectrum",
        "elevation",
    ] = "jonswap"
    hs: NonNegative = 0.0
    tp: Positive = 1.0
    gamma: Annotated[float, Field(ge=1, le=20)] = 3.3
    seed: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    spreading: Annotated[float, Field(ge=0, le=10_000)] | None = None
    random_amplitude: bool = False
    height: NonNegative = 0.0
    period: Positive = 1.0
    file: str = ""
    time: Annotated[str, pydantic.BeforeValidator(_as_text)] | None = None
    directional: bool = True
    start: Annotated[Finite | str, pydantic.BeforeValidator(_as_whole_text)] | None = None
    site: Count | None = None
    directions: Literal["from", "to", "heading"] | None = None
    units: dict[str, str] = {}
    sheet: str | None = None
    heading_deg: Finite = 0.0
    origin: Point = [0.0, 0.0]

    @property
    def described(self) -> bool:
        """Whether this is a sea of its own, and not only the shape of a climate's."""
        return bool(self.model_fields_set & {"hs", "tp", "height", "period", "file"})

    def check(self, kind: str, whole: bool) -> None:
        random = "seed spreading random_amplitude"
        keys = {
            "jonswap": ("hs tp", f"gamma {random}"),
            "pierson_moskowitz": ("hs tp", random),
            "bretschneider": ("hs tp", random),
            "regular": ("height period", ""),
            "components": ("file", "directions units sheet"),
            "spectrum": (
                "file",
                "time directional seed random_amplitude site directions units sheet",
            ),
            "elevation": ("file", "start units sheet"),
        }
        if not whole:
            keys[kind] = "", keys[kind][1]
            self._check_keys("[sea] without a file", [], ["site", "directions", "units", "sheet"])
        self._check_variant(f'sea.kind = "{kind}"', keys, kind)


class Climate(Section):
    scatter: str | None = None
    period: Literal["tp", "te", "tz", "tm01"] | None = None
    weight_column: str | bool | None = None
    decimal: Literal[".", ","] | None = None
    spectra: str | None = None
    site: Count | None = None
    every: Count = 1
    directions: Literal["from", "to", "heading", "ignore"] | None = None
    units: dict[str, str] = {}
    sheet: str | None = None
    hs: Annotated[list[NonNegative], Field(min_length=1), LISTED] = []
    tp: Annotated[list[Positive], Field(min_length=1), LISTED] = []
    te: Annotated[list[Positive], Field(min_length=1), LISTED] = []
    weights: list[list[NonNegative]] | None = None
    heading_deg: Annotated[list[Finite], Field(min_length=1), LISTED] | None = None
    heading_weights: list[NonNegative] | None = None
    max_hs: PositiveOrInfinite = float("inf")
    realisations: Annotated[int, Field(ge=1, le=10**6)] = 4
    chunk: Annotated[int, Field(ge=1, le=10**6)] | None = None
    q_factor: bool = True

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        keys = {
            "scatter": ("scatter", "period weight_column decimal every directions units sheet"),
            "spectra": ("spectra", "site every directions units sheet"),
            "tp": ("hs tp", "weights"),
            "te": ("hs te", "weights"),
        }
        variant = next((key for key in keys if key in self.model_fields_set), None)
        if variant is None:
            raise ValueError("give scatter, spectra, or lists of hs and of tp or te.")
        self._check_variant(f"a climate with {variant}", keys, variant)
        if self.heading_weights and len(self.heading_weights) != len(self.heading_deg or []):
            raise ValueError("heading_weights needs one number for each of heading_deg.")
        return self
