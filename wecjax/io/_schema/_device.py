"""The keys that describe the devices and their place."""

from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field

from ...hydro import Interaction
from ...studies import PatternKind
from ..bem import FrequencyColumn, TimeConvention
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

_POINT = pydantic.TypeAdapter(
    Annotated[list[Finite], Field(min_length=3, max_length=3)],
    config=pydantic.ConfigDict(strict=True),
)


def _points(given: list[Any]) -> list[Any]:
    try:
        if given and isinstance(given[0], list):
            return [_POINT.validate_python(point) for point in given]
        return _POINT.validate_python(given)
    except pydantic.ValidationError:
        raise ValueError("it must be a point [x, y, z] of finite numbers.") from None


_Points = Annotated[list[Any], pydantic.AfterValidator(_points)]  # one, or one for each body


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
    frequency_column: FrequencyColumn | None = None
    modes: Annotated[list[Count], Field(min_length=1), LISTED] | None = None
    rotation_centre: _Points | None = None
    dofs: Annotated[list[str], Field(min_length=1), LISTED] = ["heave"]
    pivot: _Points = [0.0, 0.0, 0.0]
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
        if self.shape and isinstance(self.pivot[0], list):
            raise ValueError("a shape is one body, so its pivot must be one point [x, y, z].")
        reading = "time_convention length_scale frequency_column modes rotation_centre"
        keys = {
            "hydro": ("", f"radius pivot {reading}"),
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
