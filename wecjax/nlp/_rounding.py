"""A user's function as a pytree of arrays, with its kinks rounded off.

Newton's method stalls on a kink, such as that of an end stop or of a loss by `jnp.abs`. So the
function is traced once, and then run with smooth stand-ins for `abs`, `max`, `min` and `sign`. Each
is rounded over a share of its argument's typical size, and the solver sharpens them as it goes.
"""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.core
import jax.numpy as jnp
from jax.extend.core import Literal
from jaxtyping import Array, Float

SHARPEST = 1e-4
_SHARPEST_JUMP = 0.05  # the samples could not follow a sharper one
_KINKS = ("abs", "max", "min", "sign")

_Widths = Callable[[str, Array], Array]  # from a kink's name and its argument


def _stand_in(name: str, operands: Sequence[Array], width_of: _Widths) -> Array:
    gap = operands[0] if len(operands) == 1 else operands[0] - operands[1]
    finite = jnp.isfinite(gap)  # a side that is lifted by infinity makes no kink
    gap = jnp.where(finite, gap, 0)
    width = width_of(name, gap)
    if name == "sign":
        return jnp.where(finite, jnp.tanh(gap / width), jnp.sign(operands[0]))
    rounded = jnp.hypot(gap, width)
    if name == "abs":
        return jnp.where(finite, rounded, jnp.abs(operands[0]))
    side, exact = (1, jnp.maximum) if name == "max" else (-1, jnp.minimum)
    return jnp.where(finite, (operands[0] + operands[1] + side * rounded) / 2, exact(*operands))


def _run(program: Any, inputs: Sequence[Any], width_of: _Widths) -> list[Any]:
    values = dict(zip([*program.constvars, *program.invars], inputs, strict=True))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[atom]

    for step in program.eqns:
        operands, name = list(map(read, step.invars)), step.primitive.name
        is_real = all(jnp.issubdtype(atom.aval.dtype, jnp.floating) for atom in step.invars)
        if name in _KINKS and is_real:
            results = [_stand_in(name, operands, width_of)]
        elif name == "jit":  # as jnp.clip is
            inner = step.params["jaxpr"]
            results = _run(inner.jaxpr, [*inner.consts, *operands], width_of)
        else:
            results = step.primitive.bind(*operands, **step.primitive.get_bind_params(step.params))
            results = results if step.primitive.multiple_results else [results]
        values.update(zip(step.outvars, results, strict=True))
    return list(map(read, program.outvars))


class Traced(eqx.Module):
    """Whatever arrays the function had captured are leaves, so derivatives reach them."""

    program: Any = eqx.field(static=True)
    arrays: list[Array]
    sizes: (
        list[Float[Array, ""]] | None
    )  # of each kink's argument; None leaves the kinks as they are
    rounding: Float[Array, ""]

    @classmethod
    def of(cls, function: Callable[[Array], Array], typical: Array, rounded: bool) -> "Traced":
        traced = jax.make_jaxpr(lambda signals: function(signals))(typical)
        arrays, sizes = [jnp.asarray(array) for array in traced.consts], []

        def measured(name: str, gap: Array) -> Array:
            size = jnp.sqrt(jnp.mean(gap**2))
            sizes.append(jnp.where(size > 0, size, 1e-12))
            return SHARPEST * sizes[-1]

        if rounded:
            _run(traced.jaxpr, jax.lax.stop_gradient([*arrays, typical]), measured)
        return cls(traced.jaxpr, arrays, sizes or None, jnp.asarray(SHARPEST, typical.dtype))

    def __call__(self, signals: Array) -> Array:
        if self.sizes is None:
            return jax.core.eval_jaxpr(self.program, self.arrays, signals)[0]
        sizes = iter(self.sizes)

        def width_of(name: str, gap: Array) -> Array:
            least = _SHARPEST_JUMP if name == "sign" else SHARPEST
            return jnp.maximum(self.rounding, least) * next(sizes)

        return _run(self.program, [*self.arrays, signals], width_of)[0]


def _is_traced(node: Any) -> bool:
    return isinstance(node, Traced)


def has_kinks(tree: Any) -> bool:
    nodes = jax.tree.leaves(tree, is_leaf=_is_traced)
    return any(_is_traced(node) and node.sizes is not None for node in nodes)


def at_level(tree: Any, level: Float[Array, ""]) -> Any:
    """With every kink in it rounded as suits this level of the barriers."""

    def rounded(node: Any) -> Any:
        rounding = jnp.minimum(level, 1) / 3
        return Traced(node.program, node.arrays, node.sizes, rounding) if _is_traced(node) else node

    return jax.tree.map(rounded, tree, is_leaf=_is_traced)
