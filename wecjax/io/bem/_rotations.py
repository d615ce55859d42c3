"""The points that a table's rotations turn about, and moving them to a pivot."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from ... import hydro
from ..._errors import InputError
from ...devices import (
    MATRICES,
    ROTATIONS,
    TRANSLATIONS,
    Doubt,
    Table,
    body_numbers,
    body_of,
    motion_of,
    some,
    with_motion,
)

_NO_LEVER = 1e-3  # m; files round their centres to this


def point_text(point: Sequence[float | None]) -> str:
    """A point as a case file writes it, with ? for an unknown coordinate.

    Args:
        point: Its coordinates, in m; None or NaN where unknown.
    """
    known = (value is not None and np.isfinite(value) for value in point)
    parts = (f"{value:z.4g}" if ok else "?" for value, ok in zip(point, known, strict=True))
    return f"[{', '.join(parts)}]"


def body_centres(table: Table) -> dict[str, Float[np.ndarray, " 3"]]:
    """The centre of rotation of each body that can rotate, in m; NaN where it is unknown.

    A body whose rotations have different centres is listed once for each rotation.

    Args:
        table: A file's coefficients.
    """
    by_body: dict[str, dict[str, np.ndarray]] = {}
    for dof, centre in zip(table.dofs, table.centres, strict=True):
        if motion_of(dof) in ROTATIONS:
            by_body.setdefault(body_of(dof) or "body", {})[dof] = centre
    centres = {}
    for body, each in by_body.items():
        first = next(iter(each.values()))
        shared = all(np.allclose(first, other, equal_nan=True) for other in each.values())
        centres |= {body: first} if shared else each
    return centres


def _for_each(name: str, points: ArrayLike, dofs: Sequence[str]) -> Float[np.ndarray, "dof 3"]:
    """One point for all of `dofs`, or one for each of their bodies."""
    bodies = body_numbers(dofs)
    try:
        given = np.atleast_2d(np.asarray(points, float))
    except (TypeError, ValueError):
        given = np.empty((0, 0))
    count = bodies.max() + 1
    if given.shape not in ((1, 3), (count, 3)) or not np.isfinite(given).all():
        several = f", or one for each of the {count} bodies that rotate" * bool(count > 1)
        raise InputError(f"device.{name} must be one point [x, y, z]{several}.")
    return np.broadcast_to(given, (count, 3))[bodies]


def _rotations(table: Table, name: str, chosen: Sequence[int]) -> list[int]:
    turning = [i for i in chosen if motion_of(table.dofs[i]) in ROTATIONS]
    if not turning:
        raise InputError(
            f"{table.path}: device.{name} applies to roll, pitch and yaw, and none is selected. "
            "Add one to device.dofs, or remove the key."
        )
    return turning


def with_centres(table: Table, chosen: Sequence[int], points: ArrayLike) -> Table:
    """The same numbers, with the user's word for what the `chosen` rotations turn about."""
    turning, centres = _rotations(table, "rotation_centre", chosen), table.centres.copy()
    centres[turning] = _for_each("rotation_centre", points, [table.dofs[i] for i in turning])
    doubts = tuple(doubt for doubt in table.doubts if doubt.key != "rotation_centre")
    return dataclasses.replace(table, centres=centres, doubts=doubts)


def without_pivot(table: Table) -> Table:
    """The table, with a doubt that says what its rotations turn about."""
    centres = body_centres(table)
    if not centres:
        return table
    if all(np.isnan(centre).all() for centre in centres.values()):
        about = "a point that it does not state. Give that point as device.rotation_centre"
    else:
        named = len(centres) > 1
        points = [point_text([*c]) + f" ({body})" * named for body, c in centres.items()]
        about = f"its own centre, {some(points)} m. Set device.pivot, to a hinge or to that point"
    doubts = tuple(doubt for doubt in table.doubts if doubt.key != "rotation_centre")
    doubt = Doubt("pivot", f"Rotations, with their mass and stiffness, are about {about}.")
    return dataclasses.replace(table, doubts=(*doubts, doubt))


def _motion_matrix(table: Table, pivots: dict[int, np.ndarray]) -> Float[np.ndarray, "dof dof"]:
    """A rotation about a pivot is one about the old centre, plus a translation of that centre."""
    place = {(body_of(dof), motion_of(dof)): i for i, dof in enumerate(table.dofs)}
    motion = np.eye(len(table.dofs))
    for i, pivot in pivots.items():
        dof = table.dofs[i]
        levers = hydro.lever_arms(ROTATIONS.index(motion_of(dof)), table.centres[i], pivot)
        if np.isnan(levers).any():
            raise InputError(
                f"{table.path} does not say which point {dof} turns about, so it cannot be moved "
                "to device.pivot. Give that point as device.rotation_centre."
            )
        for translation, lever in zip(TRANSLATIONS, levers, strict=True):
            if abs(lever) <= _NO_LEVER:
                continue
            if (row := place.get((body_of(dof), translation))) is None:
                raise InputError(
                    f"{table.path}: moving {dof} to device.pivot needs that body's {translation} "
                    "too. Compute it, or compute the rotation about the pivot."
                )
            motion[row, i] = lever
    return motion


def _with_net_buoyancy(table: Table, moved: Table, pivots: dict[int, np.ndarray]) -> Table:
    """A pivot bears whatever weight and buoyancy leave over, which adds a restoring moment."""
    stiffness, unknown = moved.stiffness.copy(), []
    for i, pivot in pivots.items():
        dof, centre = table.dofs[i], np.where(np.isnan(table.centres[i]), pivot, table.centres[i])
        own = [j for j, other in enumerate(table.dofs) if body_of(other) == body_of(dof)]
        masses = [table.mass[j, j] for j in own if motion_of(table.dofs[j]) in TRANSLATIONS]
        surplus = table.displaced[i] - (masses[0] if masses else np.nan)
        if np.isnan(surplus):
            moves = abs(centre[2] - pivot[2]) > _NO_LEVER and np.isfinite(stiffness[i, i])
            unknown += [dof] * bool(moves)
            continue
        added = hydro.net_buoyancy_stiffness(surplus, centre, pivot)
        for j in set(own) & set(pivots):
            row, column = (ROTATIONS.index(motion_of(table.dofs[n])) for n in (i, j))
            stiffness[i, j] += added[row, column]
    doubt = Doubt(
        "stiffness",
        "Its stiffness is moved to the pivot as if the body's weight equalled its buoyancy. If a "
        "hinge holds the body up or down, give device.stiffness about the pivot.",
        with_motion(unknown, "roll", "pitch"),
    )
    return dataclasses.replace(moved, stiffness=stiffness).doubting(doubt)


def about_pivot(table: Table, chosen: Sequence[int], points: ArrayLike) -> Table:
    """The table with the `chosen` rotations about a pivot, whose motion the translations give."""
    turning = _rotations(table, "pivot", chosen)
    each = _for_each("pivot", points, [table.dofs[i] for i in turning])
    pivots = dict(zip(turning, each, strict=True))
    motion, centres = _motion_matrix(table, pivots), table.centres.copy()
    centres[turning] = each

    def matrix(values: np.ndarray) -> np.ndarray:
        return hydro.transformed(hydro.transformed(values, motion).mT, motion).mT

    def widened(doubt: Doubt) -> Doubt:
        """A doubt about a translation now bears on the rotations that hold it."""
        if doubt.dofs is None:
            return doubt
        enters = np.isin(table.dofs, doubt.dofs) @ (motion != 0)
        return doubt._replace(dofs=tuple(np.array(table.dofs)[enters].tolist()))

    moved = dataclasses.replace(
        table,
        excitation=hydro.transformed(table.excitation, motion),
        centres=centres,
        doubts=tuple(map(widened, table.doubts)),
        **{name: matrix(getattr(table, name)) for name in MATRICES},
    )
    return _with_net_buoyancy(table, moved, pivots)
