"""Co-design: the search for the best layout, limits and uncertainty set, and its validation."""

from ._optimize import optimize, require_search
from ._result import Alternative, Optimization
from ._space import Space
from ._tolerance import errors_of
from ._validation import Appraisal, Comparison

__all__ = [
    "Alternative",
    "Appraisal",
    "Comparison",
    "Optimization",
    "Space",
    "errors_of",
    "optimize",
    "require_search",
]
