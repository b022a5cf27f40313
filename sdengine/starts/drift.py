"""Whether a cell stays where it starts."""

import math

import numpy as np

from ..errors import InputError
from ..medium.medium import Medium
from ..survey.findings import Survey
from ..survey.lone import least_current, leave_alone
from ..survey.survey import survey_cell

STILL = 1e-3  # of each variable's size: a smaller drift changes no threshold
STILL_FOR = 1e3  # upstrokes, within which most runs are decided
_DEPARTED = 0.02  # of a variable's size, or of a cell's threshold: above what blocking a gated current does at rest


def settling(medium: Medium) -> str:
    """How a cell moves from its start to rest, if that is by more than the rounding of its initial values."""
    return _movement(survey_cell(medium), medium.rest, abs(medium.rest - medium.start), STILL)


def departure(medium: Medium, before: Medium) -> str:
    """How a cell leaves its start, if it does so otherwise than `before` its parameters were changed."""
    start = medium.start
    try:
        before = before.starting_from(start)
    except InputError:  # it had no rates there, so the start did not belong to those parameters
        return ""
    if not (found := survey_cell(medium)).is_excitable and not (found := survey_cell(before)).is_excitable:
        return ""
    scales = found.scales
    ends = [leave_alone(cell, start, STILL_FOR * scales.rise).states[:, -1] for cell in (medium, before)]
    distances = np.minimum(abs(ends[0] - start), abs(ends[0] - ends[1]))
    movement = _movement(found, ends[0], distances, _DEPARTED)
    if movement and distances[0] < _DEPARTED * scales.kick:  # a gate may matter, where the calcium at rest does not
        thresholds = [least_current(scales, state, scales.rise, found.criteria.latency) for state in ends]
        return "" if math.isclose(*thresholds, rel_tol=_DEPARTED) else movement
    return movement


def _movement(found: Survey, reached: np.ndarray, distances: np.ndarray, share: float) -> str:
    """Of the first variable whose distance is over a share of its size. The voltage's size is the least kick."""
    start = found.medium.start
    sizes = np.maximum(found.scales.sizes, np.append(0, abs(start[1:])))
    for k in np.flatnonzero(distances > share * sizes):
        return f"{found.medium.variables[k]} goes from {start[k]:.4g} to {reached[k]:.4g} by itself"
    return ""
