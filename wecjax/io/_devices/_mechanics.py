"""From the keys of each type of device to values for the whole array."""

import numpy as np
import scipy

from ... import hydro
from ..._errors import InputError
from .. import _schema as schema
from ._source import AbstractSource


def kinematics(spec: schema.CaseFile, source: AbstractSource) -> np.ndarray | None:
    """The whole array's, or None if every degree of freedom has its own PTO.

    Args:
        spec: The case file's keys.
        source: The devices, which give each type's degrees of freedom.
    """
    if all(kind.pto is None for kind in spec.device):
        return None
    blocks = []
    for kind, dofs in zip(spec.device, source.dofs, strict=True):
        blocks.append(np.eye(len(dofs)) if kind.pto is None else np.atleast_2d(kind.pto))
        if blocks[-1].shape[1] != len(dofs):
            raise InputError(f"device.pto needs one number for each of {', '.join(dofs)}.")
        if len(blocks[-1]) > len(dofs):  # before the rows are repeated for every device
            raise InputError(
                f"device.pto has {len(blocks[-1]):,} rows for {len(dofs)} degrees of freedom. "
                "Give one row for each PTO, none a combination of the others."
            )
    return scipy.linalg.block_diag(*(blocks[member] for member in source.members))


def array_value(
    key: str, spec: schema.CaseFile, members: list[int], defaults: list[np.ndarray]
) -> np.ndarray | None:
    """A device's key for the whole array: a number, a list, or a matrix if one was given.

    Args:
        key: The key of [device], such as "mass". The result is None if no type gives it.
        spec: The case file's keys.
        members: Each device's type, counted from 0.
        defaults: For each type, the matrix that stands in if it lacks the key, in the key's unit.
    """
    given = [getattr(kind, key) for kind in spec.device]
    if all(value is None for value in given):
        return None
    if len(given) == 1 and np.shape(given[0])[:1] != defaults[0].shape[:1]:
        value = np.array(given[0], float)
        hydro.dof_matrix(f"device.{key}", value, len(defaults[0]) * len(members))
        return value
    blocks = [
        default if value is None else hydro.dof_matrix(f"device.{key}", value, len(default))
        for value, default in zip(given, defaults, strict=True)
    ]
    matrix = scipy.linalg.block_diag(*(blocks[member] for member in members))
    return matrix if np.any(matrix - np.diag(np.diag(matrix))) else np.diag(matrix)
