"""Co-design: the search for the best layout, limits and uncertainty set, and its validation."""

from ._optimize import Optimization, optimize
from ._space import Space
from ._validation import Appraisal, Comparison

__all__ = ["Appraisal", "Comparison", "Optimization", "Space", "optimize"]
