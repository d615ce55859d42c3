"""Keep only the partial waves that a neighbour can feel."""

import numpy as np
import scipy
from jaxtyping import Float

from ._modes import Modes
from ._response import Response

_NEGLIGIBLE = 1e-3  # a wave's gain on the round trip to the closest neighbour


def reach(
    modes: Modes, scale: np.ndarray, radius: float, spacing: float, top: int
) -> Float[np.ndarray, "mode order"]:
    """A weight w for each wave, such that Graf's term at `spacing` is at most about wₘ wₙ."""
    m, decay = abs(np.arange(-top, top + 1)), modes.decay[:, None]
    radial = np.sqrt(np.abs(scipy.special.kve(2 * m, decay * spacing)))
    return radial * scale[:, None] ** m * np.exp(np.real(decay) * (radius - spacing / 2))


def truncate(
    responses: list[Response], reaches: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The emission, reception and ambient operators, without what no neighbour can feel."""
    outgoing, forces = map(np.array, zip(*responses, strict=True))
    dofs = forces.shape[1]
    causes = [reaches[0].size, -dofs]
    diffraction, diffracted_sea, radiated = np.split(outgoing, causes, axis=-1)
    force, sea_force, _ = np.split(forces, causes, axis=-1)
    diffraction = diffraction.reshape(*reaches.shape, *reaches.shape[1:])
    force = force.reshape(len(force), dofs, *reaches.shape[1:])
    balance = np.sqrt(weights)[..., None]  # shares each mode's weight between its two ends
    sent, received = reaches / balance, reaches * balance
    gain = np.einsum("flm,flmkn,fkn->flmkn", sent, diffraction, received)

    own = np.abs(np.einsum("flmd,flm,fdlm,flm->dflm", radiated, sent, force, received))
    own /= own.max(axis=(2, 3), keepdims=True) + 1e-12 * own.max() + np.finfo(float).tiny
    strength = np.maximum(np.abs(gain).max(axis=(3, 4)), own.max(axis=0))
    top = strength.shape[-1] // 2
    felt = np.flatnonzero(strength.max(axis=(0, 1)) > _NEGLIGIBLE)
    order = np.abs(felt - top).max(initial=0)
    kept = slice(top - order, top + order + 1)

    gain = gain[:, :, kept, :, kept]
    frequencies, *waves = gain.shape[:3]
    left, values, right = np.linalg.svd(gain.reshape(frequencies, np.prod(waves), -1))
    rank = max(1, np.sum(values > _NEGLIGIBLE, axis=1).max())
    root = np.sqrt(np.maximum(values[:, :rank], _NEGLIGIBLE))
    emission = (left[..., :rank] * root[:, None]).reshape(frequencies, *waves, rank)
    reception = (right[:, :rank] * (values[:, :rank] / root)[..., None]).reshape(
        frequencies, rank, *waves
    )
    sea = (sent[..., None] * diffracted_sea)[:, :, kept, kept].reshape(frequencies, -1, waves[1])
    ambient = left[..., :rank].conj().mT @ sea / root[..., None]
    return (
        np.concatenate([emission / sent[..., kept, None], radiated[:, :, kept]], axis=-1),
        np.concatenate([reception / received[:, None, :, kept], force[..., kept]], axis=1),
        np.concatenate([ambient, sea_force[..., kept]], axis=1),
    )
