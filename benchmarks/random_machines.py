"""Two hundred seeded machines from tank to full scale, against IPOPT's best of three starts."""

import warnings

import ipopt
import numpy as np
import random_machines

import wecjax

COUNT = 200


def _compared(seed: int) -> tuple[float, float]:
    """Our power over IPOPT's, and our largest excess over a limit; NaN unless it is solved."""
    _, arguments, peer = random_machines.draw(seed)
    plan = random_machines.solve(arguments)
    return float(plan.mean_power) / ipopt.Program(peer).best(), random_machines.excess(plan, peer)


def run() -> None:
    warnings.simplefilter("ignore", wecjax.WecjaxWarning)  # some of the seas are steep
    kinds = random_machines.KINDS
    for first, kind in enumerate(kinds):
        ratios, excess = np.array([_compared(seed) for seed in range(first, COUNT, len(kinds))]).T
        least, median, most = np.nanpercentile(ratios - 1, [0, 50, 100])
        print(
            f"{kind}: {np.isnan(excess).sum()} of {len(ratios)} unsolved; against IPOPT least "
            f"{least:+.3%}, median {median:+.3%}, most {most:+.3%}; excess {np.nanmax(excess):.0e}",
            flush=True,
        )
