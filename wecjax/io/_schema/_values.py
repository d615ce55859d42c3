"""From the keys that a file gives to the fields that hold them."""

import math
from typing import Any

from ..._keys import keys_of
from ._case import CaseFile


def arguments_for(holder: type, spec: CaseFile) -> dict[str, Any]:
    """The file's values for the keys that a class declares. The rest keep its defaults."""
    arguments = {}
    for field, key in keys_of(holder).items():
        section, name = key.name.split(".")
        table = getattr(spec, section)
        if table is not None and name in table.model_fields_set:
            value = getattr(table, name)
            arguments[field] = math.radians(value) if key.in_degrees else value
    return arguments
