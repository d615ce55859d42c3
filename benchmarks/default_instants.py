"""The reference pentagon at the default 1,200 instants, against PIQP on the same grid."""

import dataclasses

from .cases import reference_seas
from .solver import check, meet, optimum


def run() -> None:
    cases = [dataclasses.replace(case, collocation_points=1200) for case in reference_seas(10)]
    optima = [optimum(case) for case in cases]
    check(cases, optima)
    meet("PIQP, dense", cases, optima, cap=20.0)
