"""Limits on motion and force: short for the most usual bounds."""

from typing import Any

import equinox as eqx
from jaxtyping import Array, Float

from .._arrays import for_each_device
from .._keys import Converted, check_keys, documents_keys, keys_of, parameter
from .._kinds import PositiveOrInfinite, each
from .._signals import Signals
from ._terms import AbstractTerm, Bound, RmsBound

_Limit = Float[Array, "#device"] | None


def _limit(name: str, meaning: str, unit: str) -> Any:
    kind = each(PositiveOrInfinite)
    return parameter(f"limits.{name}", kind, meaning, unit, default=None, otherwise="no limit")


@documents_keys
class Limits(eqx.Module):
    """The largest magnitudes allowed at the PTOs.

    Each is one number, or one for each PTO, where `inf` lifts that PTO's. On a hinge they are in
    rad and N·m.

    Example:
        >>> import wecjax
        >>> [term.name for term in wecjax.Limits(position=2.0, force=1e6).terms()]
        ['position', 'force']
    """

    position: Converted[_Limit] = _limit("position", "The stroke, either way from rest.", "m")
    velocity: Converted[_Limit] = _limit("velocity", "The largest speed.", "m/s")
    force: Converted[_Limit] = _limit("force", "The largest force, either way.", "N")
    rms_force: Converted[_Limit] = _limit(
        "rms_force", "The largest root mean square of the force.", "N"
    )

    def __check_init__(self) -> None:
        check_keys(self)

    def given(self) -> dict[str, Float[Array, "#device"]]:
        """The limits that are set, by name."""
        limits = {name: getattr(self, name) for name in keys_of(self)}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def terms(self) -> tuple[AbstractTerm, ...]:
        """The bounds that these limits are short for, under the same names."""
        return tuple(
            RmsBound(name.removeprefix("rms_"), limit)
            if name.startswith("rms_")
            else Bound(name, limit)
            for name, limit in self.given().items()
        )

    def by_device(self, devices: int) -> dict[str, Float[Array, " device"]]:
        """The limits that are set, with a value for each PTO.

        Args:
            devices: The number of PTOs.
        """
        return {
            name: for_each_device(f"limits.{name}", limit, devices)
            for name, limit in self.given().items()
        }

    def usage(self, peak: Signals, rms_force: Float[Array, " device"]) -> dict[str, Array]:
        """Each PTO's share of each limit that is set.

        Args:
            peak: The largest position, velocity and force of each PTO, in m, m/s and N.
            rms_force: Of each PTO, in N.
        """
        reached = {**peak._asdict(), "rms_force": rms_force}
        return {name: reached[name] * (1 / limit) for name, limit in self.given().items()}
