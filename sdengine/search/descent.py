"""The BFGS method, for a function whose curvature is about 1.

SciPy's swaps the warning filters of the whole process while it searches along a line, which is not safe in threads.
Its L-BFGS-B does not, but can need several times as many values, and each of ours takes dozens of thresholds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_SUFFICIENT = 1e-4  # Armijo's rule: the usual share of the promised fall that a step must achieve
_LONGEST = 1.0  # of a step: the distance over which a curvature of 1 matters
_SHORTENING = 3  # of a step that gains too little: more than a halving, since each trial is dear
_MOST_SHORTENINGS = 4  # if an eightieth of a step gains nothing, the slope is only noise


class Place(NamedTuple):
    """A point, with the function's value and gradient there."""

    point: np.ndarray
    value: float
    slope: np.ndarray


Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


def descend(function: Function, start: np.ndarray, flat: float, most_steps: int) -> Place:
    """Go downhill until the gradient's norm is under `flat`, or no step gains anything."""
    here = Place(start, *function(start))
    identity = inverse_curvature = np.eye(len(start))
    for _ in range(most_steps):
        if np.linalg.norm(here.slope) <= flat:
            break
        there = _lower(function, here, -inverse_curvature @ here.slope)
        if there is None:
            break
        step = there.point - here.point
        turn = there.slope - here.slope
        bend = step @ turn
        if bend > 0:  # or the next step might lead uphill
            projection = identity - np.outer(step, turn) / bend
            inverse_curvature = projection @ inverse_curvature @ projection.T + np.outer(step, step) / bend
        here = there
    return here


def _lower(function: Function, here: Place, step: np.ndarray) -> Place | None:
    """The end of the step, or of as much of it as leads well downhill."""
    step = step * min(1.0, _LONGEST / float(np.linalg.norm(step)))
    for _ in range(_MOST_SHORTENINGS + 1):
        there = Place(here.point + step, *function(here.point + step))
        if there.value <= here.value + _SUFFICIENT * (here.slope @ step):
            return there
        step = step / _SHORTENING
    return None
