"""What coefficients were computed for, as far as their source says."""

import dataclasses
from collections.abc import Sequence


@dataclasses.dataclass(frozen=True)
class Context:
    """The water and the hulls behind a set of coefficients. Checks use it; the physics does not.

    Args:
        depth: The water's depth in m. By default it is unknown.
        density: The water's density in kg/m³. By default it is unknown.
        motions: What each degree of freedom is, such as "heave". By default that is unknown.
        drafts: For each degree of freedom, the draft of its hull in m. By default it is unknown.
    """

    # These numbers do not count when JAX compares two structures. So the coefficients of different
    # hulls still stack for `vmap`, and share their compiled code.
    depth: float | None = dataclasses.field(default=None, compare=False)
    density: float | None = dataclasses.field(default=None, compare=False)
    motions: tuple[str, ...] = ()
    drafts: tuple[float, ...] = dataclasses.field(default=(), compare=False)

    @classmethod
    def joined(cls, devices: Sequence["Context"]) -> "Context":
        """The context of an array of these devices, which share their water.

        Args:
            devices: Each one's context, in the order of the layout.
        """

        def listed(name: str) -> tuple:
            parts = [getattr(device, name) for device in devices]
            return sum(parts, ()) if all(parts) else ()

        return cls(devices[0].depth, devices[0].density, listed("motions"), listed("drafts"))
