"""The parts of a case that steer a study, and are never differentiated."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

from ..hydro import FullArray

ObjectiveKind = Literal["power", "annual_energy", "net_value", "cost_of_energy"]
OptimiserKind = Literal["novograd", "adam"]
Polygon = Sequence[Sequence[float]]


@dataclasses.dataclass(frozen=True)
class Site:
    """The water, for the waves' power, and the point to which the sea's phases refer."""

    depth: float = math.inf
    density: float = 1025.0
    origin: tuple[float, ...] = (0.0, 0.0)


@dataclasses.dataclass(frozen=True)
class Sampling:
    """How `sweep` and `annual_energy` sample a climate.

    Realisation r of state s has the seed `case.seed + s · realisations + r`. `chunk` is about
    how many seas are in hand at once; it changes no result.
    """

    realisations: int = 4
    chunk: int | None = dataclasses.field(default=None, repr=False)
    q_factor: bool = True


@dataclasses.dataclass(frozen=True)
class Variable:
    """A design variable: a key of `Case.parameters`, or a function that picks any array of a case.

    `step` is how far it moves in an early step: by that share if it stays positive by nature,
    as a limit does, and otherwise in its own units.
    """

    where: str | Callable[[Any], Any]
    bounds: tuple[float, float] | None = None
    step: float | None = None


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if hasattr(value, "__len__") else float(value)


@dataclasses.dataclass(frozen=True)
class Search:
    """What `optimize` may change, to what end, and under which rules. Lengths are in metres.

    `measure` takes one sea's `Plan`, `Motion` or `Trajectory` to a number. `objective` takes the
    case and the climate's mean of that number to what is maximised. `optimiser` may be a function
    from a schedule of step sizes to any optax optimiser. The other fields are the keys of
    [optimize] in a case file.
    """

    variables: Sequence[str | Variable] = ("layout.positions",)
    objective: ObjectiveKind | Callable[[Any, Any], Any] = "power"
    measure: Literal["mean", "worst_case"] | Callable[[Any], Any] = "worst_case"
    energy_price: float = 0.0  # for each MWh
    min_spacing: float | None = None
    boundary: Polygon | None = None
    exclusions: Sequence[Polygon] = ()
    min_power: float | None = None
    optimiser: OptimiserKind | Callable[[Any], Any] = "novograd"
    steps: int = 60
    batch: int = 4
    starts: int = 1
    finish: int = 10
    sample: int = 16
    validation: int = 16
    full_array: FullArray | None = None
    sequential: bool = False

    def __post_init__(self) -> None:
        # Tuples, because compiled code is looked up by these settings.
        listed = [self.variables] if isinstance(self.variables, str | Variable) else self.variables
        object.__setattr__(self, "variables", tuple(listed))
        object.__setattr__(self, "exclusions", _frozen(self.exclusions))
        if self.boundary is not None:
            object.__setattr__(self, "boundary", _frozen(self.boundary))
