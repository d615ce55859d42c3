"""A rough model of the array, for searching layouts: the travelling wave, in its lowest orders."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._arrays import like
from .._linalg import solve_in_turn
from ..waves import GRAVITY
from ._coupling import Hulls, alone, point_absorber, scattering
from ._interaction import Interaction
from ._operators import Fleet
from ._pairs import Modes, Pairs
from ._stacked import Sorting, stacked

_MODELS = {
    "full": functools.partial(scattering, solve=solve_in_turn),
    "point_absorber": point_absorber,
    "none": alone,
}
_FELT = 0.1  # an order is kept if some motion takes this share of its squared force from it
_TERMS = 8  # of the Bessel functions' series, and more for higher orders


def _highest_felt_order(hulls: Hulls) -> int:
    scale = hulls.modes.scale[:, None, None, :1] ** abs(hulls.orders)
    felt = np.sum(np.abs(hulls.ambient[:, :, hulls.rank :] * scale) ** 2, axis=0)
    strong = np.any(felt > _FELT * felt.sum(axis=-1, keepdims=True), axis=(0, 1))
    return int(np.abs(hulls.orders[strong]).max(initial=0))


def _reduced(hulls: Hulls, order: int, scatters: bool) -> Hulls:
    """Each order of the travelling wave becomes a channel of its own. The arrays are NumPy's."""
    low, rank = slice(hulls.order - order, hulls.order + order + 1), hulls.rank
    emission, reception = hulls.emission[:, :, 0, low], hulls.reception[:, :, :, 0, low]
    orders = np.eye(2 * order + 1)[: (2 * order + 1) * scatters]

    def received(by_channel: Any) -> Any:
        outgoing = orders @ emission[..., :rank] @ by_channel[:, :, :rank]
        return np.concatenate([outgoing, by_channel[:, :, rank:]], axis=2)

    each_order = np.broadcast_to(orders.T, (*emission.shape[:-1], len(orders)))
    emitted: Any = np.concatenate([each_order, emission[..., rank:]], axis=-1)
    radius, decay, scale = hulls.modes
    return Hulls(
        Modes(0 * radius, decay[:, :1], scale[:, :1]),
        emitted[:, :, None],
        received(reception)[:, :, :, None],
        received(hulls.ambient[..., low]),
        hulls.damping,
        hulls.counts,
    )


class Sketch(eqx.Module):
    """Its arrays have a first axis of frequencies. Take one of them before `coupled`."""

    hulls: Hulls
    omega: Float[Array, "*frequency"]
    sorting: Sorting = eqx.field(static=True)
    interaction: Interaction = eqx.field(static=True)

    @classmethod
    def of(cls, fleet: Fleet, interaction: Interaction) -> "Sketch":
        hulls = jax.device_get(eqx.filter_jit(stacked)(fleet)[1])
        # A hull scatters in the first order even if it only heaves, and that shapes the best rows.
        order = min(max(_highest_felt_order(hulls), interaction == "full"), hulls.order)
        reduced = _reduced(hulls, order, interaction == "full")
        return cls(reduced, jax.device_get(fleet.omega), Sorting.of(fleet), interaction)

    def pairs(self, positions: Float[Array, "device 2"]) -> Pairs:
        """The geometry, which all frequencies share. Here the hulls may overlap."""
        return self.sorting.pairs(positions, 1e-3, self.hulls.order, _TERMS + 3 * self.hulls.order)

    def coupled(
        self, pairs: Pairs, positions: Float[Array, "device 2"], heading: Float[Array, " direction"]
    ) -> tuple[Complex[Array, "dof dof"], Complex[Array, "dof direction"]]:
        """The impedance that the neighbours add, and the force of a unit wave at each heading."""
        hulls = self.hulls
        impedance, transfer, _ = self.sorting.undone(hulls, _MODELS[self.interaction](hulls, pairs))
        travel = positions @ jnp.stack([jnp.cos(heading), jnp.sin(heading)])
        phase = (
            hulls.modes.decay[0].imag * travel[:, None]
            + like(travel, hulls.orders)[:, None] * heading
        )
        incident = 1j * GRAVITY / self.omega * jax.lax.complex(jnp.cos(phase), -jnp.sin(phase))
        return impedance, jnp.tensordot(transfer, incident, 2)
