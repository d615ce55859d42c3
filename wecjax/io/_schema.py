"""The keys of a case file."""

import datetime
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field

from .._files import FORMAT_VERSION
from ..control import WINDOW_TOLERANCE, Scheme
from ..hydro import Interaction
from ..studies import ControllerKind, ObjectiveKind, OptimiserKind, PatternKind
from .bem import TimeConvention

_LARGEST = 1e15  # squares of anything larger overflow float32

Finite = Annotated[float, Field(allow_inf_nan=False, gt=-_LARGEST, lt=_LARGEST)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, lt=_LARGEST)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, lt=_LARGEST)]
PositiveOrInfinite = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Point = Annotated[list[Finite], Field(min_length=2, max_length=2)]


def _even_rows(rows: list[list[float]]) -> list[list[float]]:
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise ValueError("its rows must have one length.")
    return rows


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_text(value: Any) -> Any:
    return value.isoformat()[:16] if isinstance(value, datetime.date) else value


def _dotted(table: Any) -> Any:
    """TOML nests a key such as limits.force unless it is quoted; both forms mean the same."""
    if not isinstance(table, dict):
        return table
    flat = {key: value for key, value in table.items() if not isinstance(value, dict)}
    nested = {f"{k}.{n}": v for k in table.keys() - flat.keys() for n, v in table[k].items()}
    return flat | nested


_DOTTED = pydantic.BeforeValidator(_dotted)
Matrix = Annotated[list[list[Finite]], pydantic.AfterValidator(_even_rows)]
_LISTED = pydantic.BeforeValidator(_as_list)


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
    radius: Positive | None = None
    draft: Positive | None = None
    profile: list[Point] = []
    file: str = ""
    resolution: Annotated[float, Field(ge=0.1, le=4)] = 1.0
    lid: bool = True
    time_convention: TimeConvention | None = None
    length_scale: Positive | None = None
    dofs: Annotated[list[str], Field(min_length=1), _LISTED] = ["heave"]
    pivot: Annotated[list[Finite], Field(min_length=3, max_length=3)] = [0.0, 0.0, 0.0]
    viscous_damping: NonNegative | list[NonNegative] | Matrix | None = None
    mass: Positive | list[Positive] | Matrix | None = None
    stiffness: Finite | list[Finite] | Matrix | None = None
    mooring_stiffness: NonNegative | list[NonNegative] | Matrix | None = None
    pto: Annotated[list[Finite], Field(min_length=1)] | Matrix | None = None
    pto_loss: NonNegative | list[NonNegative] | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if (self.shape is None) == (self.hydro is None):
            raise ValueError("give either shape or hydro, the path of a BEM solver's output.")
        keys = {
            "hydro": ("", "radius time_convention length_scale"),
            "cylinder": ("radius draft", "resolution pivot"),
            "sphere": ("radius", "draft resolution pivot"),
            "profile": ("profile", "resolution pivot"),
            "mesh": ("file", "lid pivot"),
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
    types: list[Count] | None = None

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
    kind: Literal[
        "jonswap",
        "pierson_moskowitz",
        "bretschneider",
        "regular",
        "components",
        "spectrum",
        "elevation",
    ] = "jonswap"
    hs: NonNegative = 0.0
    tp: Positive = 1.0
    gamma: Annotated[float, Field(ge=1, le=20)] = 3.3
    seed: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    spreading: Annotated[float, Field(ge=0, le=10_000)] | None = None
    random_amplitude: bool = False
    height: NonNegative = 0.0
    period: Positive = 1.0
    file: str = ""
    time: Annotated[str, pydantic.BeforeValidator(_as_text)] | None = None
    directional: bool = True
    start: Finite | None = None
    heading_deg: Finite = 0.0
    origin: Point = [0.0, 0.0]

    @property
    def described(self) -> bool:
        """Whether this is a sea of its own, and not only the shape of a climate's."""
        return bool(self.model_fields_set & {"hs", "tp", "height", "period", "file"})

    def check(self, kind: str, whole: bool) -> None:
        random = "seed spreading random_amplitude"
        keys = {
            "jonswap": ("hs tp", f"gamma {random}"),
            "pierson_moskowitz": ("hs tp", random),
            "bretschneider": ("hs tp", random),
            "regular": ("height period", ""),
            "components": ("file", ""),
            "spectrum": ("file", "time directional seed random_amplitude"),
            "elevation": ("file", "start"),
        }
        if not whole:
            keys[kind] = "", keys[kind][1]
        self._check_variant(f'sea.kind = "{kind}"', keys, kind)


class Climate(_Section):
    scatter: str | None = None
    period: Literal["tp", "te"] | None = None
    spectra: str | None = None
    every: Count = 1
    hs: Annotated[list[NonNegative], Field(min_length=1), _LISTED] = []
    tp: Annotated[list[Positive], Field(min_length=1), _LISTED] = []
    te: Annotated[list[Positive], Field(min_length=1), _LISTED] = []
    weights: list[list[NonNegative]] | None = None
    heading_deg: Annotated[list[Finite], Field(min_length=1), _LISTED] | None = None
    heading_weights: list[NonNegative] | None = None
    max_hs: PositiveOrInfinite = float("inf")
    realisations: Annotated[int, Field(ge=1, le=10**6)] = 4
    chunk: Annotated[int, Field(ge=1, le=10**6)] | None = None
    q_factor: bool = True

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        keys = {
            "scatter": ("scatter", "period"),
            "spectra": ("spectra", "every"),
            "tp": ("hs tp", "weights"),
            "te": ("hs te", "weights"),
        }
        variant = next((key for key in keys if key in self.model_fields_set), None)
        if variant is None:
            raise ValueError("give scatter, spectra, or lists of hs and of tp or te.")
        self._check_variant(f"a climate with {variant}", keys, variant)
        if self.heading_weights and len(self.heading_weights) != len(self.heading_deg or []):
            raise ValueError("heading_weights needs one number for each of heading_deg.")
        return self


class Limits(_Section):
    position: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    velocity: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    force: PositiveOrInfinite | list[PositiveOrInfinite] | None = None
    rms_force: PositiveOrInfinite | list[PositiveOrInfinite] | None = None


class Control(_Section):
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


class Solver(_Section):
    backend: Literal["admm", "jaxopt"] = "admm"
    tolerance: Annotated[float, Field(ge=1e-10, le=1e-3)] = 1e-4
    max_iterations: Count = 50_000


class Optimize(_Section):
    variables: Annotated[list[str], Field(min_length=1), _LISTED] = ["layout.positions"]
    bounds: Annotated[dict[str, Point], _DOTTED] = {}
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


class Costs(_Section):
    energy_price: NonNegative = 0.0
    device: NonNegative = 0.0
    stroke: NonNegative = 0.0
    velocity: NonNegative = 0.0
    force: NonNegative = 0.0
    rms_force: NonNegative = 0.0
    cable: NonNegative = 0.0
    forecast: NonNegative = 0.0


class Sensitivity(_Section):
    std: Annotated[dict[str, NonNegative | list[NonNegative] | Matrix], _DOTTED] = {}


class CaseFile(_Section):
    format_version: int = FORMAT_VERSION
    device: Annotated[list[Device], Field(min_length=1), _LISTED]
    site: Site = Site()
    layout: Layout = Layout()
    sea: Sea = Sea()
    climate: Climate | None = None
    limits: Limits = Limits()
    control: Control = Control()
    uncertainty: Uncertainty | None = None
    solver: Solver = Solver()
    optimize: Optimize = Optimize()
    costs: Costs | None = None
    sensitivity: Sensitivity = Sensitivity()
    forecast: Forecast = Forecast()
    mpc: Mpc = Mpc()
    simulation: Simulation = Simulation()

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        self._check_types()
        self._check_sea()
        kinds = {self.control.kind, *self.simulation.compare}
        if self.forecast.kind == "causal" and self.control.kind in ("moment", "mpc"):
            raise ValueError('this controller cannot be causal. Set control.kind = "receding".')
        if self.uncertainty is not None and "moment" not in kinds:
            raise ValueError('[uncertainty] acts only on the plan. Set control.kind = "moment".')
        return self

    def _check_types(self) -> None:
        types, count = self.layout.types, len(self.device)
        if len({kind.shape is None for kind in self.device}) > 1:
            raise ValueError("shapes and hydro files cannot be mixed. Give every device a shape.")
        if (types is None and count > 1) or (
            types is not None and (len(types) != self.layout.devices or max(types) > count)
        ):
            raise ValueError(
                f"layout.types needs a number from 1 to {count}, that of its [[device]], for each "
                f"of the {self.layout.devices} positions."
            )

    def _check_sea(self) -> None:
        sea, climate = self.sea, self.climate
        if climate is None and "sea" not in self.model_fields_set:
            raise ValueError("the case has no waves. Add [sea] or [climate].")
        recorded = climate is not None and climate.spectra is not None
        kind = "spectrum" if recorded and not sea.described else sea.kind
        sea.check(kind, climate is None or sea.described)
        if climate is not None and kind in ("regular", "components", "elevation"):
            raise ValueError(f'sea.kind = "{kind}" cannot share a climate\'s grid. Remove it.')
