"""Wall-clock timing."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import jax


def timed(function: Callable[..., Any], *arguments: Any, repeats: int = 1) -> tuple[Any, float]:
    """The result, and the median time in seconds."""
    result, times = None, []
    for _ in range(repeats):
        start = time.perf_counter()
        result = jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


def spread(ratios: list[float], worst: Callable[[list[float]], float]) -> str:
    median = statistics.median(ratios)
    return f"reference {ratios[0]:.3g}, median {median:.3g}, worst {worst(ratios):.3g}"
