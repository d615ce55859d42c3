"""Sections of a case file, made from the keys' declarations."""

from collections.abc import Collection
from typing import Any

import pydantic

from ... import studies  # noqa: F401  (importing it declares the keys that have a field)
from ..._keys import DECLARED, REQUIRED, Key
from . import _file_keys


def keys_in(section: str) -> dict[str, Key]:
    """By their names within the section. Those that pick its kind or its file come first."""
    every = dict.fromkeys([*_file_keys.KEYS, *DECLARED.values()])
    named = {tuple(key.name.split(".")): key for key in every}
    return {name: key for (home, name), key in named.items() if home == section}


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


def declared(section: str) -> Any:
    """A model with the section's keys. Its subclass says which of them go together."""
    fields: dict[str, Any] = {
        name: (key.kind, None if key.default is REQUIRED else key.default)
        for name, key in keys_in(section).items()
    }
    return pydantic.create_model(section.capitalize(), __base__=Section, **fields)
