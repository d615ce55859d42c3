"""A state-space model of the radiation force, for simulation in time.

All kernels share stable poles that depend on the frequency range alone. The residues then
follow from linear least squares, so the model is smooth in the layout. Poles spaced δ apart
can carry delays of almost 2π/δ, which distant devices need.
"""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from .. import _linalg
from .._errors import InputError, concrete, warn
from .._no_derivative import diagnostic
from ._plant import Plant, dof_matrix
from ._repair import symmetric_part

FEWEST_FREQUENCIES = 12
_REACH = 1.3  # the last pole, in last frequencies
_TARGET_ERROR, _POOR_ERROR = 0.004, 0.02
_TAIL_WEIGHT, _LEAST_WEIGHT, _RIDGE = 0.03, 0.03, 1e-4

Memory = Float[Array, "2 dof pole"]


def pole_responses(
    poles: Complex[Array, " pole"], omega: Array
) -> Complex[Array, "frequency 2 pole"]:
    """The responses of the real and imaginary part of q, where dq/dt = pole · q + velocity."""
    direct, mirrored = (1 / (1j * omega[:, None] - p) for p in (poles, poles.conj()))
    return jnp.stack([direct + mirrored, -1j * (direct - mirrored)], axis=1) / 2


class RadiationModel(eqx.Module):
    """The radiation force is −`infinite_added_mass` · acceleration − `force(memory)`.

    The memory holds the real and imaginary part of a state q for each degree of freedom and pole,
    where dq/dt = pole · q + velocity. `fit_radiation` makes a model.

    Args:
        poles: One of each complex pair, in rad/s.
        residues: The force for each unit of the memory, in N/m.
        infinite_added_mass: In kg.
        error: The relative rms error that the fit causes in the plant's response to force.
        least_damping: The lowest eigenvalue of the plant's total damping at any frequency, in
            N/(m/s).
        least_damped_frequency: Where that occurs, in rad/s.
        surface: The neighbours' waves at each device, for each unit of the memory. It is zero
            unless they are known.
    """

    poles: Complex[Array, " pole"]
    residues: Float[Array, "dof 2 dof pole"]
    infinite_added_mass: Float[Array, "dof dof"]
    error: Float[Array, ""]
    least_damping: Float[Array, ""]
    least_damped_frequency: Float[Array, ""]
    surface: Float[Array, "dof 2 dof pole"]

    @classmethod
    def checked(
        cls,
        poles: Array,
        residues: Array,
        inertia: Array,
        damping: Array,
        error: Array,
        surface: Array,
    ) -> "RadiationModel":
        """A model, with its least damping worked out.

        Args:
            poles: One of each complex pair, in rad/s.
            residues: The force for each unit of the memory, in N/m.
            inertia: The added mass at infinite frequency, in kg.
            damping: The plant's own damping matrix, in N/(m/s).
            error: The fit's relative rms error.
            surface: The neighbours' waves at each device, for each unit of the memory.
        """
        dense = jnp.max(poles.imag) * np.linspace(0, 1.6, 12 * len(poles))
        total = jnp.einsum("icjk,fck->fij", residues, pole_responses(poles, dense).real) + damping
        least = _linalg.eigh(jax.lax.stop_gradient(symmetric_part(total)))[0][:, 0]
        figures = error, jnp.min(least), dense[jnp.argmin(least)]
        error, lowest, frequency = diagnostic(figures, residues)
        return cls(poles, residues, inertia, error, lowest, frequency, surface)

    def masked(self, felt: Float[Array, "dof dof"]) -> "RadiationModel":
        """The model with only some of its kernels.

        Args:
            felt: A matrix over the degrees of freedom, with 1 for each kernel that stays and 0 for
                the others.
        """
        mask = felt[:, None, :, None]
        return dataclasses.replace(self, residues=mask * self.residues, surface=mask * self.surface)

    @property
    def passive(self) -> Bool[Array, ""]:
        """Whether the least damping is positive, or negative by under 1% of the largest."""
        largest = jnp.max(self.kernel(self.poles.imag).real)
        return self.least_damping >= -0.01 * largest

    def at_rest(self) -> Memory:
        """The memory of bodies that have never moved."""
        return jnp.zeros_like(self.residues[0])

    def rate(self, memory: Memory, velocity: Float[Array, " dof"]) -> Memory:
        """The memory's rate of change.

        Args:
            memory: The states, in m.
            velocity: Of each degree of freedom, in m/s.
        """
        decay, turn = self.poles.real, self.poles.imag
        real, imaginary = memory
        driven = decay * real - turn * imaginary + velocity[:, None]
        return jnp.stack([driven, turn * real + decay * imaginary])

    def advance(self, memory: Memory, before: Array, after: Array, interval: float) -> Memory:
        """The memory one short interval later.

        Args:
            memory: The states at the interval's start, in m.
            before: The velocities at its start, in m/s.
            after: The velocities at its end, in m/s.
            interval: Its length, in s.
        """
        half = interval / 2
        moved = jnp.exp(self.poles * interval) * (
            memory[0] + 1j * memory[1] + half * before[:, None]
        )
        return jnp.stack([moved.real + half * after[:, None], moved.imag])

    def force(self, memory: Memory) -> Float[Array, " dof"]:
        """The radiation's convolution on each degree of freedom, in N.

        Args:
            memory: The states, in m.
        """
        return self.residues.reshape(len(self.residues), -1) @ memory.ravel()

    def elevation(self, memory: Memory) -> Float[Array, " dof"]:
        """The neighbours' waves at each device, in m.

        Args:
            memory: The states, in m.
        """
        return jnp.tensordot(self.surface, memory, 3)

    def kernel(self, omega: Float[Array, " frequency"]) -> Complex[Array, "frequency dof dof"]:
        """B + iω(A − A∞), in N/(m/s).

        Args:
            omega: Any frequencies, in rad/s.
        """
        return jnp.einsum("icjk,fck->fij", self.residues, pole_responses(self.poles, omega))

    def impedance(self, plant: Plant, omega: Array) -> Complex[Array, "frequency dof dof"]:
        """A plant's impedance under this model, in N/(m/s).

        Args:
            plant: It gives the mass, the stiffness and the viscous damping.
            omega: Any frequencies, in rad/s.
        """
        s = 1j * omega[:, None, None]
        reactance = s * (plant.mass + self.infinite_added_mass) + plant.stiffness / s
        return self.kernel(omega) + plant.viscous_damping + reactance


@eqx.filter_jit
def _fit(plant: Plant, count: int, known_inertia: Array | None) -> RadiationModel:
    water, omega, top = plant.hydrodynamics, plant.omega, plant.omega[-1]
    spacing = _REACH * top / count
    poles = spacing * (1j * (jnp.arange(count) + 0.5) - 1)
    mobility = _linalg.inv(plant.impedance)
    weight = jnp.linalg.norm(mobility, axis=(1, 2))
    weight = weight / jnp.max(weight) + _LEAST_WEIGHT

    # The last unknown is the added mass at infinity, less a first guess.
    guess = water.added_mass[-1] if known_inertia is None else known_inertia
    data = water.radiation_damping + 1j * omega[:, None, None] * (water.added_mass - guess)

    def design(omega: Array) -> Complex[Array, "frequency unknown"]:
        inertia = 1j * omega / top * (known_inertia is None)
        return jnp.column_stack(
            [spacing * pole_responses(poles, omega).reshape(len(omega), -1), inertia]
        )

    # Damping vanishes at rest and fades above the data. By causality that settles A∞.
    beyond = top * np.r_[0, 1 + np.linspace(0, 1, 2 * count)[1:] ** 2]
    fade = jnp.where(beyond > 0, (top / jnp.maximum(beyond, top)) ** 8, 0)
    tail = fade[:, None, None] * water.radiation_damping[-1]
    rows, values = weight[:, None] * design(omega), weight[:, None, None] * data
    ridge = _RIDGE * jnp.eye(2 * count + 1)
    q, r = jnp.linalg.qr(
        jnp.vstack([rows.real, rows.imag, _TAIL_WEIGHT * design(beyond).real, ridge])
    )
    targets = jnp.concatenate([values.real, values.imag, _TAIL_WEIGHT * tail])
    projected = q[: len(targets)].T @ targets.reshape(len(targets), -1)
    unknowns = jax.scipy.linalg.solve_triangular(r, projected).reshape(-1, *guess.shape)

    residues = spacing * unknowns[:-1].reshape(2, count, *guess.shape).transpose(2, 0, 3, 1)
    miss = jnp.einsum("fu,uij->fij", design(omega), unknowns) - data
    fitted = _linalg.inv(plant.impedance + miss)
    error = jnp.linalg.norm(fitted - mobility) / jnp.linalg.norm(mobility)
    inertia, damping = symmetric_part(guess + unknowns[-1] / top), plant.viscous_damping
    return RadiationModel.checked(poles, residues, inertia, damping, error, 0 * residues)


def _warn_of_faults(model: RadiationModel) -> None:
    if not model.error <= _POOR_ERROR:
        warn(
            f"the radiation fit is poor: it changes the plant's response by {model.error:.1%}. "
            "Use more closely spaced frequencies, as distant devices need, or more poles."
        )
    if not model.passive:
        warn(
            f"the radiation fit is not passive: at {model.least_damped_frequency:.3g} rad/s the "
            f"total damping falls to {model.least_damping:.3g}. That matters only if the devices "
            "resonate there. Irregular frequencies are the usual cause; compute with a lid."
        )


def fit_radiation(
    plant: Plant,
    poles: int | None = None,
    infinite_added_mass: Float[Array, "dof dof"] | None = None,
) -> RadiationModel:
    """Fit a state-space model to a plant's radiation, for simulation in time.

    Args:
        plant: The array, on at least 12 frequencies that reach to where the damping fades.
        poles: The number of complex pairs. The default is the lowest that errs by under 0.4%, or
            else the most accurate. Under a JAX transformation the data cannot choose, so it is the
            highest that the grid supports.
        infinite_added_mass: In kg: one number, one for each degree of freedom, or a matrix. By
            default it is estimated.
    """
    frequencies = len(plant.omega)
    if frequencies < FEWEST_FREQUENCIES:
        raise InputError(
            f"{frequencies} frequencies are too few to fit the radiation. "
            f"Give the plant at least {FEWEST_FREQUENCIES}, up to where the damping fades."
        )
    if infinite_added_mass is not None:
        infinite_added_mass = dof_matrix(
            "infinite_added_mass", infinite_added_mass, len(plant.mass)
        )
    ladder = (
        [poles] if poles else [round(frequencies * share) for share in (0.25, 0.4, 0.6, 0.9, 1.2)]
    )
    if concrete(plant.impedance) is None:
        return _fit(plant, ladder[-1], infinite_added_mass)
    models = []
    for count in ladder:
        models.append(_fit(plant, count, infinite_added_mass))
        if models[-1].error <= _TARGET_ERROR:
            break
    model = min(models, key=lambda model: float(model.error))
    _warn_of_faults(model)
    return model
