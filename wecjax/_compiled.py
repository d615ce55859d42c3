"""Compiling a function once, though it is made afresh for each call, as a lambda is."""

import collections
import hashlib
from collections.abc import Callable
from typing import Any

import jax

from ._errors import under_transformation

_MOST_KEPT = 64
_programs: collections.OrderedDict[Any, Callable[[Any], Any]] = collections.OrderedDict()


def call_compiled(function: Callable[[Any], Any], arrays: Any) -> Any:
    """`jax.jit(function)(arrays)`, reusing any equal program.

    The program's text is the key, so a function whose captured values have changed is never
    mistaken for its earlier self.
    """
    if under_transformation():
        return function(arrays)
    lowered = jax.jit(function, keep_unused=True).lower(arrays)  # so the text tells inputs apart
    text = hashlib.sha256(lowered.as_text().encode()).digest()
    key = text, lowered.in_tree, lowered.out_tree
    if key not in _programs:
        _programs[key] = lowered.compile()
        if len(_programs) > _MOST_KEPT:
            _programs.popitem(last=False)
    return _programs[key](arrays)
