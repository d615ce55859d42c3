"""Two searches of free positions from fixed starts, beside the release's."""

import json

from .release import measure, sources


def run() -> None:
    for devices in (5, 16):
        for name, source in sources().items():
            found = measure(source, "search", devices)
            power, seconds = found["power"] / 1e3, found["seconds"]
            line = f"{devices} devices, {name}: {power:.1f} kW in {seconds:.0f} s"
            if name == "now":
                judged = measure(sources()["release"], "judge", json.dumps(found["positions"]))
                line += f"; the release gives that layout {judged['power'] / 1e3:.1f} kW"
            print(line, flush=True)
