"""The [device] and [layout] sections: from shapes or files to hydrodynamics on any grid."""

from pathlib import Path

from ..._memory import require_memory
from ...hydro import Progress, working_bytes
from .. import _schema as schema
from ._mechanics import array_value, kinematics
from ._shapes import PlacedShapes
from ._source import AbstractSource
from ._tables import FixedArray, PlacedTables

__all__ = ["AbstractSource", "array_value", "kinematics", "read_source"]

_TYPICAL_TRUNCATION = (6, 5, 14)  # modes, order and rank


def _require_room_for(devices: int) -> None:
    """A part of the whole case's estimate, which is known before any device is placed."""
    require_memory(
        3 * working_bytes(devices, *_TYPICAL_TRUNCATION, 1),
        f"layout: an array of {devices:,} devices",
        "Use fewer devices",
    )


def read_source(
    spec: schema.CaseFile, folder: Path, spread: bool, progress: Progress | None
) -> AbstractSource:
    """The source of a case's hydrodynamics.

    Args:
        spec: The case file's keys.
        folder: The case file's folder, from which its paths lead.
        spread: Whether the waves come from many directions.
        progress: Called with the work done and the total while a hull is solved, unless None.
    """
    _require_room_for(spec.layout.devices)
    if spec.device[0].hydro is None:
        return PlacedShapes(spec, folder, progress)
    if "layout" in spec.model_fields_set:
        return PlacedTables(spec, folder)
    return FixedArray(spec, folder, spread)
