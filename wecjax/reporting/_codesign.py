"""What a search changed, and what that is worth in seas that it never saw."""

from ..studies import Comparison, Redesign
from ..waves import YEAR
from ._summary import Summary, plain, plan_summary

_OUTCOME_KEYS = ("status", "message", "mean_power", "worst_case_power")


def _design(found: Redesign, stage: str) -> Summary:
    return {"variables": found.variables[stage], "annual_cost": found.costs[stage]}


def _comparison(found: Comparison, sign: int) -> Summary:
    (gain, width), (rise, reach) = found.gain(), found.objective_gain()
    return {
        "realisations": len(found.final.terms),
        "harmonics": found.harmonics,
        "failed": found.initial.failed + found.final.failed,
        "initial_power": found.initial.power,
        "final_power": found.final.power,
        "final_annual_energy": YEAR * found.final.power,
        "gain": gain,
        "gain_interval": [gain - width, gain + width],
        "initial_objective": sign * found.initial.objective,
        "final_objective": sign * found.final.objective,
        "objective_change_interval": [sign * rise - reach, sign * rise + reach],
    }


def optimization_summary(found: Redesign) -> Summary:
    result, kind = found.search, found.search.initial.search.objective
    sign = -1 if kind == "cost_of_energy" else 1
    initial = plan_summary(found.initial) | _design(found, "initial")
    final = plan_summary(found.final) | _design(found, "final")
    summary: Summary = {
        **{key: final[key] for key in _OUTCOME_KEYS if key in final},
        "objective": kind if isinstance(kind, str) else "function",
        "initial": initial,
        "final": final,
        "history": sign * result.history.ravel(),
        "validation": result.validation and _comparison(result.validation, sign),
        "full_array_power": result.full_array_power,
        "sequential": None,
    }
    if result.sequential is not None and result.over_sequential is not None:
        summary["sequential"] = _design(found, "sequential") | _comparison(
            result.over_sequential, sign
        )
    return plain(summary)
