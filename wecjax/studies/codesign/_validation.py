"""Judging designs by what the search never saw: other seas, a finer grid, another solver."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Float

from ...control import Polytope
from ...devices import Coefficients
from ...hydro import FullArray, Progress, damping_units, repair_damping, symmetric_part
from .._batch import Jobs, Stage, Workers, fetch, measure_jobs
from .._case import Case, unchecked
from .._costs import objective_of
from ._landscape import measure_of

_EMPTY = 1e-6  # of the sea's energy


@dataclasses.dataclass(frozen=True)
class Appraisal:
    """One design in unseen seas. The terms average to the mean power; a failed sea's is zero.

    Args:
        terms: Each sea's weighted power, in W.
        failed: How many seas failed.
        objective: The search's objective there, in its own unit.
        price: The objective's derivative by the mean power, for each W.
    """

    terms: Float[np.ndarray, " sea"]
    failed: int
    objective: float
    price: float

    @property
    def power(self) -> float:
        """The mean, in W."""
        return float(self.terms.mean())


def _half_width(terms: np.ndarray) -> float:
    if len(terms) < 2:
        return np.nan
    return float(
        scipy.special.stdtrit(len(terms) - 1, 0.975) * np.std(terms, ddof=1) / len(terms) ** 0.5
    )


@dataclasses.dataclass(frozen=True)
class Comparison:
    """Two designs in the same unseen seas, on one grid.

    Args:
        initial: The design that the gain is measured from.
        final: The other design.
        harmonics: Of that grid.
    """

    initial: Appraisal
    final: Appraisal
    harmonics: int

    def gain(self) -> tuple[float, float]:
        """The relative gain in mean power, and the half-width of its 95% confidence interval."""
        if not self.initial.power > 0:
            return np.nan, np.nan
        ratio = self.final.power / self.initial.power
        return ratio - 1, _half_width(
            self.final.terms - ratio * self.initial.terms
        ) / self.initial.power

    def objective_gain(self) -> tuple[float, float]:
        """The rise of the objective, in its own units, and the same half-width."""
        before, after = (side.price * side.terms for side in (self.initial, self.final))
        return self.final.objective - self.initial.objective, _half_width(after - before)


def _refined(case: Case, finer: Coefficients | None) -> Case:
    if finer is None:
        return case
    coarse, fine = case.omega, finer.omega
    points, uncertainty = case.collocation_points, case.uncertainty
    if uncertainty is not None and uncertainty.listed is not None:
        vertices = jax.vmap(jnp.interp, (None, None, 0))(fine, coarse, uncertainty.listed.vertices)
        uncertainty = dataclasses.replace(uncertainty, listed=Polytope(vertices))
    points = points and points * len(fine) // len(coarse)
    extra = case.extra_harmonics * len(fine) // len(coarse)
    grid = {"coefficients": finer, "collocation_points": points, "extra_harmonics": extra}
    return unchecked(case, uncertainty=uncertainty, **grid)


def appraise(design: Case, jobs: Jobs, finer: Coefficients | None) -> Appraisal:
    count, workers = len(jobs.seeds), Workers.of(len(jobs.seeds))
    stage, size = (
        Stage(_refined(design, finer)),
        workers.chunk(count, 16 * workers.mesh.size * workers.width),
    )
    parts = (jobs.part(start, size) for start in range(0, count, size))
    found = [
        fetch(measure_jobs(stage, p, measure_of(design), workers, False)[1].values) for p in parts
    ]
    values = np.concatenate(found)[:count]
    terms = count * jobs.weights * np.nan_to_num(values)
    objective, price = jax.value_and_grad(objective_of(design), 1)(
        design, jnp.asarray(terms.mean())
    )
    return Appraisal(terms, int(np.isnan(values).sum()), float(objective), float(price))


def full_array_power(design: Case, array: FullArray, progress: Progress | None) -> float:
    """The optimal power in the case's own sea, with Capytaine's solution of the whole array.

    Harmonics below the sea keep their values: they hold no waves, and are by far the slowest.
    """
    theory = design.hydrodynamics()
    waves = design.sea.realise(theory.omega, design.seed)
    energy = np.cumsum(np.sum(np.abs(waves.amplitude) ** 2, axis=1))
    band = slice(int(np.argmax(energy > _EMPTY * energy[-1])), None)
    felt = jax.tree.map(lambda leaf: leaf[band], waves)
    positions = np.asarray(design.positions, np.float64) - design.site.origin
    omega, headings = (np.asarray(values, np.float64) for values in (felt.omega, felt.heading))
    exact = array.hydrodynamics(positions, omega, headings, progress)
    unit = damping_units(exact.radiation_damping)
    damping = unit * repair_damping(exact.radiation_damping / unit)
    water = dataclasses.replace(
        theory,
        added_mass=theory.added_mass.at[band].set(symmetric_part(exact.added_mass)),
        radiation_damping=theory.radiation_damping.at[band].set(damping),
    )
    force = theory.excitation_force(waves).at[band].set(exact.excitation_force(felt))
    return float(
        design.plan_for(design.plant(water), force, None, theory.elevation(waves)).mean_power
    )
