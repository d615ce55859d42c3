"""How much of a computed power rests on the errors of tabulated coefficients."""

import numpy as np
from jaxtyping import ArrayLike, Complex, Float

from .._errors import concrete, warn
from ._coefficients import Hydrodynamics

_TOLERATED_SHARE = 0.05


def warn_of_data_error(
    hydrodynamics: Hydrodynamics,
    dof_velocity: Complex[ArrayLike, "*sea harmonic dof"],
    power: Float[ArrayLike, "*sea"],
    weights: Float[ArrayLike, "*sea"] | None = None,
) -> None:
    """Warn if the damping's error could account for more than 5% of the power.

    A motion v radiates ½ vᴴBv, so an error E in B moves the power by up to ½ vᴴEv. Nothing
    happens under a JAX transformation, or if the coefficients have no known error.

    Args:
        hydrodynamics: The coefficients that the motion was computed with.
        dof_velocity: The velocity phasors of every degree of freedom, in m/s or rad/s. Leading
            axes count seas.
        power: The mean power in each sea, in W. Seas where it is NaN are left out.
        weights: How often each sea occurs. By default all count equally.
    """
    if hydrodynamics.damping_error is None:
        return
    given = hydrodynamics.damping_error, dof_velocity, power, 1.0 if weights is None else weights
    error, velocity, powers, shares = map(concrete, given)
    if error is None or velocity is None or powers is None or shares is None:
        return
    at_stake = np.einsum("...fi,fij,...fj->...f", velocity.conj(), error, velocity).real / 2
    solved = np.isfinite(powers) & np.isfinite(at_stake).all(axis=-1)
    shares = np.broadcast_to(shares, solved.shape)[solved]
    by_frequency, total = shares @ at_stake[solved], abs(shares @ powers[solved])
    if not by_frequency.sum() > _TOLERATED_SHARE * total > 0:
        return
    share = by_frequency.sum() / total
    amount = "all" if share >= 1 else f"about {share:.0%}"
    worst = np.asarray(hydrodynamics.omega)[np.argmax(by_frequency)]
    warn(
        f"{amount} of the power rests on the error of the hydrodynamic data's radiation damping, "
        f"mostly near {worst:.3g} rad/s. Compute the coefficients with a finer mesh and headings "
        "all round, or restrain the motion by device.viscous_damping or limits."
    )
