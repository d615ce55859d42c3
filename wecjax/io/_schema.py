"""The keys of a case file."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field

from ..control import WINDOW_TOLERANCE, Scheme
from ..hydro import Interaction
from ..studies import ControllerKind, PatternKind
from ._files import FORMAT_VERSION

_LARGEST = 1e15  # squares of anything larger overflow float32

Finite = Annotated[float, Field(allow_inf_nan=False, gt=-_LARGEST, lt=_LARGEST)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, lt=_LARGEST)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, lt=_LARGEST)]
PositiveOrInfinite = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Point = Annotated[list[Finite], Field(min_length=2, max_length=2)]


class _Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", strict=True)

    def _check_keys(self, user: str, needed: Collection[str], barred: Collection[str]) -> None:
        for key in needed:
            if key not in self.model_fields_set:
                raise ValueError(f"{user} needs the key {key}. Add it.")
        for key in sorted(self.model_fields_set & set(barred)):
            raise ValueError(f"{key} does not apply to {user}. Remove it.")

    def _check_variant(self, user: str, keys: dict[str, tuple[str, str]], variant: str) -> None:
        """`keys` gives each variant's required and optional keys; the others' are barred."""
        needed, optional = (text.split() for text in keys[variant])
        specific = {key for pair in keys.values() for key in " ".join(pair).split()}
        self._check_keys(user, needed, specific - {*needed, *optional})


class Device(_Section):
    shape: Literal["cylinder", "sphere", "profile", "mesh"] | None = None
    hydro: str | None = None
    radius: Positive = 1.0
    draft: Positive | None = None
    profile: list[Point] = []
    file: str = ""
    resolution: Annotated[float, Field(ge=0.1, le=4)] = 1.0
    lid: bool = True
    dofs: list[str] = ["heave"]
    viscous_damping: NonNegative | list[NonNegative] = 0.0
    mass: Positive | list[Positive] | None = None
    stiffness: NonNegative | list[NonNegative] | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if (self.shape is None) == (self.hydro is None):
            raise ValueError("give either shape or hydro, the path of a Capytaine file.")
        if len(self.dofs) != 1:
            raise ValueError('dofs must name one degree of freedom, such as ["heave"].')
        keys = {
            "hydro": ("", ""),
            "cylinder": ("radius draft", "resolution"),
            "sphere": ("radius", "draft resolution"),
            "profile": ("profile", "resolution"),
            "mesh": ("file", "lid"),
        }
        user = f'shape = "{self.shape}"' if self.shape else "a hydro file"
        self._check_variant(user, keys, self.shape or "hydro")
        return self


class Site(_Section):
    depth: PositiveOrInfinite = float("inf")
    density: Positive = 1025.0


class Layout(_Section):
    positions: Annotated[list[Point], Field(min_length=1)] = [[0.0, 0.0]]
    pattern: PatternKind | None = None
    count: Count = 1
    spacing: Positive = 1.0
    rotation_deg: Finite = 0.0
    interaction: Interaction = "full"

    @property
    def devices(self) -> int:
        return self.count if self.pattern else len(self.positions)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        keys = {"pattern": ("count spacing", "rotation_deg"), "free": ("", "positions")}
        user = "a pattern" if self.pattern else "a layout without a pattern"
        self._check_variant(user, keys, "pattern" if self.pattern else "free")
        return self


class Sea(_Section):
    kind: Literal["jonswap", "pierson_moskowitz", "bretschneider", "regular", "components"]
    hs: NonNegative = 0.0
    tp: Positive = 1.0
    gamma: Annotated[float, Field(ge=1, le=20)] = 3.3
    seed: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    spreading: Annotated[float, Field(ge=0, le=10_000)] | None = None
    random_amplitude: bool = False
    height: NonNegative = 0.0
    period: Positive = 1.0
    file: str = ""
    heading_deg: Finite = 0.0

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        random = "seed spreading random_amplitude"
        keys = {
            "jonswap": ("hs tp", f"gamma {random}"),
            "pierson_moskowitz": ("hs tp", random),
            "bretschneider": ("hs tp", random),
            "regular": ("height period", ""),
            "components": ("file", ""),
        }
        self._check_variant(f'kind = "{self.kind}"', keys, self.kind)
        return self


class Limits(_Section):
    position: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    velocity: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    force: PositiveOrInfinite | list[PositiveOrInfinite] | None = None


class Control(_Section):
    kind: ControllerKind = "moment"
    period: Positive | None = None
    harmonics: Count | None = None
    collocation_points: Count | None = None
    strict: bool = False
    tracking: NonNegative = 0.0
    window: Positive | None = None
    window_harmonics: Annotated[int, Field(ge=1, le=500)] | None = None
    window_tolerance: Annotated[float, Field(ge=1e-10, le=1e-2)] = WINDOW_TOLERANCE
    sample_time: Positive | None = None


class Forecast(_Section):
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


class Mpc(_Section):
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


class Simulation(_Section):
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


class Uncertainty(_Section):
    gain: Point | None = None
    delay: Point | None = None
    delay_samples: Annotated[int, Field(ge=2, le=10_000)] | None = None
    vertices: str | None = None
    records: str | None = None
    separate: bool = False
    scale: NonNegative = 1.0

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


class Solver(_Section):
    backend: Literal["admm", "jaxopt"] = "admm"
    tolerance: Annotated[float, Field(ge=1e-10, le=1e-3)] = 1e-4
    max_iterations: Count = 50_000


class Optimize(_Section):
    variables: list[Literal["layout.positions", "layout.spacing"]] = ["layout.positions"]
    min_spacing: Positive | None = None
    boundary: Annotated[list[Point], Field(min_length=3)] | None = None
    steps: Annotated[int, Field(ge=1, le=100_000)] = 60
    step_size: Positive | None = None
    batch: Annotated[int, Field(ge=1, le=1000)] = 4
    validation: Annotated[int, Field(ge=2, le=10_000)] = 16

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.variables) != 1:
            raise ValueError('variables must be ["layout.positions"] or ["layout.spacing"].')
        return self


class CaseFile(_Section):
    format_version: int = FORMAT_VERSION
    device: Device
    site: Site = Site()
    layout: Layout = Layout()
    sea: Sea
    limits: Limits = Limits()
    control: Control = Control()
    uncertainty: Uncertainty | None = None
    solver: Solver = Solver()
    optimize: Optimize = Optimize()
    forecast: Forecast = Forecast()
    mpc: Mpc = Mpc()
    simulation: Simulation = Simulation()

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        kinds = {self.control.kind, *self.simulation.compare}
        if self.forecast.kind == "causal" and self.control.kind in ("moment", "mpc"):
            raise ValueError('this controller cannot be causal. Set control.kind = "receding".')
        if self.uncertainty is not None and "moment" not in kinds:
            raise ValueError('[uncertainty] acts only on the plan. Set control.kind = "moment".')
        return self
