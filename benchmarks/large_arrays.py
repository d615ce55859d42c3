"""Power and its layout gradient for large farms: beside the release, and as the farm grows."""

import numpy as np

from .release import measure, sources


def _report(label: str, found: dict) -> None:
    print(
        f"{label}: {found['power'] / 1e6:.4f} MW in {found['seconds']:.1f} s, after compiling for "
        f"{found['compiling']:.0f} s; {found['GB']:.1f} GB",
        flush=True,
    )


def run() -> None:
    now, release = (measure(sources()[name], "gradient", 100) for name in ("now", "release"))
    _report("100 devices", now)
    _report("100 devices, the release", release)
    miss = np.subtract(now["gradient"], release["gradient"])
    print(
        f"{release['seconds'] / now['seconds']:.1f} times the release; the power differs by "
        f"{now['power'] / release['power'] - 1:+.3%}, and the gradient by "
        f"{np.linalg.norm(miss) / np.linalg.norm(release['gradient']):.2%} of its norm"
    )
    for devices in (50, 200, 500):
        _report(f"{devices} devices", measure(sources()["now"], "gradient", devices))
