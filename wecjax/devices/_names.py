"""The names of a file's degrees of freedom, such as "float__Heave"."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ..hydro import RIGID_DOFS

TRANSLATIONS, ROTATIONS = RIGID_DOFS[:3], RIGID_DOFS[3:]


def motion_of(dof: str) -> str:
    """The part of a name after its body's, such as "heave" in "float__Heave".

    Args:
        dof: The name of a degree of freedom.
    """
    return dof.lower().rpartition("__")[2]


def body_of(dof: str) -> str:
    """Empty if the file names no body."""
    return dof.rpartition("__")[0]


def with_motion(dofs: Sequence[str], *motions: str) -> tuple[str, ...]:
    return tuple(dof for dof in dofs if motion_of(dof) in motions)


def some(names: Sequence[str]) -> str:
    """A list that stays short."""
    return ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)


def rigid_names(modes: Sequence[int]) -> tuple[str, ...]:
    """Names for bodies with these numbers of modes, of which the first six are rigid."""
    return tuple(
        f"body{body}__" * (len(modes) > 1) + (RIGID_DOFS[i] if i < 6 else f"mode{i + 1}")
        for body, count in enumerate(modes, 1)
        for i in range(count)
    )


def body_numbers(dofs: Sequence[str]) -> np.ndarray:
    """For each degree of freedom, the index of its body."""
    numbers = {body: i for i, body in enumerate(dict.fromkeys(map(body_of, dofs)))}
    return np.array([numbers[body_of(dof)] for dof in dofs])


def floating_mass(dofs: Sequence[str], displaced: np.ndarray) -> Float[np.ndarray, "dof dof"]:
    """Each body's displaced mass in translation, and NaN in other modes."""
    translates = np.isin([motion_of(dof) for dof in dofs], TRANSLATIONS)
    return np.diag(np.where(translates, displaced[body_numbers(dofs)], np.nan))
