"""The point-absorber approximation's error in optimal power, against interaction theory."""

import dataclasses

import numpy as np

import wecjax

from .cases import cylinders

DIAMETERS, PERIODS = (2, 3, 5, 10, 20), (6.0, 8.0, 10.0)


def run() -> None:
    case = dataclasses.replace(
        cylinders(5, 50),
        limits=wecjax.Limits(position=2.0),
        climate=wecjax.Climate.from_scatter(2.0, tp=PERIODS),
        sampling=wecjax.Sampling(4, q_factor=False),
    )

    def power(diameters: int, interaction: str) -> np.ndarray:
        layout = wecjax.Pattern("polygon", 5, 8.0 * diameters)
        design = dataclasses.replace(case, layout=layout, interaction=interaction)
        return wecjax.sweep(design).power.mean(axis=1)

    print(f"| Spacing in diameters | Point absorber, at tp of {PERIODS} | No interaction |")
    for diameters in DIAMETERS:
        errors = [
            power(diameters, k) / power(diameters, "full") - 1 for k in ("point_absorber", "none")
        ]
        cells = [", ".join(f"{error:+.1%}" for error in row) for row in errors]
        print(f"| {diameters} | {' | '.join(cells)} |")
