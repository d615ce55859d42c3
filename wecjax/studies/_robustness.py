"""What robust control guarantees and costs, beside nominal control."""

import dataclasses

import jax.numpy as jnp
import numpy as np

from ..control import Plan, Uncertainty, evaluate, worst_case
from ..hydro import Plant
from ._case import Case, unchecked

_BINDING_WEIGHT = 1e-3
_CURVE_POINTS = 61


@dataclasses.dataclass(frozen=True)
class Robustness:
    """A robust plan beside the nominal one, which trusts the forecast.

    Args:
        nominal: The optimal control without the uncertainty.
        worst_case_power: For "robust" and "nominal": the least power over the errors, in W.
        worst_case_peak: For both: the largest position, velocity and force over the errors and
            the PTOs, in m, m/s and N.
        price: The share of the power in the forecast sea that the robust plan gives up.
        binding_vertices: The errors that make the worst case, each with its weight.
        curves: For "gain", "delay" and "listed": errors of that kind under the same name, and the
            "robust" and "nominal" powers in W if all devices share each.
    """

    nominal: Plan
    worst_case_power: dict[str, float]
    worst_case_peak: dict[str, dict[str, float]]
    price: float
    binding_vertices: list[dict[str, float]]
    curves: dict[str, dict[str, np.ndarray]]


def _binding_vertices(uncertainty: Uncertainty, plan: Plan) -> list[dict[str, float]]:
    labels, weights = (
        uncertainty.labels(plan.omega[: len(plan.omega) - plan.extra_harmonics]),
        np.asarray(plan.vertex_weights),
    )
    return [
        {
            **({"device": int(group) + 1} if uncertainty.separate else {}),
            "vertex": int(vertex) + 1,
            **labels[vertex],
            "weight": float(weights[group, vertex]),
        }
        for group, vertex in np.argwhere(weights > _BINDING_WEIGHT)
    ]


def _curves(
    uncertainty: Uncertainty, plant: Plant, plans: dict[str, Plan]
) -> dict[str, dict[str, np.ndarray]]:
    errors = {}
    for name in ("gain", "delay"):
        if (ends := getattr(uncertainty, name)) is not None:
            axis = ends[0] + jnp.ptp(ends) * jnp.linspace(-0.25, 1.25, _CURVE_POINTS)
            column = axis[:, None]
            factor = column if name == "gain" else jnp.exp(-1j * column * plant.omega)
            errors[name] = axis, factor - 1
    if (listed := uncertainty.listed) is not None:
        errors["listed"] = 1 + jnp.arange(len(listed.vertices)), listed.vertices

    curves = {}
    for name, (axis, error) in errors.items():
        curves[name] = {name: np.asarray(axis)}
        for kind, plan in plans.items():
            powers = evaluate(plant, plan, error[..., None]).device_power
            curves[name][kind] = np.asarray(powers).sum(axis=-1)
    return curves


def robustness(case: Case, uncertainty: Uncertainty, plan: Plan) -> Robustness:
    """Takes one solve, that of the nominal plan."""
    hydrodynamics = case.hydrodynamics()
    plant, polytope = case.plant(hydrodynamics), uncertainty.polytope(case.omega)
    nominal = unchecked(case, uncertainty=None).control(hydrodynamics, case.seed)
    plans = {"robust": plan, "nominal": nominal}
    powers, peaks = {}, {}
    for kind, control in plans.items():
        power, peak = worst_case(plant, control, polytope)
        powers[kind] = float(power)
        peaks[kind] = {name: float(np.max(values)) for name, values in peak._asdict().items()}
    return Robustness(
        nominal=nominal,
        worst_case_power=powers,
        worst_case_peak=peaks,
        price=float(1 - plan.mean_power / nominal.mean_power),
        binding_vertices=_binding_vertices(uncertainty, plan),
        curves=_curves(uncertainty, plant, plans),
    )
