"""Vertical cylinders by eigenfunction expansions, which use no panels and no Green function."""

import numpy as np
from scipy import optimize, special

RHO, G = 1025.0, 9.81


def _outer_modes(omega, depth, count):
    """Each μ of cos μ(z + h) outside the hull, the first imaginary, and ∫cos² over the depth."""
    surface = omega**2 * depth / G
    kh = optimize.brentq(lambda x: x * np.tanh(x) - surface, 1e-9, surface + 2, xtol=1e-14)
    roots = turns = np.pi * np.arange(1, count)
    for _ in range(60):
        roots = turns - np.arctan(surface / roots)
    mu = np.append(1j * kh, roots) / depth
    return mu, depth / 2 * (1 + np.sinc(2 * mu * depth / np.pi))


def heaving_cylinder(radius, draft, depth, omega, terms=60):
    """The added mass and damping in heave, by matching the flows beside and under the hull."""
    gap, area = depth - draft, np.pi * radius**2
    mu, norms = _outer_modes(omega, depth, round(terms * depth / gap))
    outer_slope = -mu * special.kve(1, mu * radius) / special.kve(0, mu * radius)
    n = np.arange(terms)
    lam, sign = n * np.pi / gap, (-1.0) ** n
    inner_slope = lam * special.ive(1, lam * radius) / special.ive(0, lam * radius)
    overlap = gap / 2 * sum(np.sinc((mu + s * lam[:, None]) * gap / np.pi) for s in (1, -1))

    # Under the hull, ((z + h)² − r²/2) / 2·gap follows its unit velocity.
    forced = np.append(gap**2 / 6 - radius**2 / 4, sign[1:] / lam[1:] ** 2)
    outflow = -radius / (2 * gap) * overlap[0]
    to_potential = overlap / (outer_slope * norms)
    matrix = np.diag(np.where(n, gap / 2, gap)) - to_potential @ overlap.T * inner_slope
    inner = np.linalg.solve(matrix, to_potential @ outflow - forced)

    on_keel = np.append(area, 2 * np.pi * radius * (sign * inner_slope)[1:] / lam[1:] ** 2)
    integral = area * (gap / 2 - radius**2 / (8 * gap)) + on_keel @ inner
    return RHO * integral.real, -RHO * omega * integral.imag


def force_on_a_pile(radius, depth, omega):
    """MacCamy and Fuchs's surge force on a cylinder that stands on the bed, per unit amplitude."""
    k = _outer_modes(omega, depth, 1)[0][0].imag
    return 4 * RHO * G * np.tanh(k * depth) / (k**2 * abs(special.h1vp(1, k * radius)))
