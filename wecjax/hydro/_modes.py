"""The vertical modes of the free-surface Green function.

    G = −(1/2π) Σ weight · ψ(z) ψ(ζ) K₀(μR),    ψ(z) = cos μz + (ω²/gμ) sin μz

The propagating mode has μ = ik. The evanescent ones form a long series in finite depth and an
integral in deep water. Gauss quadrature for that measure stands in for either, so a few
effective modes serve at any depth.
"""

from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Complex, Float

from ..waves import GRAVITY, group_velocity, wavenumber

_TOLERANCE = 2e-3  # of the evanescent Green function, relative to its largest value
_MAX_MODES = 16
_REACH = 10.0  # modes that decay by more than exp(−reach) across the gap are dropped
_MAX_ROOTS = 4000  # beyond this many, the series is as good as the integral


class Modes(NamedTuple):
    decay: Complex[np.ndarray, " mode"]
    weight: Float[np.ndarray, " mode"]


def _evanescent_spectrum(omega: float, depth: float, gap: float) -> Modes:
    surface, highest = omega**2 / GRAVITY, _REACH / gap
    if highest * depth / np.pi > _MAX_ROOTS:
        root, step = scipy.special.roots_sh_legendre(200)
        decay = highest * root**3
        return Modes(decay, 6 / np.pi * highest * root**2 * step / (1 + (surface / decay) ** 2))
    turns = np.pi * np.arange(1, max(_MAX_MODES, int(highest * depth / np.pi)) + 2)
    decay = turns / depth
    for _ in range(40):  # a contraction onto the roots of μ tan(μh) = −ω²/g
        decay = (turns - np.arctan(surface / decay)) / depth
    return Modes(decay, 2 / (depth * (1 + (surface / decay) ** 2) - surface / decay**2))


def _gauss_rule(spectrum: Modes, gap: float, count: int) -> Modes:
    """Lanczos on the measure damped across the gap, in √μ to resolve the slow decays."""
    variable = np.sqrt(spectrum.decay)
    mass = spectrum.weight * np.exp(-spectrum.decay * gap)
    basis = [np.sqrt(mass / mass.sum())]
    while len(basis) < count:
        vector, found = variable * basis[-1], np.array(basis)
        for _ in range(2):
            vector -= (found @ vector) @ found
        basis.append(vector / np.linalg.norm(vector))
    found = np.array(basis)
    nodes, vectors = scipy.linalg.eigh((found * variable) @ found.T)
    return Modes(nodes**2, mass.sum() * vectors[0] ** 2 * np.exp(nodes**2 * gap))


def _evanescent_profile(decay: np.ndarray, omega: float, z: np.ndarray) -> tuple[np.ndarray, ...]:
    cos, sin, surface = np.cos(decay * z), np.sin(decay * z), omega**2 / GRAVITY
    return cos + surface / decay * sin, surface * cos - decay * sin


def _fewest_modes(omega: float, depth: float, draft: float, gap: float, spacing: float) -> int:
    z = np.linspace(-draft, 0, 7)[:, None]
    distance = np.array([(gap + spacing) / 2, spacing, 2 * spacing, 4 * spacing])[:, None]

    def green(modes: Modes) -> np.ndarray:
        profile, _ = _evanescent_profile(modes.decay, omega, z)
        radial = modes.weight * scipy.special.k0(modes.decay * distance)
        return np.einsum("al,bl,rl->abr", profile, profile, radial)

    spectrum = _evanescent_spectrum(omega, depth, gap)
    exact = green(spectrum)
    allowed = _TOLERANCE * max(np.abs(exact).max(), 0.1 / spacing)
    for count in range(1, _MAX_MODES):
        if np.abs(green(_gauss_rule(spectrum, gap, count)) - exact).max() <= allowed:
            return count
    return _MAX_MODES


def vertical_modes(
    omega: Float[np.ndarray, " frequency"],
    depth: float,
    radius: float,
    draft: float,
    spacing: float,
) -> list[Modes]:
    """For each frequency the propagating mode, then enough evanescent ones for two hulls
    whose centres are `spacing` apart."""
    gap = spacing - 2 * radius
    count = max(_fewest_modes(w, depth, draft, gap, spacing) for w in omega)

    def at(w: float) -> Modes:
        k = float(wavenumber(w, depth))
        rule = _gauss_rule(_evanescent_spectrum(w, depth, gap), gap, count)
        # ∫ψ² dz over the depth is c_g ω / (g k).
        weight = GRAVITY * k / (w * group_velocity(w, depth))
        return Modes(np.append(1j * k, rule.decay), np.append(weight, rule.weight))

    return [at(w) for w in omega]


def haskind_factor(omega: np.ndarray, depth: float, density: float) -> np.ndarray:
    """k / (4 ρ g c_g). Times |F|², averaged over headings, it is the radiation damping.

    Args:
        omega: The frequencies in rad/s.
        depth: The water's depth in m, which may be infinite.
        density: The water's density in kg/m³.
    """
    return wavenumber(omega, depth) / (4 * density * GRAVITY * group_velocity(omega, depth))


def vertical_profiles(
    modes: Modes, omega: float, depth: float, z: Float[np.ndarray, " point"]
) -> tuple[Float[np.ndarray, "point mode"], Float[np.ndarray, "point mode"]]:
    """ψ and its slope. The propagating mode uses exponentials that cannot overflow."""
    k, z = modes.decay[0].imag, z[:, None]
    direct, reflected = np.exp(k * z), np.exp(-k * (z + 2 * depth))
    at_surface = 1 + np.exp(-2 * k * depth)
    value, slope = _evanescent_profile(np.real(modes.decay[1:]), omega, z)
    return (
        np.hstack([(direct + reflected) / at_surface, value]),
        np.hstack([k * (direct - reflected) / at_surface, slope]),
    )
