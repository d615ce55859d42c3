"""The MPC paper's two floats, beside its Table 1, with its coupling and with full hydrodynamics.

The paper gives neither the float's matrices, the peak period, the weights nor the duration. The
stand-in is the floating cylinder of the paper's radius and mass. In the paper's model it has that
mass, its hydrostatic stiffness, and its radiation damping at the peak period.
"""

import dataclasses
import warnings

import numpy as np

import wecjax

OMEGA = wecjax.harmonic_grid(120, 48)
WAVES = wecjax.pierson_moskowitz(hs=12.0, tp=8.0, spreading=10.0).realise(OMEGA)  # 3 m rms
POSITIONS = np.array([[0.0, 0.0], [0.0, 90.0]])
LIMITS = wecjax.Limits(force=3e5)
SETTINGS = wecjax.MPCSettings(
    sample_time=0.02,
    prediction_horizon=60,
    control_horizon=30,
    slew_limit=4e4 / 0.02,
    relative_limit=1.2,
    mean_velocity=False,
)
DURATION, RAMP = 60.0, 4.0
# Radius: mass, then the energies in 1e7 J. The last two uncoupled ones follow from the r% column.
TABLE_1 = {
    10.0: (2.8e5, 9.7808, 9.7941, 9.5156, 8.2786),
    9.0: (2.3e5, 9.3054, 9.3248, 9.1067, 8.18),
    8.0: (1.9e5, 8.9054, 8.9241, 8.6742, 8.11),
}


def _float(radius: float) -> wecjax.DeviceOperators:
    draft = TABLE_1[radius][0] / (1025 * np.pi * radius**2)
    return wecjax.characterise(wecjax.Cylinder(radius, draft), OMEGA, closest=90.0)


def papers_floats(radius: float, positions: np.ndarray, coupling: float = 1.0) -> wecjax.Simulator:
    device = _float(radius)
    damping = np.interp(2 * np.pi / 8, OMEGA, device.radiation_damping.ravel())
    plant, radiation = wecjax.coupled_floats(
        OMEGA,
        positions,
        2 * radius * coupling**0.5,
        device.mass[0, 0],
        device.stiffness[0, 0],
        damping,
    )
    return wecjax.Simulator(plant, radiation=radiation)


def _real_floats(radius: float, positions: np.ndarray, coupled: bool) -> wecjax.Simulator:
    array = wecjax.array_hydrodynamics(_float(radius), positions, "full" if coupled else "none")
    with warnings.catch_warnings(action="ignore", category=wecjax.WecjaxWarning):
        plant = wecjax.Plant(array)
        return wecjax.Simulator(plant, radiation=wecjax.fit_radiation(plant, poles=48))


def controller(simulator: wecjax.Simulator, scheme: str) -> tuple[wecjax.Sinusoids, wecjax.MPC]:
    water = simulator.plant.hydrodynamics
    force, surface = (
        wecjax.Sinusoids(OMEGA, phasors, RAMP)
        for phasors in (water.excitation_force(WAVES), water.elevation(WAVES))
    )
    settings = dataclasses.replace(SETTINGS, scheme=scheme)
    return force, wecjax.MPC(simulator, force, LIMITS, settings, surface)


def _row(name: str, energies: list[float], note: str = "") -> None:
    distributed, centralised, decentralised, uncoupled = energies
    shares = (distributed / centralised, decentralised / centralised, distributed / uncoupled)
    cells = [f"{energy:.3f}" for energy in energies] + [f"{share - 1:+.2%}" for share in shares]
    print(f"| {name} | {' | '.join(cells)} | {note} |", flush=True)


def run() -> None:
    print(
        "Energies in 1e7 J: distributed, centralised, decentralised, uncoupled. Then the first and"
    )
    print("third against centralised, the coupling gain, and the share of steps softened.")
    for radius, (_, *published) in TABLE_1.items():
        _row(f"{radius:g} m, Table 1", published)
        for name, build in (
            ("paper's coupling", papers_floats),
            ("full hydrodynamics", _real_floats),
        ):
            coupled, apart = (build(radius, POSITIONS, felt) for felt in (True, False))
            trials = [
                (coupled, scheme) for scheme in ("distributed", "centralised", "decentralised")
            ]
            runs = [
                simulator.run(*controller(simulator, scheme), DURATION)
                for simulator, scheme in [*trials, (apart, "decentralised")]
            ]
            softened = [f"{run.softened * SETTINGS.sample_time / DURATION:.0%}" for run in runs]
            failed = sum(run.fallbacks for run in runs)
            note = f"{', '.join(softened)}; {failed} failed; fit {coupled.radiation.error:.1%}"
            _row(f"{radius:g} m, {name}", [run.energy / 1e7 for run in runs], note)
