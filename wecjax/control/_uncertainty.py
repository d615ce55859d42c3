"""An uncertainty as engineers state it, from which the polytope follows."""

import functools
import itertools
import operator

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._arrays import floats, optional_floats
from .._errors import InputError
from ._polytope import Polytope, spline_sites


class Uncertainty(eqx.Module):
    """Ranges of `gain` and `delay`, and `listed` errors, all acting at once.

    `scale` shrinks or grows the whole set about the forecast. `centre` then moves it by a gain
    and a delay. See `Polytope` for the rest.
    """

    gain: Float[Array, " 2"] | None = eqx.field(converter=optional_floats, default=None)
    delay: Float[Array, " 2"] | None = eqx.field(converter=optional_floats, default=None)
    listed: Polytope | None = None
    scale: Float[Array, ""] = eqx.field(converter=floats, default=1.0)
    centre: Float[Array, " 2"] | None = eqx.field(converter=optional_floats, default=None)
    delay_samples: int | None = eqx.field(static=True, default=None)
    delay_vertices: int | None = eqx.field(static=True, default=None)
    separate: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        if self.gain is None and self.delay is None and self.listed is None:
            raise InputError("an uncertainty needs a gain, a delay or listed errors.")

    def _factors(self, omega: Float[Array, " harmonic"]) -> dict[str, Polytope]:
        factors = {} if self.listed is None else {"listed": Polytope(self.listed.vertices)}
        if self.gain is not None:
            factors["gain"] = Polytope.from_gain(omega, self.gain)
        if self.delay is not None:
            factors["delay"] = Polytope.from_delay(
                omega, self.delay, samples=self.delay_samples, vertices=self.delay_vertices
            )
        return factors

    def polytope(self, omega: Float[Array, " harmonic"]) -> Polytope:
        product = functools.reduce(operator.mul, self._factors(omega).values())
        vertices = product.vertices * self.scale
        if self.centre is not None:
            vertices = (1 + vertices) * self.centre[0] * jnp.exp(-1j * omega * self.centre[1]) - 1
        return Polytope(vertices, self.separate)

    def labels(self, omega: Float[Array, " harmonic"]) -> list[dict[str, float]]:
        """Each vertex's gain, delay and number in the list, before scaling.

        An outer vertex is labelled with the delay that it lies beside.
        """
        counts = {name: len(factor.vertices) for name, factor in self._factors(omega).items()}
        values = {"listed": 1 + np.arange(counts.get("listed", 0)), "gain": np.asarray(self.gain)}
        if self.delay is not None:
            count = counts["delay"]
            sites = np.linspace(0, 1, count) if self.delay_samples else spline_sites(count)[0]
            values["delay"] = np.interp(sites, [0, 1], np.asarray(self.delay))
        combinations = itertools.product(*(values[name].tolist() for name in counts))
        return [dict(zip(counts, combination, strict=True)) for combination in combinations]
