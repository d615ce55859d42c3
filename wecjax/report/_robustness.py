"""What robust control guarantees and costs, beside nominal control."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..control import Plan, Uncertainty, evaluate, worst_case
from ..studies import Case, solve_quietly

_BINDING_WEIGHT = 1e-3
_CURVE_POINTS = 61


class Robustness:
    """A robust `plan`, and the plan that trusts the forecast."""

    def __init__(self, case: Case, uncertainty: Uncertainty, plan: Plan) -> None:
        self.uncertainty, self.plant = uncertainty, case.plant(case.hydrodynamics())
        self.polytope = uncertainty.polytope(plan.omega)
        self.plans = {
            "robust": plan,
            "nominal": solve_quietly(dataclasses.replace(case, uncertainty=None)),
        }

    def _binding_vertices(self) -> list[dict[str, Any]]:
        labels = self.uncertainty.labels(self.plant.omega)
        weights = np.asarray(self.plans["robust"].vertex_weights)
        return [
            {
                **({"device": int(group) + 1} if self.polytope.separate else {}),
                "vertex": int(vertex) + 1,
                **labels[vertex],
                "weight": weights[group, vertex],
            }
            for group, vertex in np.argwhere(weights > _BINDING_WEIGHT)
        ]

    def _guarantee(self, plan: Plan) -> dict[str, Any]:
        power, peaks = worst_case(self.plant, plan, self.polytope)
        peak = {name: values.max() for name, values in peaks._asdict().items()}
        return {"mean_power": plan.mean_power, "worst_case_power": power, "worst_case_peak": peak}

    def summary(self) -> dict[str, Any]:
        robust, nominal = self.plans["robust"], self.plans["nominal"]
        return {
            "worst_case_peak": self._guarantee(robust)["worst_case_peak"],
            "binding_vertices": self._binding_vertices(),
            "price_of_robustness": 1 - robust.mean_power / nominal.mean_power,
            "nominal_control": self._guarantee(nominal),
        }

    def curves(self) -> dict[str, dict[str, np.ndarray]]:
        """Both plans' power against each kind of error, shared by all devices."""
        omega, errors = self.plant.omega, {}
        for name in ("gain", "delay"):
            if (ends := getattr(self.uncertainty, name)) is not None:
                axis = ends[0] + jnp.ptp(ends) * jnp.linspace(-0.25, 1.25, _CURVE_POINTS)
                factor = axis[:, None] if name == "gain" else jnp.exp(-1j * axis[:, None] * omega)
                errors[name] = axis, factor - 1
        if (listed := self.uncertainty.listed) is not None:
            errors["listed"] = 1 + jnp.arange(len(listed.vertices)), listed.vertices
        return {
            name: {
                name: np.asarray(axis),
                **{
                    kind: np.asarray(
                        evaluate(self.plant, plan, error[..., None]).device_power.sum(-1)
                    )
                    for kind, plan in self.plans.items()
                },
            }
            for name, (axis, error) in errors.items()
        }
