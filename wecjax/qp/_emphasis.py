"""How far each instant's multiplier may move in an iteration.

A signal's penalty holds it back at every instant, though few of them bind. So those few may take
the share of their idle neighbours, within about the shortest wave's half period. The linear system
stays that of the even penalty, which makes the iteration a primal-dual one (Chambolle and Pock).
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ._problem import HarmonicQP

LEAST_SHARE = 0.01  # that an idle instant keeps
_CAUTION = 0.05  # the sharing is stable in practice, and has no proof


def emphasis(
    problem: HarmonicQP, pressed: Bool[Array, "signal instant"], idle_share: Float[Array, ""]
) -> Float[Array, "signal instant"]:
    """A factor on the penalty at each instant. With an `idle_share` of 1 they are all 1."""
    instants, dtype = problem.instants, jnp.float32
    lag = np.fft.fftfreq(instants, 1 / instants)
    window = np.sinc(2 * problem.harmonics * lag / instants) ** 2
    smoothing = np.fft.rfft(window / window.sum()).real.astype(dtype)
    claim = jnp.where(pressed, 1, idle_share).astype(dtype)
    crowding = jnp.fft.irfft(jnp.fft.rfft(claim) * smoothing, instants)
    shares = (1 - _CAUTION * (1 - idle_share)) * claim / crowding
    return shares.astype(problem.lower.dtype).at[problem.balls].set(1)
