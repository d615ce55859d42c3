"""Random bodies of revolution, and the power that they may capture."""

import numpy as np

import wecjax

KINDS = ("cylinder", "spar", "plate", "sphere", "submerged", "cone", "ring")


def draw_hull(seed):
    """A shape, one frequency, a depth and a motion. Radii run from 3 cm to 15 m."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    kind, a = KINDS[seed % len(KINDS)], spread(0.03, 15)
    draft, inner, thickness = a * spread(0.3, 3), a * rng.uniform(0.2, 0.7), a * spread(0.005, 0.1)
    keel = -draft - thickness
    shape = {
        "cylinder": wecjax.Cylinder(a, a * spread(0.05, 3)),
        "spar": wecjax.Cylinder(a, a * spread(4, 20)),
        "plate": wecjax.Profile([[a, keel], [a, -draft], [inner, -draft], [inner, a]]),
        "sphere": wecjax.Sphere(a, a * spread(0.3, 5)),
        "submerged": wecjax.Profile([[a, -draft - thickness * spread(1, 20)], [a, -draft]]),
        "cone": wecjax.Profile([[0, -draft], [a, -draft * rng.uniform(0.1, 0.8)], [inner, 0]]),
        "ring": wecjax.Profile([[inner, 0], [inner, -draft], [a, -draft], [a, 0]]),
    }[kind]
    kh = spread(0.05, 20)
    depth = max(shape.extent()[1] * spread(1.1, 10), kh * a / 4)  # so that ka is at most 4
    omega = np.sqrt(9.81 * kh / depth * np.tanh(kh))
    return shape, omega, depth, rng.choice(["heave", "heave", "surge", "pitch"])


def captured_share(device, depth, modes):
    """The best power at each frequency, over the bound of `modes` times the flux over k."""
    alone = wecjax.array_hydrodynamics(device, [[0.0, 0.0]])
    omega = np.asarray(device.omega)
    force = np.asarray(alone.excitation(np.zeros((len(omega), 1))))[:, 0]
    velocity = np.linalg.solve(np.asarray(alone.radiation_damping), force[..., None])[..., 0]
    power = np.sum(force.conj() * velocity, axis=1).real / 8
    k = wecjax.waves.wavenumber(omega, depth)
    shoaling = 1 + (2 * k * depth / np.sinh(2 * k * depth) if np.isfinite(depth) else 0)
    flux = 1025 * 9.81 / 2 * omega / (2 * k) * shoaling
    return power / (modes * flux / k)
