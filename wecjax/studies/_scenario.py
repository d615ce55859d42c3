"""A case's controller, and how it runs in time."""

from typing import Literal

import equinox as eqx
from jaxtyping import Array, Float

from .._arrays import floats
from ..control import WINDOW_TOLERANCE, MPCSettings, SpringDamper
from ..hydro import DeviceOperators, Fleet, Hydrodynamics
from ..simulation import Force

ControllerKind = Literal["moment", "receding", "damping", "reactive", "mpc"]


class Forecast(eqx.Module):
    """What the controller knows of the force; by default, everything.

    The true force is `gain` times the forecast, `delay` later, and the forecast has a relative
    rms error of `noise`. A `causal` controller instead estimates it from the motion.
    """

    gain: Float[Array, ""] = eqx.field(converter=floats, default=1.0)
    delay: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    noise: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    causal: bool = eqx.field(static=True, default=False)
    sensor_noise: Float[Array, ""] = eqx.field(converter=floats, default=0.0)


class Scenario(eqx.Module):
    """How `simulate` runs a case. The defaults suit waves of about 8 s.

    `device` is the case's device on a grid that is fine and wide enough for the radiation fit,
    if the case's own grid is not. `gains` fixes the baseline controllers, which are otherwise
    tuned to each sea. With `in_time`, sweeps and searches simulate every controller, and not only
    those without a steady state.
    """

    controller: ControllerKind = eqx.field(static=True, default="moment")
    duration: float = eqx.field(static=True, default=600.0)
    settle: float = eqx.field(static=True, default=360.0)
    ramp: float = eqx.field(static=True, default=40.0)
    step: float = eqx.field(static=True, default=0.2)
    forces: tuple[Force, ...] = ()
    saturation: Float[Array, "#device"] = eqx.field(converter=floats, default=float("inf"))
    forecast: Forecast = eqx.field(default_factory=Forecast)
    tracking: Float[Array, ""] = eqx.field(converter=floats, default=0.0)
    window: float = eqx.field(static=True, default=60.0)
    window_harmonics: int = eqx.field(static=True, default=25)
    window_tolerance: float = eqx.field(static=True, default=WINDOW_TOLERANCE)
    sample_time: float = eqx.field(static=True, default=0.1)
    mpc: MPCSettings = eqx.field(default_factory=MPCSettings)
    poles: int | None = eqx.field(static=True, default=None)
    compare: tuple[ControllerKind, ...] = eqx.field(static=True, default=())
    device: DeviceOperators | Fleet | Hydrodynamics | None = None
    gains: SpringDamper | None = None
    in_time: bool = eqx.field(static=True, default=False)

    @property
    def simulated(self) -> bool:
        return self.in_time or self.controller in ("receding", "mpc")
