"""Capytaine's Green function, made accurate in shallow water.

In finite depth Delhommeau's method needs one smooth function of the wavenumber as a sum of
exponentials, each of which becomes four image sources. Capytaine's fits of it fail in long
waves, where the function varies on the scale of kh. Decay rates that are spread evenly in their
logarithm follow it at any kh, and leave only a linear fit.
"""

import functools
from typing import Any

import numpy as np
import scipy
from jaxtyping import Float

from ._capytaine import import_capytaine
from ._green_table import with_whole_table

_SHALLOW = 0.3  # kh; above it Capytaine's Fortran fit serves, with a third of the terms
_SLOWEST_RATE = 0.02
_RATE_RATIO = 1.6  # gives the Green function within 1e-4 / depth
_SAMPLES = 400


def _remainder(x: Float[np.ndarray, " sample"], kh: float) -> Float[np.ndarray, " sample"]:
    """The Green function's integrand at x = wavenumber × depth, less its pole and its limit."""
    tanh = np.tanh(kh)
    surface, bed = kh * tanh, np.exp(-2 * x)
    residue = (1 + tanh) ** 2 / (1 - tanh**2 + tanh / kh)
    integrand = 2 * (x + surface) / (x * (1 - bed) - surface * (1 + bed))
    return integrand - residue / (x - kh) - 2


def exponential_fit(kh: float) -> Float[np.ndarray, "2 term"]:
    """The exponents and the amplitudes of the sum, in the order that Capytaine takes them."""
    fastest = max(8.0, 6 / kh)
    count = 1 + int(np.ceil(np.log(fastest / _SLOWEST_RATE) / np.log(_RATE_RATIO)))
    rates = np.geomspace(_SLOWEST_RATE, fastest, count)
    x = np.geomspace(0.01 / fastest, 5 / _SLOWEST_RATE, _SAMPLES)
    x = x[np.abs(x / kh - 1) > 1e-3]  # the pole cancels, but not in floating point
    weight = np.sqrt(x / (1 + x))  # the samples crowd towards zero
    basis = np.exp(-np.outer(x, rates)) * weight[:, None]
    amplitudes = np.linalg.lstsq(basis, _remainder(x, kh) * weight)[0]
    return np.stack([-rates, amplitudes])


@functools.cache
def _delhommeau(precise: bool) -> Any:
    class Refitted(import_capytaine().Delhommeau):
        def find_best_exponential_decomposition(self, kh: float) -> np.ndarray:
            if precise or kh < _SHALLOW:
                return exponential_fit(kh)
            # Capytaine's default fit is randomised.
            return super().find_best_exponential_decomposition(kh, method="fortran")

    return with_whole_table(Refitted)


def green_function(
    wavenumber: float, depth: float, size: float, precise: bool = False
) -> tuple[Any, float]:
    """The Green function for a hull of this `size`, and the depth to give it.

    `precise` spends about twice the time on the longer fit at every kh.
    """
    unfelt = wavenumber * depth > 12 and depth > 6 * size
    return _delhommeau(precise), np.inf if unfelt else depth


def standing_wave(
    wavenumber: float,
    depth: float,
    points: Float[np.ndarray, "point 3"],
    sources: Float[np.ndarray, "panel 3"],
    normals: Float[np.ndarray, "panel 3"],
    areas: Float[np.ndarray, " panel"],
) -> tuple[Float[np.ndarray, "point panel"], Float[np.ndarray, "point panel"]]:
    """The imaginary parts of the single and double layers, in closed form and in exp(−iωt).

    They carry all the damping. Capytaine interpolates them, and that error is most of the
    damping of a hull whose parts radiate waves that cancel.
    """
    k, kh = wavenumber, min(wavenumber * depth, 300.0)
    weight = 2 * k / (np.tanh(kh) + kh / np.cosh(kh) ** 2)

    def profile(z: np.ndarray, reflection: int) -> np.ndarray:
        images = np.exp(k * z) + reflection * np.exp(-k * (z + 2 * depth))
        return images / (1 + np.exp(-2 * kh))

    x, y = (sources[:, axis] - points[:, axis, None] for axis in (0, 1))
    distance = np.hypot(x, y)
    outwards = (x * normals[:, 0] + y * normals[:, 1]) / np.where(distance > 0, distance, 1)
    level, slope = scipy.special.j0(k * distance), -scipy.special.j1(k * distance)
    strength = -weight / 4 * profile(points[:, 2, None], 1) * areas
    height, rise = profile(sources[:, 2], 1), profile(sources[:, 2], -1)
    derivative = k * (height * slope * outwards + rise * level * normals[:, 2])
    return strength * height * level, strength * derivative
