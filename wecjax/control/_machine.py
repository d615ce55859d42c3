"""A linear machine in one sea, and the signals that it offers."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .. import _linalg, moments
from .._errors import InputError, fails
from ..hydro import Plant
from ..moments import MomentMap
from ._signal import Response, Signal

_AtPTOs = Complex[Array, "harmonic device"]

_OTHERS = ("dof_velocity", "excitation", "elevation")
_NO_ELEVATION = (
    "the wave's elevation is unknown here. It needs devices with a layout, and the periodic plan."
)
_NOT_SEPARABLE = (
    "separate errors are those of each PTO's force, and do not say what the bodies or the wave "
    "do. Make the errors common to the array, or use only the PTOs' signals."
)
_NONLINEARITY = 1e-3  # of a signal's size; rounding in float32 stays well below


class Machine(eqx.Module):
    """The steady response of a plant to one sea, for any velocity of its PTOs."""

    omega: Float[Array, " harmonic"]
    impedance: Complex[Array, "harmonic device device"]  # at the PTOs
    blocked: _AtPTOs  # the force that holds the PTOs still
    loss: Float[Array, " device"] | None
    kinematics: Float[Array, "device dof"] | None  # None if each dof has its own PTO
    body_impedance: Complex[Array, "harmonic dof dof"]
    excitation: Complex[Array, "harmonic dof"]
    elevation: Complex[Array, "harmonic site"] | None

    @classmethod
    def of(
        cls,
        plant: Plant,
        excitation: Complex[Array, "harmonic dof"],
        elevation: Complex[Array, "harmonic site"] | None = None,
    ) -> "Machine":
        return cls(
            omega=plant.omega,
            impedance=plant.pto_impedance,
            blocked=plant.blocked_force(excitation),
            loss=None if plant.pto.loss is None else plant.loss,
            kinematics=plant.pto.kinematics,
            body_impedance=plant.impedance,
            excitation=excitation,
            elevation=elevation,
        )

    def in_wave(self, factor: Complex[Array, "#harmonic"] | float) -> "Machine":
        """The machine in its sea times `factor` at each harmonic."""
        wave = {name: getattr(self, name) for name in ("blocked", "excitation", "elevation")}
        column = jnp.reshape(factor, (-1, 1))
        return dataclasses.replace(self, **jax.tree.map(lambda values: values * column, wave))

    def _force(self, velocity: _AtPTOs) -> _AtPTOs:
        return self.blocked - jnp.einsum("pij,pj->pi", self.impedance, velocity)

    def response(self, velocity: _AtPTOs, force: _AtPTOs | None = None) -> Response:
        force = self._force(velocity) if force is None else force
        dof_velocity = velocity
        if self.kinematics is not None:
            net = self.excitation - force @ self.kinematics
            dof_velocity = _linalg.solve(self.body_impedance, net[..., None])[..., 0]
        others = {
            "dof_velocity": dof_velocity,
            "excitation": self.excitation,
            "elevation": _NO_ELEVATION if self.elevation is None else self.elevation,
        }
        return Response(self.omega, velocity, force, others)

    def under(self, force: _AtPTOs) -> Response:
        """The response to a given PTO force."""
        net = self.blocked - force
        return self.response(_linalg.solve(self.impedance, net[..., None])[..., 0], force)

    def moments(self, signal: Signal | str) -> MomentMap:
        """A signal as an affine function of the PTOs' velocities."""
        if isinstance(signal, str):
            return moments.steady_state(self.omega, self.impedance, self.blocked)[signal]
        calm, still = self.in_wave(0.0), jnp.zeros_like(self.blocked)

        def column(unit: Array) -> Array:
            moved = read(signal, calm.response(still + unit))
            return moved - read(signal, calm.response(still))

        # Harmonics do not mix, so one unit velocity probes a column of every block at once.
        columns = jax.lax.map(column, jnp.eye(still.shape[1], dtype=still.dtype))
        found = MomentMap(jnp.moveaxis(columns, 0, -1), read(signal, self.response(still)))
        linear = self._is_linear(signal, found)
        if fails(linear):
            raise InputError(
                f"the signal {signal.name} is not linear in the motion, or it mixes harmonics. "
                "Build it from sums of the response's phasors, times functions of omega."
            )
        return found._replace(offset=found.offset * jnp.where(linear, 1, jnp.nan))

    def _is_linear(self, signal: Signal, found: MomentMap) -> Array:
        machine, found = _constant((self, found))
        draws = np.random.default_rng(0).normal(size=(*self.blocked.shape, 2))
        probe = jnp.asarray(draws @ [1, 1j], self.blocked.dtype)
        miss = read(_constant(signal), machine.response(probe)) - found(probe)
        size = jnp.abs(found.blocks).sum(axis=2) + jnp.abs(found.offset)
        return ~jnp.any(jnp.abs(miss) > _NONLINEARITY * size.max(axis=0))

    def sensitivity_to_errors(
        self, signal: Signal | str, separate: bool
    ) -> Complex[Array, "group harmonic column"]:
        """What a signal gains, at a fixed PTO force, when a group's wave force doubles.

        A group is the whole array, or with `separate` one PTO.
        """
        still = jnp.zeros_like(self.blocked)
        at_rest = read(signal, self.in_wave(0.0).response(still))
        if not separate:
            return read(signal, self.under(still))[None] - at_rest

        mobility = _linalg.inv(self.impedance)

        def from_one(source: Array) -> Array:
            velocity = jnp.einsum("pij,pj->pi", mobility, self.blocked * source)
            others: dict[str, Array | str] = dict.fromkeys(_OTHERS, _NOT_SEPARABLE)
            if self.kinematics is None:
                others |= {"dof_velocity": velocity, "excitation": self.excitation * source}
            if self.elevation is None:
                others["elevation"] = _NO_ELEVATION
            elif self.kinematics is None and self.elevation.shape == still.shape:
                others["elevation"] = self.elevation * source
            return read(signal, Response(self.omega, velocity, still, others)) - at_rest

        return jax.vmap(from_one)(jnp.eye(still.shape[1]))


def _constant(tree: Any) -> Any:
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return eqx.combine(jax.lax.stop_gradient(arrays), rest)


def read(signal: Signal | str, response: Response) -> Complex[Array, "harmonic column"]:
    """A signal's phasors in one response."""
    if isinstance(signal, str):
        return getattr(response, signal)
    phasors = jnp.asarray(signal.function(response), response.velocity.dtype)
    if phasors.ndim not in (1, 2) or len(phasors) != len(response.omega):
        raise InputError(
            f"the signal {signal.name} has the shape {phasors.shape}. Give it a row for each of "
            f"the {len(response.omega)} harmonics, and a column for each quantity."
        )
    return phasors.reshape(len(phasors), -1)
