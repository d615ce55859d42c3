"""The [device] and [layout] sections: from shapes or files to hydrodynamics on any grid."""

from pathlib import Path

from ...hydro import Progress
from .. import _schema as schema
from ._mechanics import array_value, kinematics
from ._shapes import PlacedShapes
from ._source import AbstractSource
from ._tables import FixedArray, PlacedTables

__all__ = ["AbstractSource", "array_value", "kinematics", "read_source"]


def read_source(
    spec: schema.CaseFile, folder: Path, spread: bool, progress: Progress | None
) -> AbstractSource:
    """`spread` says that the waves come from many directions."""
    if spec.device[0].hydro is None:
        return PlacedShapes(spec, folder, progress)
    if "layout" in spec.model_fields_set:
        return PlacedTables(spec, folder)
    return FixedArray(spec, folder, spread)
