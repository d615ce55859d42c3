"""The array paper's QP (37), assembled from a machine's moments and the terms on its signals."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .. import moments, qp
from .._errors import InputError
from ..moments import MomentMap, QuadraticForm
from ._machine import Machine
from ._reading import Reading
from ._robust import Errors, Pieces
from ._terms import AbstractTerm, Bound

_SPLINE_ORDER = 6  # of the B-spline whose control points stand in for a strictly held signal
_FEWEST_STRICT_INSTANTS = 8  # for each harmonic; the spline then follows the signal within 1e-5
_FINE = 4  # samples of a varying level between two instants


class Collocation(NamedTuple):
    """Where the bounds hold. With a `margin` they hold between the instants too."""

    instants: int
    allowance: float = 1.0  # the share of a constant limit that the samples may reach
    margin: float | None = None  # the share of any other bound that covers the solver's tolerance


class _Rows(NamedTuple):
    """The rows of the QP that one bound adds."""

    signal: MomentMap
    lower: Float[Array, "row instant"]
    upper: Float[Array, "row instant"]
    rms_bound: Float[Array, " ball"]
    columns: int  # of the term's signal; the rows may repeat them for each vertex
    allowance: float = 1.0


def _innermost(
    level: Float[Array, "column #fine"], margin: float
) -> Float[Array, "column #instant"]:
    """The least that an upper level reaches while each control point acts, less the margin."""
    size = jnp.max(jnp.where(jnp.isfinite(level), jnp.abs(level), 0), axis=1, keepdims=True)
    if level.shape[1] > 1:
        reach = _FINE * _SPLINE_ORDER // 2
        shifted = (jnp.roll(level, shift, axis=1)[:, ::_FINE] for shift in range(-reach, reach + 1))
        level = functools.reduce(jnp.minimum, shifted)
    return level - margin * size


class ControlProblem:
    """Minimise the costs less the power, over the velocity phasors and within the bounds.

    With `errors`, that is the worst case over them, and the bounds hold for them all.
    """

    def __init__(
        self,
        machine: Machine,
        terms: Sequence[AbstractTerm],
        collocation: Collocation,
        errors: Errors | None = None,
    ) -> None:
        self.collocation, self.errors = collocation, errors
        self.machine = machine if errors is None else errors.central
        self.force = self.machine.moments("force")
        self._costs: dict[str, tuple[AbstractTerm, MomentMap, Float[Array, " column"]]] = {}
        boxes, balls = {}, {}
        for term in terms:
            signal = self.machine.moments(term.signal)
            reading = term.reading(machine.omega, signal.offset, collocation.instants)
            if reading.weight is not None:
                self._costs[term.name] = term, signal, reading.weight
            elif isinstance(term, Bound):
                boxes[term.name] = self._box(term, signal, reading)
            elif reading.rms_limit is not None:
                balls[term.name] = self._ball(term, signal, reading.rms_limit)
        self._rows = boxes | balls  # the solver wants the balls last

    def _box(self, term: Bound, signal: MomentMap, reading: Reading) -> _Rows:
        instants, allowance, margin = self.collocation
        harmonics, columns = signal.offset.shape
        widening = np.ones(harmonics)
        if margin is not None and not term.is_plain:
            if instants < _FEWEST_STRICT_INSTANTS * harmonics:
                raise InputError(
                    f"strict needs {_FEWEST_STRICT_INSTANTS * harmonics} collocation_points or "
                    f"more to hold {term.name}. Raise them, or leave them out."
                )
            # A spline lies within its control points, which are these samples.
            widening = np.sinc(np.arange(1, harmonics + 1) / instants) ** -_SPLINE_ORDER
            signal = MomentMap(
                signal.blocks * widening[:, None, None], signal.offset * widening[:, None]
            )
            reading = term.reading(self.machine.omega, signal.offset, _FINE * instants)
        assert reading.lower is not None and reading.upper is not None
        if term.is_plain:
            lower, upper = allowance * reading.lower, allowance * reading.upper
        elif margin is None:
            lower, upper = reading.lower, reading.upper
        else:
            lower, upper = -_innermost(-reading.lower, margin), _innermost(reading.upper, margin)
        if self.errors is not None:
            least, most = self.errors.extremes(term.signal, instants, widening)
            lower, upper = lower - least, upper - most
        lower, upper = (jnp.broadcast_to(side, (columns, instants)) for side in (lower, upper))
        return _Rows(signal, lower, upper, jnp.zeros(0), columns, allowance if term.is_plain else 1)

    def _ball(self, term: AbstractTerm, signal: MomentMap, limit: Float[Array, " column"]) -> _Rows:
        columns = len(limit)
        if self.errors is not None:
            signal, limit = self.errors.within_rms(term.signal, signal, limit)
        free = jnp.full((len(limit), self.collocation.instants), jnp.inf)
        return _Rows(signal, -free, free, limit, columns)

    def _objective(self) -> QuadraticForm:
        forms = [jax.tree.map(jnp.negative, moments.mean_power(self.force))]
        if self.machine.loss is not None:
            forms.append(moments.mean_square(self.force, self.machine.loss))
        forms += [moments.mean_square(signal, weight) for _, signal, weight in self._costs.values()]
        return jax.tree.map(lambda *parts: functools.reduce(jnp.add, parts), *forms)

    def _pieces(self) -> Pieces:
        if self.errors is None:
            slopes = jnp.zeros((0, 1, *self.force.offset.shape), self.force.offset.dtype)
            return Pieces(slopes, jnp.zeros((0, 1)), jnp.zeros(()))
        pieces = self.errors.lost_power(self.force)
        for term, signal, weight in self._costs.values():
            added = self.errors.added_cost(term.signal, signal, weight)
            pieces = jax.tree.map(jnp.add, pieces, added)
        return pieces

    def posed(self) -> qp.HarmonicQP:
        objective, pieces = self._objective(), self._pieces()
        # An empty first part lets a problem have no bounds at all.
        no_signal = MomentMap(self.force.blocks[:, :0], self.force.offset[:, :0])
        no_level = jnp.zeros((0, self.collocation.instants))
        rows = [_Rows(no_signal, no_level, no_level, jnp.zeros(0), 0), *self._rows.values()]
        return qp.HarmonicQP(
            hessian=objective.hessian,
            linear=objective.linear,
            signal_map=jnp.concatenate([part.signal.blocks for part in rows], axis=1),
            signal_offset=jnp.concatenate([part.signal.offset for part in rows], axis=1),
            lower=jnp.concatenate([part.lower for part in rows]),
            upper=jnp.concatenate([part.upper for part in rows]),
            slopes=pieces.slopes,
            intercepts=pieces.intercepts,
            rms_bound=jnp.concatenate([part.rms_bound for part in rows]),
            constant=objective.constant + pieces.constant,
        )

    def prices(self, solution: qp.Solution) -> dict[str, Float[Array, " column"]]:
        """The objective's gain for each unit that a bound widens, or that a cost's weight falls."""
        prices, start = {}, 0
        for name, rows in self._rows.items():
            own = solution.prices[start : start + len(rows.lower)]
            prices[name] = rows.allowance * own.reshape(-1, rows.columns).sum(axis=0)
            start += len(rows.lower)
        for name, (term, signal, weight) in self._costs.items():
            cost = functools.partial(self._worst_cost, term, signal, solution)
            prices[name] = jax.grad(cost)(weight)
        return prices

    def _worst_cost(
        self, term: AbstractTerm, signal: MomentMap, solution: qp.Solution, weight: Array
    ) -> Float[Array, ""]:
        """One cost at the optimum, under the mix of errors that the optimum answers."""
        phasors: Complex[Array, "harmonic column"] = signal(solution.x)
        cost = jnp.sum(weight * (phasors.real**2 + phasors.imag**2)) / 2
        if self.errors is None:
            return cost
        added = self.errors.added_cost(term.signal, signal, weight)
        at_vertices = jnp.sum(added.slopes.conj() * solution.x, axis=(2, 3)).real + added.intercepts
        return cost + jnp.sum(solution.iterate.weights * at_vertices) + added.constant
