"""The kinds of value that a key can take, and what all sections share."""

from collections.abc import Collection
from typing import Annotated, Any

import pydantic
from pydantic import Field

_LARGEST = 1e15  # squares of anything larger overflow float32

Finite = Annotated[float, Field(allow_inf_nan=False, gt=-_LARGEST, lt=_LARGEST)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, lt=_LARGEST)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, lt=_LARGEST)]
PositiveOrInfinite = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Point = Annotated[list[Finite], Field(min_length=2, max_length=2)]


def _even_rows(rows: list[list[float]]) -> list[list[float]]:
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise ValueError("its rows must have one length.")
    return rows


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _dotted(table: Any) -> Any:
    """TOML nests a key such as limits.force unless it is quoted; both forms mean the same."""
    if not isinstance(table, dict):
        return table
    flat = {key: value for key, value in table.items() if not isinstance(value, dict)}
    nested = {f"{k}.{n}": v for k in table.keys() - flat.keys() for n, v in table[k].items()}
    return flat | nested


DOTTED = pydantic.BeforeValidator(_dotted)
Matrix = Annotated[list[list[Finite]], pydantic.AfterValidator(_even_rows)]
LISTED = pydantic.BeforeValidator(_as_list)


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", strict=True)

    def _check_keys(self, user: str, needed: Collection[str], barred: Collection[str]) -> None:
        for key in needed:
            if key not in self.model_fields_set:
                raise ValueError(f"{user} needs the key {key}. Add it.")
        for key in sorted(self.model_fields_set & set(barred)):
            raise ValueError(f"{key} does not apply to {user}. Remove it.")

    def _check_variant(self, user: str, keys: dict[str, tuple[str, str]], variant: str) -> None:
        """`keys` gives each variant's required and optional keys; the others' are barred."""
        needed, optional = (text.split() for text in keys[variant])
        specific = {key for pair in keys.values() for key in " ".join(pair).split()}
        self._check_keys(user, needed, specific - {*needed, *optional})
