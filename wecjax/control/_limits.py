"""Limits on motion and force."""

import dataclasses

import equinox as eqx
from jaxtyping import Array, Float

from .._arrays import for_each_device, optional_floats
from .._errors import require_positive
from .._signals import Signals

_Limit = Float[Array, "#device"] | None


class Limits(eqx.Module):
    """The largest magnitudes allowed at the PTOs, and the largest rms force.

    Each is one number, or one for each device. None means no limit, and so does `inf` for a
    single device.
    """

    position: _Limit = eqx.field(converter=optional_floats, default=None)
    velocity: _Limit = eqx.field(converter=optional_floats, default=None)
    force: _Limit = eqx.field(converter=optional_floats, default=None)
    rms_force: _Limit = eqx.field(converter=optional_floats, default=None)

    def __check_init__(self) -> None:
        for name, limit in self.given().items():
            require_positive(f"limits.{name}", limit)

    def given(self) -> dict[str, Float[Array, "#device"]]:
        limits = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def by_device(self, devices: int) -> dict[str, Float[Array, " device"]]:
        return {
            name: for_each_device(f"limits.{name}", limit, devices)
            for name, limit in self.given().items()
        }

    def usage(self, peak: Signals, rms_force: Float[Array, " device"]) -> dict[str, Array]:
        """Each device's share of each given limit."""
        reached = {**peak._asdict(), "rms_force": rms_force}
        return {name: reached[name] * (1 / limit) for name, limit in self.given().items()}
