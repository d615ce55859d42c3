"""Control that holds for every error in a polytope: the robust paper's maximin (23).

One force serves every error, and the motion is linear in the error. So the bounds at all the
vertices collapse into tighter bounds on the central motion, and each vertex's objective differs
from the central one by an affine piece. Separate errors add up device by device, which spares
their exponentially many joint vertices.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .. import qp
from .._errors import InputError
from ..moments import MomentMap
from ._machine import Machine, read
from ._polytope import Polytope
from ._signal import Response, Signal

_Deviations = Complex[Array, "group vertex harmonic column"]


class Pieces(NamedTuple):
    """What each vertex adds to the objective: Re(slopesᴴ V) + intercepts, and a shared constant."""

    slopes: Complex[Array, "group vertex harmonic device"]
    intercepts: Float[Array, "group vertex"]
    constant: Float[Array, ""]


class Errors:
    """A polytope acting on a machine. A group is the whole array, or one device's force.

    If `centred`, deviations are from the vertices' mean. The pieces are then small, and no bound
    on the `central` motion exceeds the user's own.
    """

    def __init__(
        self, machine: Machine, polytope: Polytope, centred: bool = True, above: int = 0
    ) -> None:
        """`above` counts the machine's harmonics beyond the polytope's, which hold no waves."""
        harmonics = polytope.vertices.shape[1]
        if harmonics + above != len(machine.harmonics):
            raise InputError(
                f"the polytope has {harmonics} harmonics and the plant {len(machine.harmonics)}. "
                "Build it on the plant's `omega`."
            )
        vertices = jnp.pad(polytope.vertices, ((0, 0), (machine.has_mean, above)))
        centre = centred * jnp.mean(vertices, axis=0)
        self.forecast, self.central = machine, machine.in_wave(1 + centre)
        self.vertices, self.separate = vertices - centre, polytope.separate

    def deviations(self, signal: Signal | str) -> _Deviations:
        """What each vertex adds to a signal."""
        by_group = self.forecast.sensitivity_to_errors(signal, self.separate)
        return self.vertices[None, :, :, None] * by_group[:, None]

    def extremes(
        self,
        signal: Signal | str,
        instants: int,
        gain: Float[np.ndarray, "#harmonic"] | float = 1.0,
    ) -> Float[Array, "2 #column #instant"]:
        """The least and the most that the errors add to a signal, times `gain`, at each instant."""
        if _is_force(signal):
            return jnp.zeros((2, 1, 1))
        phasors = self.deviations(signal) * np.reshape(gain, (-1, 1))
        added = qp.synthesise(phasors, instants, self.forecast.has_mean)
        return jnp.stack([added.min(axis=1).sum(axis=0), added.max(axis=1).sum(axis=0)])

    def within_rms(
        self, signal: Signal | str, central: MomentMap, limit: Float[Array, " column"]
    ) -> tuple[MomentMap, Float[Array, " ball"]]:
        """Signals and limits that hold a limit on rms under every error."""
        if _is_force(signal):
            return central, limit
        added = self.deviations(signal)
        if self.separate:  # the triangle inequality, which errs on the safe side
            squares = jnp.sum(added.real**2 + added.imag**2, axis=2) / 2
            return central, limit - jnp.sqrt(squares.max(axis=1) + 1e-30).sum(axis=0)
        count = len(self.vertices)
        offsets = jnp.concatenate(list(central.offset + added[0]), axis=1)
        return MomentMap(jnp.tile(central.blocks, (1, count, 1)), offsets), jnp.tile(limit, count)

    def lost_power(self, force: MomentMap) -> Pieces:
        added = self.deviations("velocity")
        slopes, intercepts = _mean_product(force, added)
        return Pieces(-slopes, -intercepts, jnp.zeros(()))

    def added_cost(
        self, signal: Signal | str, central: MomentMap, weight: Float[Array, " column"]
    ) -> Pieces:
        by_group = self.forecast.sensitivity_to_errors(signal, self.separate)
        added = self.vertices[None, :, :, None] * by_group[:, None]
        slopes, intercepts = _mean_product(central, 2 * weight * added)
        own = jnp.sum(weight * (added.real**2 + added.imag**2), axis=(2, 3)) / 2
        if len(by_group) == 1:
            return Pieces(slopes, intercepts + own, jnp.zeros(()))
        # Two devices' errors also add a cost together. Taking the worst of each pair by itself
        # keeps the groups apart, and errs on the safe side.
        overlap = jnp.einsum("gpk,k,hpk->ghp", by_group.conj(), weight, by_group)
        pairs = jnp.einsum("vp,ghp,wp->ghvw", self.vertices.conj(), overlap, self.vertices).real / 2
        mutual = jnp.sum(pairs.max(axis=(2, 3)) * (1 - jnp.eye(len(by_group))))
        return Pieces(slopes, intercepts + own, mutual)

    def lost_to_machine(self, maps: Callable[[str], MomentMap]) -> Pieces:
        """What each vertex takes from the delivered power, given the maps of the signals."""
        pieces = self.lost_power(maps("force"))
        for signal, weight in self.forecast.quadratic_losses:
            if not _is_force(signal):
                pieces = jax.tree.map(
                    jnp.add, pieces, self.added_cost(signal, maps(signal), weight)
                )
        return pieces

    def least_gain(self, response: Response) -> Float[Array, ""]:
        """The least power that any error adds to a response, under its PTO force."""

        def fixed(signal: str) -> MomentMap:
            phasors = read(signal, response)
            return MomentMap(phasors[..., None][..., :0], phasors)

        lost = self.lost_to_machine(fixed)
        return -lost.intercepts.max(axis=1).sum() - lost.constant


def _is_force(signal: Signal | str) -> bool:
    """No error changes it."""
    return isinstance(signal, str) and signal in ("force", "array_force")


def _mean_product(signal: MomentMap, other: _Deviations) -> tuple[Array, Array]:
    """The slopes and intercepts of the mean of `signal` times `other`."""
    slopes = jnp.einsum("pki,gvpk->gvpi", signal.blocks.conj(), other) / 2
    return slopes, jnp.sum(signal.offset.conj() * other, axis=(2, 3)).real / 2
