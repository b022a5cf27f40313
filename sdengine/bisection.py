"""The paper's Algorithm 5, a threshold by bisection. The library's own searches share it."""

from collections.abc import Callable


def bisect(
    ignites: Callable[[float], bool],
    lower: float,
    upper: float,
    tolerance: Callable[[float], float],
) -> tuple[float, float]:
    """Algorithm 5. Narrow a strength that fails and one that ignites."""
    while upper - lower > tolerance(lower):
        middle = (lower + upper) / 2
        if ignites(middle):
            upper = middle
        else:
            lower = middle
    return lower, upper
