"""A hull with its motions."""

import dataclasses

import numpy as np
from jaxtyping import Float

from .._errors import InputError
from ..waves import GRAVITY
from . import _panels
from ._bem import Hull
from ._context import Context
from ._panels import Panels
from ._shapes import AbstractShape

RIGID_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")
_NEGLIGIBLE_FORCE = 0.02  # of the force that the wave's pressure would give if none of it cancelled
_LEAST_EXPOSURE = 0.1  # of the wetted area; a round hull in yaw pushes no water at all


@dataclasses.dataclass(frozen=True)
class Body:
    """A hull, and how it moves.

    Args:
        shape: The hull.
        dofs: Any of surge, sway, heave, roll, pitch and yaw; heave by default.
        pivot: The point [x, y, z] in m about which it rotates; the origin by default.
    """

    shape: AbstractShape
    dofs: tuple[str, ...] = ("heave",)
    pivot: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not self.dofs or len(set(self.dofs) & set(RIGID_DOFS)) < len(self.dofs):
            raise InputError(
                f"a shape cannot move in {list(self.dofs)}; name each once, from "
                f"{', '.join(RIGID_DOFS)}."
            )
        if np.shape(self.pivot) != (3,) or not np.all(np.isfinite(self.pivot)):
            raise InputError(f"pivot is {list(self.pivot)}; give three finite numbers [x, y, z].")

    def check(self, wavelength: float, depth: float) -> None:
        """Refuse a body that does not fit its water, and give its shape's warnings.

        Args:
            wavelength: The shortest wave's length in m.
            depth: The water's depth in m.
        """
        _, draft = self.shape.extent()
        standing = depth > 0 and _panels.at_bed(-draft, depth)
        if not (depth > draft or standing):
            raise InputError(
                f"depth is {depth:g} m but the draft is {draft:g} m. Use deeper water, or check "
                "that the hull is in metres."
            )
        if standing and "heave" in self.dofs:
            raise InputError(
                f"the draft equals the depth, {depth:g} m, so the hull stands on the bed and "
                'cannot heave. Choose other dofs, such as "pitch", or use deeper water.'
            )
        self.shape.check(wavelength, depth)

    def context(self, depth: float, density: float) -> Context:
        """What this body's coefficients are computed for.

        Args:
            depth: The water's depth in m.
            density: The water's density in kg/m³.
        """
        drafts = (float(self.shape.extent()[1]),) * len(self.dofs)
        return Context(float(depth), float(density), self.dofs, drafts)

    def hydrostatics(
        self, panels: Panels, density: float
    ) -> tuple[Float[np.ndarray, "dof dof"], Float[np.ndarray, "dof dof"]]:
        """The mass and stiffness of the hull floating freely. Those of a rotation depend on
        where its mass lies, so they are NaN.

        Args:
            panels: The mesh, which may be open at its base.
            density: The water's density in kg/m³.
        """
        corners, dofs = panels.whole(panels.hull), np.array(self.dofs)
        outward_areas = _panels.normals(corners) * _panels.areas(corners)[:, None]
        # Heights count from the keel, so that a base on the bed adds nothing.
        draft = -corners[..., 2].min()
        heights = _panels.centres(corners)[:, 2] + draft
        waterplane = max(0.0, _waterplane_area(corners))
        volume = outward_areas[:, 2] @ heights + waterplane * draft
        known = np.where(np.isin(dofs, RIGID_DOFS[:3]), 1, np.nan)
        stiffness = density * GRAVITY * waterplane * (dofs == "heave")
        return np.diag(density * volume * known), np.diag(stiffness * known)


def normal_velocities(body: Body, hull: Hull) -> Float[np.ndarray, "panel dof"]:
    """Each panel's speed into the water, for a unit velocity of each degree of freedom.

    Args:
        body: The hull and its motions.
        hull: The panels. Those of its lid stay still.
    """
    levers = hull.centres - body.pivot
    turning = np.cross(levers, hull.normals)
    # A round hull in yaw moves no water, and an optimiser would feed on the rounding error.
    turning *= np.abs(turning).max(axis=0) > 1e-9 * np.abs(levers).max()
    rigid = np.hstack([hull.normals, turning])
    return rigid[:, [RIGID_DOFS.index(dof) for dof in body.dofs]] * hull.wetted[:, None]


def negligible_force(
    body: Body, hull: Hull, wavenumber: float, density: float
) -> Float[np.ndarray, " dof"]:
    """A force or moment, for each metre of a wave's amplitude, that is too small to matter.

    Args:
        body: The hull and its motions.
        hull: The panels.
        wavenumber: In rad/m.
        density: The water's density in kg/m³.
    """
    wetted_areas = hull.areas * hull.wetted
    lever = np.linalg.norm(hull.centres - body.pivot, axis=1)
    rotates = np.isin(body.dofs, RIGID_DOFS[3:])
    least = _LEAST_EXPOSURE * np.where(rotates, lever @ wetted_areas, wetted_areas.sum())
    exposed = np.maximum(wetted_areas @ np.abs(normal_velocities(body, hull)), least) / 2
    # A long wave's pressure differs little from one side of the hull to the other.
    contrast = min(1.0, wavenumber * np.abs(hull.centres).max())
    return _NEGLIGIBLE_FORCE * density * GRAVITY * exposed * contrast


def _waterplane_area(corners: _panels.Corners) -> float:
    """The area inside the waterline, which the panels' edges follow clockwise."""
    start, end = corners, np.roll(corners, -1, axis=1)
    in_surface = (start[..., 2] == 0) & (end[..., 2] == 0)
    return -float(np.cross(start, end)[..., 2][in_surface].sum()) / 2
