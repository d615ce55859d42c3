"""Seeded real machines from tank to full scale, posed for wecjax and for IPOPT."""

import dataclasses

import ipopt
import numpy as np
import scipy

import wecjax

HARMONICS, INSTANTS = 12, 96
KINDS = [
    "drag",
    "efficiency",
    "drivetrain",
    "peak_power",
    "one_way",
    "springs",
    "two_bodies",
    "array_power",
]


def _water(rng, radius, omega, count, coupled):
    """Floats of about a hemisphere's mass, whose damping follows from their force by Haskind."""
    density, wavenumber = 1025.0, omega**2 / 9.81
    stiffness = density * 9.81 * np.pi * radius**2
    mass = stiffness * radius / 9.81 * rng.uniform(0.5, 1.2)
    force = stiffness * np.exp(-wavenumber * radius * rng.uniform(0.8, 1.5))
    damping = wavenumber * omega * force**2 / (2 * density * 9.81**2)
    place = radius * rng.uniform(4, 7) * np.arange(count)
    apart = wavenumber[:, None, None] * np.abs(place[:, None] - place)
    if coupled:  # the second body lies deep beneath the first
        share, phase = np.array([1, 0.1]), np.ones((len(omega), 2))
        coupling, stiffness = np.outer(share, share), stiffness * np.diag([1, 0.1])
        mass, phase = mass * np.diag([1, rng.uniform(2, 5)]), phase * share
    else:
        coupling, phase = scipy.special.j0(apart), np.exp(-1j * wavenumber[:, None] * place)
        stiffness, mass = stiffness * np.eye(count), mass * np.eye(count)
    added = 0.5 * mass / (1 + wavenumber * radius)[:, None, None]
    excitation = wecjax.TabulatedExcitation(np.zeros(1), (force[:, None] * phase)[:, None])
    return wecjax.Hydrodynamics(
        omega, added, damping[:, None, None] * coupling, excitation, mass, stiffness
    )


def draw(seed):
    """The kind, the arguments of `optimal_control`, and the same machine for IPOPT."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    radius = np.exp(rng.uniform(np.log(0.15), np.log(10)))
    period = rng.uniform(3, 5) * radius**0.5
    omega = np.asarray(wecjax.harmonic_grid(4 * period, HARMONICS))
    waves = wecjax.Jonswap(radius * rng.uniform(0.15, 0.5), period).realise(omega, seed)
    count = {"two_bodies": 2, "array_power": 2}.get(kind, 1)
    water = _water(rng, radius, omega, count, kind == "two_bodies")
    kinematics = np.array([[1.0, -1.0]]) if kind == "two_bodies" else np.eye(count)
    viscous = rng.uniform(0.01, 0.2) * float(water.radiation_damping.max())
    pto = wecjax.PTO(kinematics if kind == "two_bodies" else None)
    arrays = wecjax.Plant(water, viscous).impedance, water.excitation_force(waves)
    peer = ipopt.Machine(
        omega,
        *map(np.asarray, arrays),
        kinematics,
        np.asarray(water.stiffness),
        {},
        INSTANTS,
        24 * HARMONICS,
    )

    # The limits lie a little beyond some damper's peaks, so that they can be held, and bind.
    velocity, force = peer.damped(peer.matched * np.exp(rng.uniform(-1, 0.7)))
    velocity = velocity @ kinematics.T
    x, v, u = (
        peer.basis(INSTANTS) @ np.vstack([phasors.real, phasors.imag])
        for phasors in (velocity / (1j * omega[:, None]), velocity, force)
    )

    def beyond(series, least=1.1, most=2.0):
        return float(np.abs(series).max() * rng.uniform(least, most))

    limits = {"position": beyond(x), "force": beyond(u)}
    parts, train = {}, {}
    if kind not in ("drivetrain", "one_way"):
        parts["drag"] = 0.5 * 1025 * np.pi * radius**2 * rng.uniform(0.2, 2, count)
    if kind in ("efficiency", "drivetrain", "two_bodies"):
        train["efficiency"] = rng.uniform(0.6, 0.95)
    if kind == "efficiency":
        limits["velocity"] = beyond(v)
    if kind == "drivetrain":
        gear, constant = np.exp(rng.uniform(0, 5)), np.exp(rng.uniform(0, 7))
        load, rate = float(peer.matched[0]), 2 * np.pi / period
        shaft, winding = load / gear**2, constant**2 / load
        train |= {
            "gear_ratio": gear,
            "torque_constant": constant / gear / 1.5**0.5,
            "resistance": winding * rng.uniform(0.02, 0.3),
            "inductance": winding / rate * rng.uniform(0, 0.1),
            "inertia": shaft / rate * rng.uniform(0, 0.1),
            "damping": shaft * rng.uniform(0, 0.1),
            "stiffness": shaft * rate * rng.uniform(-0.1, 0.1),
            "friction": beyond(u, 0.01, 0.08) / gear,
        }
        limits |= {"current": beyond(u) / constant, "voltage": beyond(v, 1.2) * constant}
    if kind == "peak_power":
        limits |= {"power": beyond(u * v, 0.5, 1.2), "reverse_power": beyond(u * v, 0.1, 1)}
    if kind == "one_way":
        limits["reverse_power"] = 0.0
    if kind == "array_power":
        limits["array_power"] = beyond(np.sum(u * v, axis=1), 0.5, 1)
    if kind == "springs":
        parts["cubic_stiffness"] = np.diag(water.stiffness) / radius**2 * rng.uniform(0, 2)
        peer.sphere = radius

    peer = dataclasses.replace(peer, limits=limits, drivetrain=train, **parts)
    if kind == "springs":
        parts["waterplane"] = wecjax.Sphere(radius).waterplane()
    drivetrain = wecjax.Drivetrain(**train) if train else None
    plant = wecjax.Plant(water, viscous, pto=pto, drivetrain=drivetrain, **parts)
    return kind, (plant, waves, wecjax.Limits(**limits)), peer


def solve(arguments, **options):
    return wecjax.optimal_control(*arguments, collocation_points=INSTANTS, **options)


def excess(plan, peer):
    """By what share the plan passes its furthest limit at the instants, from its phasors alone."""
    x, v, u = map(np.asarray, plan.sampled(peer.instants))
    series = {"position": np.abs(x), "velocity": np.abs(v), "force": np.abs(u), "power": u * v}
    series |= {"reverse_power": -u * v, "array_power": np.sum(u * v, axis=0)}
    series |= {name: np.abs(signal.sampled(peer.instants)) for name, signal in plan.signals.items()}
    return max(
        (series[name].max() - limit) / (limit or np.abs(series[name]).max())
        for name, limit in peer.limits.items()
    )
