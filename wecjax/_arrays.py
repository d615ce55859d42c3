"""Converters for the fields of modules."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._errors import InputError


def floats(value: Any) -> Float[Array, "..."]:
    """An array of JAX's current precision, so that any field can be differentiated."""
    return jnp.asarray(value, dtype=float)


def like(other: Array, value: Any) -> Float[Array, "..."]:
    """Real numbers in the precision of `other`, which they then leave as it is."""
    return jnp.asarray(value, jnp.finfo(other.dtype).dtype)


def in_single_precision(tree: Any) -> Any:
    return jax.tree.map(lambda a: a.astype("complex64" if jnp.iscomplexobj(a) else "float32"), tree)


def optional_floats(value: Any) -> Float[Array, "..."] | None:
    return None if value is None else floats(value)


def require_shape(name: str, value: Any, shape: tuple[int, ...], meaning: str) -> None:
    """Refuse any other shape, which broadcasting might turn into a wrong answer."""
    if (found := jnp.shape(value)) != shape:
        raise InputError(f"{name} has the shape {found}, but needs {shape}: {meaning}.")


def for_each_device(name: str, value: Any, devices: int) -> Float[Array, " device"]:
    value = floats(value)
    if value.shape not in ((), (devices,)):
        raise InputError(
            f"{name} has {value.size} values for {devices} devices. "
            "Give one number, or one for each device."
        )
    return jnp.broadcast_to(value, (devices,))
