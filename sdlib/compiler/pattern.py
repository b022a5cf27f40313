"""Where a cell's Jacobian has entries, and the fewest operations that eliminate its variables."""

from typing import NamedTuple

import numpy as np


class Pattern(NamedTuple):
    """Variables that do not diffuse are eliminated one by one, each as a pivot.

    A slot is a row of the Jacobian program's output. Rows after the program's own are for the diagonal and the
    fill-in. Pivot number a owns the rows of `below` from `first_below[a]` to `first_below[a + 1]`, and so for `beside`.
    """

    slots: np.ndarray  # [variable, input] -> slot, or -1
    pivots: np.ndarray
    below: np.ndarray  # the variables, not yet eliminated, whose rates involve a pivot
    first_below: np.ndarray
    beside: np.ndarray  # the inputs, not yet eliminated, that a pivot's rate involves
    first_beside: np.ndarray


def pattern(entries: list[tuple[int, int]], count: int, inputs: int, diffusing: int) -> Pattern:
    """Take the pivot with the fewest links first, which keeps the fill-in small."""
    slots = np.full((count, inputs), -1, dtype=np.int64)
    for row, entry in enumerate(entries, start=count):
        slots[entry] = row
    linked = (slots >= 0) | np.eye(count, inputs, dtype=bool)
    left, remaining = linked.copy(), np.arange(diffusing, count)
    pivots, below, beside = [], [], []
    while len(remaining):
        pivots.append(pivot := remaining[np.argmin(left[remaining].sum(axis=1) * left[:, remaining].sum(axis=0))])
        left |= np.outer(left[:, pivot], left[pivot])
        linked |= left
        left[pivot, pivot] = False
        below.append(np.flatnonzero(left[:, pivot]))
        beside.append(np.flatnonzero(left[pivot]))
        left[pivot] = left[:, pivot] = False
        remaining = remaining[remaining != pivot]
    extra = linked & (slots < 0)
    slots[extra] = count + len(entries) + np.arange(extra.sum())
    return Pattern(slots, np.array(pivots, dtype=np.int64), *_packed(below), *_packed(beside))


def _packed(lists: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([np.zeros(0, np.int64), *lists]), np.cumsum([0, *map(len, lists)])
