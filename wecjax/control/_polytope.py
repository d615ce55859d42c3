"""Sets of errors in the excitation force."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from .._arrays import floats
from .._errors import InputError, concrete, fails
from ..qp import analyse

_DEGREE = 7
_OUTER_VERTICES = 24
_KNOT_PHASE = 0.4  # rad of the last harmonic between knots; the spline then errs by under 1e-6
_FAINT = 0.01  # of a record's largest harmonic; a ratio of fainter ones is noise


def _complexes(value: Any) -> Complex[Array, "..."]:
    return jnp.asarray(value, dtype=complex)


def _interval(name: str, ends: Any) -> Float[Array, " 2"]:
    ends = floats(ends)
    if ends.shape != (2,) or fails(ends[0] <= ends[1]):
        raise InputError(f"{name} must be a range [low, high], with the lower end first.")
    return ends


def outer_vertices(omega: Float[ArrayLike, " harmonic"], delay: Any) -> int:
    """How many vertices an outer polytope needs for this range of delays."""
    phase = float(np.max(omega)) * float(delay[1] - delay[0])
    return max(_OUTER_VERTICES, _DEGREE + math.ceil(1.05 * phase / _KNOT_PHASE))


def spline_sites(count: int) -> tuple[Float[np.ndarray, " site"], Float[np.ndarray, "site site"]]:
    """Sites in [0, 1], and the matrix from values there to a spline's control points."""
    knots = np.pad(np.linspace(0, 1, count - _DEGREE + 1), _DEGREE, mode="edge")
    sites = np.convolve(knots[1:-1], np.ones(_DEGREE) / _DEGREE, mode="valid").clip(0, 1)
    return sites, np.linalg.inv(
        scipy.interpolate.BSpline.design_matrix(sites, knots, _DEGREE).toarray()
    )


class Polytope(eqx.Module):
    """The convex hull of errors δ. At each harmonic the true force is 1 + δ times the forecast.

    Args:
        vertices: The errors at the hull's corners: complex numbers without a unit, [vertex,
            harmonic].
        separate: Whether each device has its own error from the set. By default the array shares
            one.
    """

    vertices: Complex[Array, "vertex harmonic"] = eqx.field(converter=_complexes)
    separate: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        if self.vertices.ndim != 2 or not self.vertices.size:
            raise InputError("vertices needs a row for each vertex and a column for each harmonic.")

    @classmethod
    def from_gain(
        cls, omega: Float[ArrayLike, " harmonic"], gain: Any, *, separate: bool = False
    ) -> "Polytope":
        """The true force is the forecast times a factor within a range.

        Args:
            omega: The harmonic grid, in rad/s.
            gain: The factor's range, [low, high].
            separate: Whether each device has its own error. By default the array shares one.
        """
        return cls(jnp.outer(_interval("gain", gain) - 1, jnp.ones_like(floats(omega))), separate)

    @classmethod
    def from_delay(
        cls,
        omega: Float[ArrayLike, " harmonic"],
        delay: Any,
        *,
        samples: int | None = None,
        vertices: int | None = None,
        separate: bool = False,
    ) -> "Polytope":
        """The true force lags the forecast by a time within a range.

        A delay traces a curve, which bulges outside the hull of its samples. So this gives an outer
        polytope, the control points of a spline through that curve, which holds every delay in the
        range.

        Args:
            omega: The harmonic grid, in rad/s.
            delay: The lag's range [low, high], in s.
            samples: A number of evenly spaced delays, whose hull is then the set, as in the robust
                paper. The default is the outer polytope.
            vertices: How many the outer polytope has. The default suits the range, or is 24 under
                `jit`, where a wide range needs more.
            separate: Whether each device has its own error. By default the array shares one.
        """
        omega, (low, high) = floats(omega), _interval("delay", delay)

        def errors(sites: np.ndarray) -> Complex[Array, "site harmonic"]:
            return jnp.expm1(-1j * jnp.outer(low + (high - low) * sites, omega))

        if samples is not None:
            if samples < 2:
                raise InputError(f"samples is {samples}; the two ends of the range need 2.")
            return cls(errors(np.linspace(0, 1, samples)), separate)
        # Outside `jit`, a value that is being differentiated is still known.
        span = concrete(jax.lax.stop_gradient(omega[-1] * (high - low)))
        count = vertices or (_OUTER_VERTICES if span is None else outer_vertices(span, (0, 1)))
        covered = omega[-1] * (high - low) <= _KNOT_PHASE * (count - _DEGREE)
        if count <= _DEGREE or fails(covered):
            raise InputError(f"{count} vertices cannot enclose this range of delays. Use more.")
        sites, to_control_points = spline_sites(count)
        return cls(jnp.where(covered, to_control_points @ errors(sites), jnp.nan), separate)

    @classmethod
    def from_filters(
        cls,
        omega: Float[ArrayLike, " harmonic"],
        filters: Sequence[Callable[[Array], ArrayLike]],
        *,
        separate: bool = False,
    ) -> "Polytope":
        """One vertex for each transfer function from the forecast to the true force.

        Args:
            omega: The harmonic grid, in rad/s.
            filters: Functions H(s), which are called with s = iω.
            separate: Whether each device has its own error. By default the array shares one.
        """
        s = 1j * floats(omega)
        return cls(jnp.stack([jnp.broadcast_to(h(s), s.shape) - 1 for h in filters]), separate)

    @classmethod
    def from_records(
        cls,
        omega: Float[ArrayLike, " harmonic"],
        forecast: Float[ArrayLike, "record time"],
        true: Float[ArrayLike, "record time"],
        *,
        separate: bool = False,
    ) -> "Polytope":
        """One vertex for each pair of records, sampled evenly over one period of the grid.

        A harmonic below 1% of the forecast's largest counts as free of error.

        Args:
            omega: The harmonic grid, in rad/s.
            forecast: The forces that were expected, [record, time], in N or any other unit.
            true: The forces that came, in the same shape and unit.
            separate: Whether each device has its own error. By default the array shares one.
        """
        forecast, true = jnp.atleast_2d(floats(forecast), floats(true))
        harmonics = len(floats(omega))
        if forecast.shape != true.shape or forecast.shape[1] <= 2 * harmonics:
            raise InputError(
                f"forecast and true records need equal lengths, of over {2 * harmonics} samples."
            )
        expected, found = analyse(forecast, harmonics).T, analyse(true, harmonics).T
        clear = jnp.abs(expected) > _FAINT * jnp.abs(expected).max(axis=1, keepdims=True)
        return cls(jnp.where(clear, found / jnp.where(clear, expected, 1) - 1, 0), separate)

    def __mul__(self, other: "Polytope") -> "Polytope":
        """Both errors at once, such as a gain and a delay. `other`'s vertices vary fastest."""
        if self.separate != other.separate:
            raise InputError(
                "a common error times a separate one has exponentially many vertices. "
                "Make both common, or both separate, which contains that set."
            )
        if self.vertices.shape[1] != other.vertices.shape[1]:
            raise InputError("the two sets have different harmonics. Build both on one `omega`.")
        both = (1 + self.vertices[:, None]) * (1 + other.vertices) - 1
        return Polytope(both.reshape(-1, both.shape[-1]), self.separate)

    def scaled(self, scale: Float[ArrayLike, ""]) -> "Polytope":
        """The set shrunk or grown about the forecast.

        Args:
            scale: The factor on every error. 0 leaves only the forecast.
        """
        return Polytope(self.vertices * scale, self.separate)

    def sample(
        self, count: int, devices: int = 1, seed: Int[ArrayLike, ""] = 0
    ) -> Complex[Array, "count harmonic #device"]:
        """Random members, drawn so that they reach towards the faces and corners.

        Args:
            count: How many to draw.
            devices: How many errors each member has, if the set is `separate`. The default is 1.
            seed: Equal seeds give equal members. The default is 0.
        """
        size = len(self.vertices)
        shape = (count, devices if self.separate else 1)
        weights = jax.random.dirichlet(jax.random.key(seed), jnp.full(size, 2 / size), shape)
        return jnp.einsum("cdv,vp->cpd", weights, self.vertices)
