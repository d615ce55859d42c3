"""Seeded random control problems, on closed-form point-absorber hydrodynamics."""

import jax.numpy as jnp
import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import j0, y0

from wecjax.hydro import Hydrodynamics, Plant, TabulatedExcitation
from wecjax.waves import Jonswap, RegularWave, harmonic_grid

RHO, G = 1025.0, 9.81


def buoys(omega, positions, radius):
    """Heaving buoys in deep water, whose damping and excitation obey Haskind's relation."""
    k, count = omega**2 / G, len(positions)
    stiffness, mass = RHO * G * np.pi * radius**2, RHO * np.pi * radius**3
    force = stiffness * np.exp(-k * radius) / np.sqrt(1 + 2 * k * radius)
    damping = (omega * k * force**2 / (2 * RHO * G**2))[:, None, None]
    kd, identity = k[:, None, None] * cdist(positions, positions), np.eye(count)
    coupling = -damping * y0(kd + identity) * (1 - identity) / omega[:, None, None]
    arrival = np.exp(-1j * np.outer(k, positions[:, 0]))
    return Hydrodynamics(
        omega=jnp.asarray(omega),
        added_mass=jnp.asarray(0.6 * mass * identity + coupling),
        radiation_damping=jnp.asarray(damping * j0(kd)),
        excitation=TabulatedExcitation(
            jnp.zeros(1), jnp.asarray(force[:, None] * arrival)[:, None]
        ),
        mass=jnp.asarray(mass * identity),
        stiffness=jnp.asarray(stiffness * identity),
    )


def random_case(seed, devices, harmonics):
    """A plant, waves and limits, from a 1:100 tank to full scale and from calm to storm."""
    rng = np.random.default_rng([seed, devices, harmonics])

    def between(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    scale = rng.choice([1.0, between(0.01, 1.0)])
    radius, tp, hs = between(2, 6) * scale, between(6, 14) * scale**0.5, between(0.05, 9) * scale
    cells = rng.choice(16, devices, replace=False)
    positions = (np.c_[cells % 4, cells // 4] + rng.uniform(0, 0.3, (devices, 2))) * 6 * radius
    omega = harmonic_grid(tp * max(1, round(harmonics / 3)), harmonics)
    sea = RegularWave(hs, tp) if harmonics < 5 else Jonswap(hs, tp, random_amplitude=seed % 2 == 1)
    hydrodynamics = buoys(omega, positions, radius)
    spring = float(hydrodynamics.stiffness[0, 0])
    typical = {
        "position": 0.5 * radius,
        "velocity": 3 * radius / tp,
        "force": 0.5 * spring * radius,
    }
    limits = {
        name: size * between(0.25, 3) * between(0.8, 1.25, devices)
        for name, size in typical.items()
    }
    for limit in limits.values():
        limit[rng.random(devices) < rng.choice([0, 0, 0.3, 1])] = np.inf
    viscous = spring * tp * between(1e-4, 2e-2) * (rng.random() > 0.3)
    return Plant(hydrodynamics, viscous), sea.realise(omega, seed), limits
