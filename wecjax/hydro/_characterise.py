"""From a hull to its partial-wave operators: solve it, check it, then keep what matters."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from .._arrays import floats
from .._errors import InputError, require_positive, warn
from .._memory import require_memory
from ..waves import wavenumber
from ._accuracy import Accuracy
from ._body import Body
from ._modes import haskind_factor, vertical_modes
from ._operators import DeviceOperators
from ._panels import require_solvable
from ._reconcile import barely_radiates, reconcile
from ._refinement import Progress, solve_accurately, wave_bytes
from ._response import Setting
from ._shapes import AbstractShape
from ._truncation import reach, truncate

CLOSEST_SUPPORTED = 1.1  # diameters between centres
_MAX_KA = 40.0
_SPARE_ORDERS = 8  # computed beyond ka, before the truncation is chosen
_STRICT = 0.01  # a shape with a tighter tolerance meets Haskind's relation at every frequency


def check_problem(
    body: Body,
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    density: float,
    radius: float,
    spacing: float,
) -> None:
    """Refuse what `characterise` cannot solve, and give the shape's own warnings.

    Args:
        body: The hull and its motions.
        omega: The frequencies in rad/s.
        depth: The water's depth in m, which may be infinite.
        density: The water's density in kg/m³.
        radius: The largest radius in the array, in m.
        spacing: The least distance between centres in m.
    """
    if omega.ndim != 1 or not len(omega) or not np.all(np.isfinite(omega)):
        raise InputError("omega must be a list of one or more finite frequencies, in rad/s.")
    require_positive("omega", omega.min())
    require_positive("density", density)
    require_positive("depth", depth)
    if not spacing >= CLOSEST_SUPPORTED * 2 * radius * (1 - 1e-9):
        raise InputError(
            f"closest is {spacing:g} m; it must be at least {CLOSEST_SUPPORTED} diameters, "
            f"{CLOSEST_SUPPORTED * 2 * radius:g} m."
        )
    k = float(wavenumber(omega.max(), depth))
    if k * radius > _MAX_KA:
        raise InputError(
            f"at {omega.max():.3g} rad/s the waves are too short for a hull of radius "
            f"{radius:.4g} m (ka = {k * radius:.0f}; the limit is {_MAX_KA:.0f}). Use fewer "
            "harmonics or a longer period, or check that the hull is in metres."
        )
    body.check(2 * np.pi / k, depth)


def warn_if_inaccurate(
    shape: AbstractShape, omega: Float[np.ndarray, " frequency"], accuracy: Accuracy
) -> None:
    """Give the size of the error, if the hull failed its checks.

    Args:
        shape: The hull.
        omega: The frequencies in rad/s.
        accuracy: What `characterise` measured at each of them.
    """
    worst = np.argmax(accuracy.error)
    if accuracy.error[worst] <= shape.tolerance:
        return
    remedy = "Refine the mesh, most of all at edges and thin parts"
    if shape.refinements:
        remedy = "No affordable mesh does better. Raise the resolution, or thicken any thin part"
    warn(
        f"{shape.describe()}: at {omega[worst]:.3g} rad/s the coefficients miss Haskind's "
        f"relation by {accuracy.haskind[worst]:.1%} and the conservation of energy by "
        f"{accuracy.energy[worst]:.1%}, so the power may be as far off. {remedy}."
    )


def characterise(
    body: Body,
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    density: float,
    extent: tuple[float, float],
    spacing: float,
    progress: Progress | None = None,
) -> tuple[DeviceOperators, Accuracy]:
    """Solve the isolated hull at each frequency, once `check_problem` has accepted it.

    Args:
        body: The hull and its motions.
        omega: The frequencies in rad/s.
        depth: The water's depth in m, which may be infinite.
        density: The water's density in kg/m³.
        extent: The largest radius and draft in the array, in m, which settle the partial waves.
        spacing: The least distance between centres in m.
        progress: Called with the frequencies done and their total, anew for each finer mesh.
            None by default.
    """
    radius, draft = extent
    if progress is not None:
        progress(0, len(omega))
    k = wavenumber(omega, depth)
    panels = body.shape.panels(2 * np.pi / k.max()).above_bed(depth)
    require_solvable(panels.in_sector, panels.sectors)
    top = int(np.ceil(k.max() * radius)) + _SPARE_ORDERS
    all_modes = vertical_modes(omega, depth, radius, draft, spacing)
    decay, weights = map(np.array, zip(*all_modes, strict=True))
    scales = np.minimum(1, np.abs(decay) * spacing / top)
    settings = [
        Setting(w, depth, density, modes, scale, radius, top)
        for w, modes, scale in zip(omega, all_modes, scales, strict=True)
    ]
    require_memory(
        wave_bytes(settings, panels),
        f"Characterising this hull at {len(omega):,} frequencies",
        "Use fewer harmonics",
    )

    solution = solve_accurately(body, panels, settings, progress)
    reaches = np.array([reach(at.modes, at.scale, radius, spacing, top) for at in settings])
    emission, reception, ambient = truncate(solution.responses, reaches, weights)
    dofs, tolerance = len(body.dofs), body.shape.tolerance
    reactance = np.array([-np.imag(response.force[:, -dofs:]) for response in solution.responses])
    passed = solution.accuracy.error <= tolerance
    where = barely_radiates(solution.balance) | (passed & (tolerance < _STRICT))
    correction, damping = reconcile(solution.balance, where)
    ambient[:, -dofs:] = correction @ ambient[:, -dofs:]
    mass, stiffness = body.hydrostatics(solution.panels, density)
    device = DeviceOperators(
        omega=floats(omega),
        decay=jnp.asarray(decay),
        scale=floats(scales),
        emission=jnp.asarray(emission),
        reception=jnp.asarray(reception),
        ambient=jnp.asarray(ambient),
        added_mass=floats(reactance / omega[:, None, None]),
        radiation_damping=floats(damping),
        capture=floats(haskind_factor(omega, depth, density)),
        mass=floats(mass),
        stiffness=floats(stiffness),
        radius=floats(radius),
        closest=floats(spacing),
        context=body.context(depth, density),
    )
    return device, solution.accuracy
