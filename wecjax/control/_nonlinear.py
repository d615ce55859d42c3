"""The control problem of a nonlinear machine, or under bounds and costs on a `Quantity`."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .. import _linalg, nlp, qp
from .._arrays import floats
from .._errors import InputError
from .._instant import Instant
from ..moments import default_instants
from ._account import in_time
from ._laws import Scales, is_implicit, laws_of, sampled
from ._machine import Machine
from ._problem import ControlProblem
from ._terms import AbstractTerm, Bound, Cost

_FEW_PHASORS = 125  # of the velocities; with more, each start takes a second or longer
# Each start has a constant damping, over the matched one, and a first level of the barriers.
_STARTS = [(1, 1), (1, 0.3), (0.3, 3), (3, 0.3), (0.1, 3), (3, 0.03), (0.3, 0.3), (0.3, 0.003)]
# If none of those is solved, these begin with little motion, where every force is nearly linear.
_SPARE_STARTS = [(5.0, 0.03), (100.0, 0.01)]
_WARM_LEVEL = 0.02


def default_effort(machine: Machine, terms: Sequence[AbstractTerm]) -> nlp.Effort:
    """Limits on power leave optima that differ by several per cent, and other parts far less."""
    held = any(term.quantity is not None and isinstance(term, Bound) for term in terms)
    if held and machine.blocked.size <= _FEW_PHASORS:
        return nlp.Effort(len(_STARTS), 3 * len(_STARTS))
    return nlp.Effort(1, 1)


class NonlinearProblem:
    """A `ControlProblem`, completed by everything in it that is not quadratic."""

    def __init__(
        self, quadratic: ControlProblem, terms: Sequence[AbstractTerm], scales: Scales | None = None
    ) -> None:
        """By default the `scales` are those of the machine in its own sea."""
        self.quadratic, self.machine = quadratic, quadratic.machine
        self.linear_part, self.scales = quadratic.posed(), scales or Scales.of(self.machine)
        self._fixed = jax.lax.stop_gradient(self.scales)
        without_forces = (int(self.machine.has_mean), 0), (0, sum(self.machine.columns[1:]))
        self._typical = jnp.pad(self._fixed.velocity, without_forces)
        self._bounds = nlp.bounds_of(self.linear_part, nlp.as_parts(self._typical))
        self._quantities = [term for term in terms if term.quantity is not None]
        self._held = {
            t.name: self._inequality(t) for t in self._quantities if not isinstance(t, Cost)
        }

    def _values(self, term: AbstractTerm, unknowns: Array, instants: int) -> Array:
        assert term.quantity is not None
        response = self.machine.response(unknowns)
        return in_time(term.quantity.function, self.machine, response, instants)

    def _sampled(
        self, term: AbstractTerm, instants: int, then: Callable[[Array], Array]
    ) -> nlp.Sampled:
        assert term.quantity is not None
        local = isinstance(term.signal, str) and term.signal == "power"
        maps = self.quadratic.moments
        return sampled(
            term.quantity.function, self.machine, maps, instants, local, then, self._typical
        )

    def _inequality(self, term: AbstractTerm) -> tuple[nlp.Inequality, nlp.Between | nlp.Within]:
        instants, _, margin = self.quadratic.collocation
        if margin is not None and isinstance(term, Bound):
            raise InputError(
                f"strict cannot hold {term.name} between the instants, because it is not linear. "
                "Leave strict out, and raise collocation_points instead."
            )
        if not isinstance(term, Bound):
            instants = default_instants(len(self.machine.harmonics))
        typical = self._values(term, self._typical, instants)
        reading = term.reading(self.machine.harmonics, typical.T, instants)
        if reading.rms_limit is not None:
            rule = nlp.Within(reading.rms_limit[:, None])
        else:
            assert reading.lower is not None and reading.upper is not None
            rule = nlp.Between.sized(reading.lower, reading.upper, typical)
        rows = self._sampled(term, instants, lambda values: rule(values[None]))
        return nlp.Inequality(rows, averaged=isinstance(rule, nlp.Within)), rule

    def _costs(self) -> list[nlp.Sampled]:
        machine, instants, costs = self.machine, default_instants(len(self.machine.harmonics)), []
        for term in self._quantities:
            if isinstance(term, Cost):
                typical = self._values(term, self._typical, instants)
                weight = term.reading(machine.harmonics, typical.T, instants).weight
                assert weight is not None
                costs.append(
                    self._sampled(term, instants, lambda x, w=weight: (w[:, None] * x**2)[None])
                )
        if (drivetrain := machine.drivetrain) is not None and drivetrain.loss is not None:

            def loss(now: Instant) -> Array:
                return jnp.sum(drivetrain.further_loss(now, machine.columns[0]))

            costs.append(
                sampled(loss, machine, self.quadratic.moments, instants, typical=self._typical)
            )
        return costs

    def _reverse_flow(self) -> list[nlp.Inequality]:
        """The quadratic part counts all power at the efficiency. What flows back costs more."""
        machine, maps, drivetrain = self.machine, self.quadratic.moments, self.machine.drivetrain
        if drivetrain is None or drivetrain.efficiency is None:
            return []
        size, instants = self._fixed.power[:, None], default_instants(len(machine.harmonics))
        price = (1 / drivetrain.efficiency - drivetrain.efficiency)[:, None] * size
        electric = drivetrain.torque_constant is not None
        names = ("voltage", "current") if electric else ("generator_force", "velocity")
        blocks, offset = (jnp.stack(pair, axis=1) for pair in zip(*map(maps, names), strict=True))
        rows = nlp.Sampled(blocks, offset, nlp.Product(size), instants, machine.has_mean)
        return [nlp.Inequality(rows, price)]

    def _metric(self) -> Complex[Array, "harmonic device device"]:
        """The mean squares of velocity and force, each in the units of a power."""
        machine, matched = self.machine, self._fixed.matched
        by_velocity = self.quadratic.force.blocks[..., : len(matched)]
        metric = qp.adjoint(by_velocity) / matched @ by_velocity + jnp.diag(matched)
        return (
            metric.at[0].add(jnp.diag(matched) * machine.harmonics[0] ** 2 * machine.has_mean) / 2
        )

    def posed(self, further: Sequence[nlp.Inequality] = ()) -> nlp.HarmonicNLP:
        linear = self.linear_part
        held = [inequality for inequality, _ in self._held.values()]
        return nlp.HarmonicNLP(
            hessian=linear.hessian,
            linear=linear.linear,
            constant=linear.constant,
            laws=tuple(laws_of(self.machine, self.quadratic.moments, self.scales, self._typical)),
            costs=tuple(self._costs()),
            inequalities=(*self._bounds, *held, *self._reverse_flow(), *further),
            implicit=is_implicit(self.machine),
            worth=jnp.sum(self._fixed.power),
            metric=jax.lax.stop_gradient(self._metric()),
            force_size=jax.lax.stop_gradient(self.scales.force_sizes(self.machine)),
        )

    def starts(self, count: int, warm: Complex[Array, "harmonic device"] | None) -> nlp.Start:
        """Motions under constant dampers, and then the first of those with its phasors scattered.

        A `warm` start that is not zero replaces the first.
        """
        machine, mean = self.machine, int(self.machine.has_mean)
        scattered = max(count - len(_STARTS), 0)
        factors, levels = floats(_STARTS[:count] + _STARTS[:1] * scattered + _SPARE_STARTS).T
        draws = np.zeros((len(factors), *machine.blocked.shape, 2))
        shape = draws[len(_STARTS) : count].shape
        draws[len(_STARTS) : count] = np.random.default_rng(0).normal(0, 2**-0.5, shape)

        def damped(factor: Array) -> Array:
            loaded = machine.impedance[mean:] + jnp.diag(factor * self._fixed.matched)
            velocity = _linalg.solve(loaded, machine.blocked[mean:, :, None])[..., 0]
            return jnp.pad(velocity, ((mean, 0), (0, 0)))

        free = jax.lax.map(damped, factors) * jnp.asarray(
            1 + draws @ [1, 1j], machine.blocked.dtype
        )
        if warm is not None:
            free = free.at[0].set(jnp.where(jnp.any(warm != 0), warm, free[0]))
            levels = levels.at[0].set(jnp.where(jnp.any(warm != 0), _WARM_LEVEL, levels[0]))
        return nlp.Start(free, levels)

    def prices(self, solution: nlp.Solution) -> dict[str, Float[Array, " column"]]:
        by_row = [jnp.zeros(0)]
        for inequality, multipliers in zip(self._bounds, solution.multipliers, strict=False):
            rule = inequality.sampled.rule
            assert isinstance(rule, nlp.Between | nlp.Within)
            by_row.append(rule.prices(multipliers))
        prices = self.quadratic.prices(jnp.concatenate(by_row), solution.unknowns)
        later = solution.multipliers[len(self._bounds) :]
        for (name, (_, rule)), multipliers in zip(self._held.items(), later, strict=False):
            sides = 2 if isinstance(rule, nlp.Between) else 1
            prices[name] = rule.prices(multipliers.reshape(sides, -1, multipliers.shape[-1]))
        for term in self._quantities:
            if isinstance(term, Cost):
                instants = default_instants(len(self.machine.harmonics))
                prices[term.name] = jnp.mean(
                    self._values(term, solution.unknowns, instants) ** 2, axis=1
                )
        return prices
