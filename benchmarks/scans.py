"""Brute-force scans of the examples `sizing` and `caution`, to set beside `wecjax optimize`."""

import dataclasses

import equinox as eqx
import numpy as np

import wecjax

_JOULES_IN_MWH = 3.6e9


@eqx.filter_jit
def _energy(case: wecjax.Case, values: dict[str, np.ndarray]) -> tuple[wecjax.Case, float]:
    design = case.with_parameters(values)
    return design, wecjax.annual_energy(design) / _JOULES_IN_MWH


def _example(name: str, realisations: int) -> wecjax.Case:
    case = wecjax.load_case(wecjax.example_path(name))
    return dataclasses.replace(case, sampling=wecjax.Sampling(realisations))


def run() -> None:
    case, strokes = _example("sizing", 4), np.linspace(2.0, 3.0, 5)
    print(f"sizing: net value by force rating, for strokes of {strokes} m")
    for force in np.linspace(5e5, 9e5, 5):
        points = ({"limits.force": force, "limits.position": stroke} for stroke in strokes)
        found = (_energy(case, point) for point in points)
        values = [case.search.energy_price * mwh - case.costs(design) for design, mwh in found]
        print(f"{force / 1e3:.0f} kN: {np.round(values)}")

    case = _example("caution", 8)
    print("caution: simulated MWh each year, by the set's scale")
    for scale in np.linspace(0, 2, 11):
        print(f"{scale:.1f}: {_energy(case, {'uncertainty.scale': scale})[1]:.1f}")
