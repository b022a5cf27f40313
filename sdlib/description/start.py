"""Where a model starts if nobody has said, and whether a start still suits it."""

import contextlib
import math

import numpy as np

from ..errors import Error, InputError, warn
from ..medium.medium import Medium
from ..survey.findings import Survey
from ..survey.lone import blank_scales, least_current, leave_alone
from ..survey.moving import rhythm
from ..survey.survey import survey, survey_cell

_SAME = 1e-12  # relative: states that are nearer differ by rounding
_STILL = 1e-3  # of each variable's size: a smaller drift changes no threshold
_STILL_FOR = 1e3  # upstrokes, within which most runs are decided
_DEPARTED = 0.02  # of a variable's size, or of a cell's threshold: above what blocking a gated current does at rest


def started(medium: Medium, state: np.ndarray) -> Medium:
    """The medium starting from a state, which may be its rest state."""
    moving = medium.starting_from(state)
    slow = min(blank_scales(medium, state).slow, np.finfo(float).max ** 0.5)
    if np.all(abs(medium.rates(state)) * slow <= _STILL * (abs(state) + 1)):  # else do not wait for it to settle
        with contextlib.suppress(InputError):
            if np.allclose(state, medium.rest, rtol=_SAME, atol=0):
                return medium
    return moving


def by_default(medium: Medium) -> Medium:
    """At rest, unless there is none or it carries no wave, and a wave does run from the guess."""
    try:
        if np.array_equal(medium.rest, medium.guess) or not (found := survey(medium)).obstacle:
            return medium
        if found.is_excitable and np.all(abs(medium.rest - medium.guess) < _STILL * found.scales.sizes):
            return medium
        reason = f"settles to a state ({medium.variables[0]} = {medium.rest[0]:.4g}) where no wave could be launched"
    except Error:
        reason = "comes to no stable rest state that can be stimulated"
    with contextlib.suppress(Error):
        guessed = medium.starting_from(medium.guess)
        # An equilibrium that is unstable never moves, and is no start. Nor is a pacemaker's worth a survey.
        is_quiet = medium.rates(medium.guess).any() and not rhythm(leave_alone(guessed, medium.guess))
        if is_quiet and (found := survey(guessed)).is_excitable:
            if _stays_put(found):  # it is the state that was meant, even if no wave runs from it
                return found.medium
            if not found.obstacle:
                warn(
                    f"Left alone, {medium.label} {reason}, so it starts from the values in rest=. "
                    "To ask for that, use starting_from."
                )
                return found.medium
    return medium  # whose own fault is reported when it is used


def _stays_put(found: Survey) -> bool:
    """Is the start as good as an equilibrium, as cold fuel is?"""
    medium = found.medium
    scales = found.scales
    states = leave_alone(medium, medium.start, _STILL_FOR * scales.rise).states
    drift = abs(states - medium.start[:, None])
    return bool(np.all(drift <= _STILL * scales.sizes[:, None]))


def settling(medium: Medium) -> str:
    """How a cell moves from its start to rest, if that is by more than the rounding of its initial values."""
    return _movement(survey_cell(medium), medium.rest, abs(medium.rest - medium.start), _STILL)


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
    ends = [leave_alone(cell, start, _STILL_FOR * scales.rise).states[:, -1] for cell in (medium, before)]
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
