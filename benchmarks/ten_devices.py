"""Ten devices and 100 harmonics: 2,000 unknowns and 24,000 two-sided rows."""

from .cases import cylinders, fixed_seas
from .solver import check, optimum, race


def run() -> None:
    cases = fixed_seas(cylinders(10, 100), 10)
    optima = [optimum(case) for case in cases]
    check(cases, optima)
    race(cases, optima, cap=60.0)
