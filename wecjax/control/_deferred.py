"""Keeping the polish out of a gradient that runs without `jit` and needs only the power.

A differentiated plan polishes its motion. Compiled code drops that work when the motion goes
unused, but code that runs eagerly computes every output. There the plan waits to be asked.
"""

from collections.abc import Callable, Collection
from typing import Any, cast

import jax
import jax.extend

from .._errors import is_traced
from ._plan import Plan


def differentiated_eagerly(tree: Any) -> bool:
    """Whether a derivative is being taken, of values that are known and not compiled."""
    tracers = [leaf for leaf in jax.tree.leaves(tree) if is_traced(leaf)]
    return bool(tracers) and not is_traced(jax.lax.stop_gradient(tracers))


class DeferredPlan:
    """Stands in for a plan. Any use beyond the names in `ready` calls `polished` first."""

    def __init__(self, plan: Plan, ready: Collection[str], polished: Callable[[], Plan]) -> None:
        self._plan, self._ready, self._polished = plan, ready, polished
        self._trace = jax.extend.core.get_opaque_trace_state()
        self._kept: Plan | None = None

    def _whole(self) -> Plan:
        plan = self._polished() if self._kept is None else self._kept
        # Values that were traced inside a loop or another `jit` must not outlive it.
        if jax.extend.core.get_opaque_trace_state() == self._trace:
            self._kept = plan
        return plan

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plan if name in self._ready else self._whole(), name)

    @property
    def __class__(self) -> type:  # pyright: ignore[reportIncompatibleMethodOverride]
        return Plan


jax.tree_util.register_pytree_node(
    DeferredPlan, lambda deferred: ([deferred._whole()], None), lambda _, plans: cast(Any, plans)[0]
)
