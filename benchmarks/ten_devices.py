"""Ten devices and 100 harmonics: 2,000 unknowns and 24,000 two-sided rows."""

from .cases import cylinders, fixed_seas
from .solver import optimum, own_times, race


def run() -> None:
    cases = fixed_seas(cylinders(10, 100), 10)
    optima = [optimum(case) for case in cases]
    race(cases, optima, own_times(cases, optima, repeats=3), cap=60.0)
