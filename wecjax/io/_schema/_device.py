"""The keys that describe the devices and their place."""

from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field

from ...hydro import Interaction
from ...studies import PatternKind
from ..bem import TimeConvention
from ._types import (
    LISTED,
    Count,
    Finite,
    Matrix,
    NonNegative,
    Point,
    Positive,
    PositiveOrInfinite,
    Section,
)


class Device(Section):
    shape: Literal["cylinder", "sphere", "profile", "mesh"] | None = None
    hydro: str | None = None
    radius: Positive | None = None
    draft: Positive | None = None
    profile: list[Point] = []
    file: str = ""
    resolution: Annotated[float, Field(ge=0.1, le=4)] = 1.0
    lid: bool = True
    offset: Annotated[list[Finite], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    time_convention: TimeConvention | None = None
    length_scale: Positive | None = None
    dofs: Annotated[list[str], Field(min_length=1), LISTED] = ["heave"]
    pivot: Annotated[list[Finite], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    viscous_damping: NonNegative | list[NonNegative] | Matrix | None = None
    mass: Positive | list[Positive] | Matrix | None = None
    stiffness: Finite | list[Finite] | Matrix | None = None
    mooring_stiffness: NonNegative | list[NonNegative] | Matrix | None = None
    pto: Annotated[list[Finite], Field(min_length=1)] | Matrix | None = None
    pto_loss: NonNegative | list[NonNegative] | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if (self.shape is None) == (self.hydro is None):
            raise ValueError("give either shape or hydro, the path of a BEM solver's output.")
        keys = {
            "hydro": ("", "radius time_convention length_scale"),
            "cylinder": ("radius draft", "resolution pivot"),
            "sphere": ("radius", "draft resolution pivot"),
            "profile": ("profile", "resolution pivot"),
            "mesh": ("file", "lid pivot offset"),
        }
        user = f'shape = "{self.shape}"' if self.shape else "a hydro file"
        self._check_variant(user, keys, self.shape or "hydro")
        return self


class Site(Section):
    depth: PositiveOrInfinite = float("inf")
    density: Positive = 1025.0


class Layout(Section):
    positions: Annotated[list[Point], Field(min_length=1)] = [[0.0, 0.0]]
    pattern: PatternKind | None = None
    count: Count = 1
    spacing: Positive = 1.0
    rotation_deg: Finite = 0.0
    interaction: Interaction = "full"
    types: list[Count] | None = None

    @property
    def devices(self) -> int:
        return self.count if self.pattern else len(self.positions)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        keys = {"pattern": ("count spacing", "rotation_deg"), "free": ("", "positions")}
        user = "a pattern" if self.pattern else "a layout without a pattern"
        self._check_variant(user, keys, "pattern" if self.pattern else "free")
        return self
