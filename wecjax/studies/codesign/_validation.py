"""Judging designs by what the search never saw: other seas, a finer grid, another solver."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Float

from ...control import Polytope
from ...hydro import FullArray, Progress, damping_units, repair_damping, symmetric_part
from .._batch import Jobs, Stage, Workers, fetch, measure_jobs
from .._case import Case
from .._costs import objective_of
from ._landscape import measure_of

_EMPTY = 1e-6  # of the sea's energy


@dataclasses.dataclass(frozen=True)
class Appraisal:
    """One design in unseen seas. The terms average to the mean power; a failed sea's is zero."""

    terms: Float[np.ndarray, " sea"]
    failed: int
    objective: float
    price: float  # the objective's derivative by the mean power

    @property
    def power(self) -> float:
        return float(self.terms.mean())


def _half_width(terms: np.ndarray) -> float:
    if len(terms) < 2:
        return np.nan
    return float(
        scipy.special.stdtrit(len(terms) - 1, 0.975) * np.std(terms, ddof=1) / len(terms) ** 0.5
    )


@dataclasses.dataclass(frozen=True)
class Comparison:
    """Two designs in the same unseen seas, on a grid of so many `harmonics`."""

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


def _refined(case: Case) -> Case:
    if case.finer is None:
        return case
    coarse, fine = case.device.omega, case.finer.omega
    points, uncertainty = case.collocation_points, case.uncertainty
    if uncertainty is not None and uncertainty.listed is not None:
        vertices = jax.vmap(jnp.interp, (None, None, 0))(fine, coarse, uncertainty.listed.vertices)
        uncertainty = dataclasses.replace(uncertainty, listed=Polytope(vertices))
    return dataclasses.replace(
        case,
        device=case.finer,
        uncertainty=uncertainty,
        collocation_points=points and points * len(fine) // len(coarse),
    )


def appraise(design: Case, jobs: Jobs) -> Appraisal:
    count, workers = len(jobs.seeds), Workers.of(len(jobs.seeds))
    stage, size = (
        Stage(_refined(design)),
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
    return float(design.plan_for(design.plant(water), force).mean_power)
