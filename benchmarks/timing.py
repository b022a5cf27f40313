"""What every benchmark needs."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

from sdengine import bisection

Result = TypeVar("Result")


def timed(job: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median time of a job, and its result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def warm(job: Callable[[], Result], repeats: int = 15) -> tuple[float, Result]:
    """The same, after one call that is not timed."""
    job()
    return timed(job, repeats)


def bisect(ignites: Callable[[float], bool], upper: float, tolerance: float) -> float:
    """The paper's bisection, from zero and a strength that is known to ignite."""
    return sum(bisection.bisect(ignites, 0.0, upper, lambda _: tolerance)) / 2


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: str) -> None:
    """Begin a Markdown table."""
    print()
    row(*cells)
    row(*["---"] * len(cells))


def seconds(value: float) -> str:
    """A time, to three figures."""
    return f"{1e3 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s" if value < 999 else f"{value:.0f} s"
