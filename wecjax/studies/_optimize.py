"""Layout search by projected stochastic gradient, through the optimal controller."""

import dataclasses
import itertools
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from scipy.special import stdtrit

from .._errors import InputError, warn
from ..control import Plan
from ..hydro import DeviceOperators, Hydrodynamics
from ..waves import AbstractRandomSea
from ._case import Case, solve
from ._patterns import Pattern
from ._region import Region

_MOMENTUM = 0.7
_CHECKPOINTS = 6  # layouts along the way that compete with the first one


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The two layouts' powers in realisations that the search never saw. NaN marks a failure."""

    initial: Float[np.ndarray, " realisation"]
    final: Float[np.ndarray, " realisation"]

    @property
    def solved(self) -> np.ndarray:
        return np.isfinite(self.initial + self.final)

    def gain(self) -> tuple[float, float]:
        """The relative gain in mean power, and the half-width of its 95% confidence interval."""
        initial, final = self.initial[self.solved], self.final[self.solved]
        if len(initial) < 2 or not initial.mean() > 0:
            return np.nan, np.nan
        ratio = final.mean() / initial.mean()
        error = np.std(final - ratio * initial, ddof=1) / (initial.mean() * len(initial) ** 0.5)
        return float(ratio - 1), float(stdtrit(len(initial) - 1, 0.975) * error)


@dataclasses.dataclass(frozen=True)
class Optimization:
    """The result of `optimize`. The plans are for the case's own realisation."""

    initial: Case
    initial_plan: Plan
    final: Case
    final_plan: Plan
    history: Float[np.ndarray, " step"]  # the mean power of each step's realisations
    validation: Comparison | None  # None in a sea without randomness


@eqx.filter_jit
def _powers_and_gradient(
    case: Case, value: Array, seeds: Int[Array, " seed"]
) -> tuple[Array, Array]:
    """Each realisation's power, and the gradient of their mean; failures add no gradient."""

    def hydrodynamics(value: Array) -> Hydrodynamics:
        return case.with_parameters({case.search.variable: value}).hydrodynamics()

    shared, pull_back = jax.vjp(hydrodynamics, value)

    def add_sea(total: Hydrodynamics, seed: Array) -> tuple[Hydrodynamics, Array]:
        power, gradient = jax.value_and_grad(lambda h: case.control(h, seed).worst_case_power)(
            shared
        )
        solved = jnp.isfinite(power)
        return jax.tree.map(lambda t, g: t + jnp.where(solved, g, 0), total, gradient), power

    total, powers = jax.lax.scan(add_sea, jax.tree.map(jnp.zeros_like, shared), seeds)
    return powers, pull_back(total)[0] / len(seeds)


def _powers(case: Case, seeds: range | list[int]) -> Float[np.ndarray, " seed"]:
    hydrodynamics = case.hydrodynamics()
    return np.array([case.control(hydrodynamics, seed).worst_case_power for seed in seeds])


def _projection(case: Case, device: DeviceOperators) -> Callable[[np.ndarray], np.ndarray | None]:
    """A function from a value of the search's variable to an admitted one nearby."""
    search, diameter = case.search, 2 * float(device.radius)
    min_spacing = float(device.closest) if search.min_spacing is None else search.min_spacing
    if min_spacing <= diameter:
        raise InputError(
            f"optimize.min_spacing is {min_spacing:g} m, which lets devices overlap. "
            f"Make it more than their diameter, {diameter:g} m."
        )
    region = Region(search.boundary, min_spacing)
    if search.variable == "layout.positions":
        return region.nearby
    if not isinstance(case.layout, Pattern):
        raise InputError("layout.spacing can vary only in a pattern. Give layout.pattern.")
    unit = np.asarray(case.layout.positions / case.layout.spacing, np.float64)

    def nearby(spacing: np.ndarray) -> np.ndarray | None:
        found = region.nearby_spacing(unit, float(spacing))
        return None if found is None else np.asarray(found)

    return nearby


def _admitted_start(case: Case, project: Callable, jitter: np.ndarray) -> np.ndarray:
    given = np.asarray(case.parameters()[case.search.variable], np.float64)
    start = project(given)
    start = project(given + jitter) if start is None else start
    if start is None:
        raise InputError(
            "the devices do not fit inside optimize.boundary at optimize.min_spacing, starting "
            "from this layout. Widen the boundary, lower the spacing, or start from one that fits."
        )
    if np.abs(start - given).max() > np.abs(jitter).max() / 10:
        warn(
            "the starting layout breaks optimize.boundary or optimize.min_spacing, so the "
            "search starts from a nearby one that keeps to them."
        )
    return start


def optimize(case: Case, progress: Callable[[int, int], None] | None = None) -> Optimization:
    """Move the layout as `case.search` allows, to raise the optimally controlled power.

    With uncertainty that is the worst-case power, in the history and validation too.
    Every step draws fresh realisations, so that the search cannot fit one sea's phases. If the
    starting layout does not solve, nothing moves and both plans carry its status.
    """
    import optax  # slow to import, and only this needs it

    if isinstance(case.device, Hydrodynamics):
        raise InputError(
            "device.hydro fixes the layout, so there is nothing to move. "
            "Describe the device by device.shape instead."
        )
    search, diameter = case.search, 2 * float(case.device.radius)
    project = _projection(case, case.device)
    shape = case.parameters()[search.variable].shape
    # A symmetric layout can sit on a saddle, where the gradient never breaks the symmetry.
    jitter = np.random.default_rng(case.seed).choice([-1, 1], shape) * 0.01 * diameter
    value = _admitted_start(case, project, jitter)
    initial_plan = solve(case)
    if not initial_plan.solved:
        return Optimization(case, initial_plan, case, initial_plan, np.zeros(0), None)

    random = isinstance(case.sea, AbstractRandomSea)
    batch = search.batch if random else 1
    unseen = range(case.seed + 1, case.seed + 1 + search.validation)
    fresh = itertools.count(unseen.stop)
    referees = [case.seed, *itertools.islice(fresh, 2 * batch - 1 if random else 0)]

    # NovoGrad scales the whole gradient at once. Adam's scale for each coordinate would turn
    # the step, and the projection would then stop it at the wrong place along a constraint.
    step_size = diameter / 4 if search.step_size is None else search.step_size
    rate = step_size * (1 - _MOMENTUM) * np.sqrt(value.size)
    optimiser = optax.novograd(
        optax.cosine_decay_schedule(rate, search.steps), b1=_MOMENTUM, b2=0.9, eps=1e-30
    )
    state = optimiser.init(jnp.asarray(value))
    candidates, history = [value], []
    for step in range(1, search.steps + 1):
        seeds = jnp.asarray(list(itertools.islice(fresh, batch)))
        powers, gradient = _powers_and_gradient(case, jnp.asarray(value), seeds)
        history.append(np.asarray(powers))
        update, state = optimiser.update(-gradient, state, jnp.asarray(value))
        moved = project(value + np.asarray(update) + jitter * (step == 1))
        value = value if moved is None else moved
        if (search.steps - step) % -(-search.steps // _CHECKPOINTS) == 0:
            candidates.append(value)
        if progress is not None:
            progress(step, search.steps + 1)

    layouts = [case.with_parameters({search.variable: value}) for value in candidates]
    scores = [_powers(layout, referees) for layout in layouts]
    best = max(range(len(layouts)), key=lambda i: (np.isfinite(scores[i][0]), np.nansum(scores[i])))
    final = layouts[best]
    validation = Comparison(_powers(case, unseen), _powers(final, unseen)) if random else None
    _warn_of_failures(np.array(history), validation)
    if progress is not None:
        progress(search.steps + 1, search.steps + 1)
    means = np.ma.masked_invalid(history).mean(axis=1).filled(np.nan)
    return Optimization(case, initial_plan, final, solve(final), means, validation)


def _warn_of_failures(history: np.ndarray, validation: Comparison | None) -> None:
    failed = int(np.isnan(history).sum())
    dropped = 0 if validation is None else int(np.sum(~validation.solved))
    if failed or dropped:
        warn(
            f"{failed} of {history.size} solves in the search, and {dropped} realisations in the "
            "validation, were infeasible or did not converge, and were left out. Widen the limits."
        )
