"""The keys that steer the controller, the simulator and the studies."""

from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field

from ...control import WINDOW_TOLERANCE, Scheme
from ...studies import ControllerKind, ObjectiveKind, OptimiserKind
from ._types import (
    DOTTED,
    LISTED,
    Count,
    Finite,
    Matrix,
    NonNegative,
    Point,
    Positive,
    PositiveOrInfinite,
    Section,
)


class Limits(Section):
    position: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    velocity: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    force: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    rms_force: PositiveOrInfinite | list[PositiveOrInfinite] | None = None


class Control(Section):
    kind: ControllerKind = "moment"
    period: Positive | None = None
    harmonics: Count | None = None
    collocation_points: Count | None = None
    strict: bool = False
    in_time: bool = False
    damping: NonNegative | list[NonNegative] | None = None
    stiffness: Finite | list[Finite] = 0.0
    tracking: NonNegative = 0.0
    window: Positive | None = None
    window_harmonics: Annotated[int, Field(ge=1, le=500)] | None = None
    window_tolerance: Annotated[float, Field(ge=1e-10, le=1e-2)] = WINDOW_TOLERANCE
    sample_time: Positive | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if "stiffness" in self.model_fields_set:
            self._check_keys("stiffness", ["damping"], [])
        return self


class Forecast(Section):
    kind: Literal["perfect", "perturbed", "causal"] = "perfect"
    gain: Positive = 1.0
    delay: Finite = 0.0
    noise: NonNegative = 0.0
    sensor_noise: NonNegative = 0.0

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        keys = {
            "perfect": ("", ""),
            "perturbed": ("", "gain delay noise"),
            "causal": ("", "sensor_noise"),
        }
        self._check_variant(f'kind = "{self.kind}"', keys, self.kind)
        return self


class Mpc(Section):
    scheme: Scheme = "centralised"
    sample_time: Positive | None = None
    prediction_horizon: Annotated[int, Field(ge=1, le=10_000)] = 40
    control_horizon: Count | None = None
    force_weight: NonNegative | None = None
    motion_weight: NonNegative = 0.0
    device_weights: Positive | list[Positive] = 1.0
    slew_limit: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    relative_limit: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    mean_velocity: bool = True
    iterations: Annotated[int, Field(ge=1, le=10_000)] = 2
    tolerance: NonNegative = 1e-4


class Simulation(Section):
    duration: Positive | None = None
    settle: NonNegative | None = None
    ramp: NonNegative | None = None
    step: Positive | None = None
    drag: NonNegative | list[NonNegative] = 0.0
    end_stop: Positive | list[Positive] | None = None
    end_stop_stiffness: Positive | list[Positive] | None = None
    saturation: PositiveOrInfinite | list[PositiveOrInfinite] = float("inf")
    mooring_stiffness: NonNegative | list[NonNegative] = 0.0
    mooring_damping: NonNegative | list[NonNegative] = 0.0
    poles: Annotated[int, Field(ge=2, le=400)] | None = None
    compare: list[ControllerKind] = []

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.end_stop_stiffness is not None:
            self._check_keys("end_stop_stiffness", ["end_stop"], [])
        return self


class Uncertainty(Section):
    gain: Point | None = None
    delay: Point | None = None
    delay_samples: Annotated[int, Field(ge=2, le=10_000)] | None = None
    vertices: str | None = None
    records: str | None = None
    separate: bool = False
    scale: NonNegative = 1.0
    centre: Point | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if not self.model_fields_set & {"gain", "delay", "vertices", "records"}:
            raise ValueError("give gain, delay, vertices or records, or remove the section.")
        for key, ends in (("gain", self.gain), ("delay", self.delay)):
            if ends is not None and ends[0] > ends[1]:
                raise ValueError(f"{key} is {ends}. Put the lower end first.")
        if self.delay_samples is not None:
            self._check_keys("delay_samples", ["delay"], [])
        if self.vertices is not None:
            self._check_keys("a table of vertices", [], ["records"])
        return self


class Solver(Section):
    backend: Literal["admm", "jaxopt"] = "admm"
    tolerance: Annotated[float, Field(ge=1e-10, le=1e-3)] = 1e-4
    max_iterations: Count = 50_000


class Optimize(Section):
    variables: Annotated[list[str], Field(min_length=1), LISTED] = ["layout.positions"]
    bounds: Annotated[dict[str, Point], DOTTED] = {}
    objective: ObjectiveKind = "power"
    measure: Literal["mean", "worst_case"] = "worst_case"
    min_spacing: Positive | None = None
    boundary: Annotated[list[Point], Field(min_length=3)] | None = None
    exclusions: list[Annotated[list[Point], Field(min_length=3)]] = []
    min_power: Positive | None = None
    optimiser: OptimiserKind = "novograd"
    steps: Annotated[int, Field(ge=1, le=100_000)] = 60
    step_size: Positive | None = None
    batch: Annotated[int, Field(ge=1, le=1000)] = 4
    starts: Annotated[int, Field(ge=1, le=1000)] = 1
    finish: Annotated[int, Field(ge=0, le=1000)] = 10
    sample: Annotated[int, Field(ge=1, le=1000)] = 16
    validation: Annotated[int, Field(ge=2, le=10_000)] = 16
    full_array: bool = False
    sequential: bool = False

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self.bounds.keys() - set(self.variables)):
            raise ValueError(f"bounds has {key}, which is not among the variables. Remove it.")
        return self


class Costs(Section):
    energy_price: NonNegative = 0.0
    device: NonNegative = 0.0
    stroke: NonNegative = 0.0
    velocity: NonNegative = 0.0
    force: NonNegative = 0.0
    rms_force: NonNegative = 0.0
    cable: NonNegative = 0.0
    forecast: NonNegative = 0.0


class Sensitivity(Section):
    std: Annotated[dict[str, NonNegative | list[NonNegative] | Matrix], DOTTED] = {}
