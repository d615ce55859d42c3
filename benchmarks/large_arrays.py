"""Power and its layout gradient for large farms: beside the release, and as the farm grows."""

import numpy as np

from .release import measure, sources


def _report(label: str, found: dict) -> None:
    print(
        f"{label}: {found['power'] / 1e6:.4f} MW in {found['seconds']:.1f} s, after compiling for "
        f"{found['compiling']:.0f} s; {found['GB']:.1f} GB",
        flush=True,
    )


def _compare(name: str, found: dict, other: dict) -> None:
    miss = np.linalg.norm(np.subtract(found["gradient"], other["gradient"]))
    print(
        f"{other['seconds'] / found['seconds']:.1f} times as fast as {name}; the power differs by "
        f"{found['power'] / other['power'] - 1:+.3%}, and the gradient by "
        f"{miss / np.linalg.norm(other['gradient']):.2%} of its norm"
    )


def run() -> None:
    now, release = (measure(sources()[name], "gradient", 100) for name in ("now", "release"))
    _report("100 devices, the release", release)
    _report("100 devices", now)
    _compare("the release", now, release)
    _report("as a search takes them", rough := measure(sources()["now"], "rough_gradient", 100))
    _compare("the default settings", rough, now)
    for devices in (50, 200, 500):
        _report(f"{devices} devices", measure(sources()["now"], "gradient", devices))
