"""Where a model starts if nobody has said."""

import contextlib

import numpy as np

from ..errors import Error, InputError, warn
from ..medium.medium import Medium
from ..survey.findings import Survey
from ..survey.lone import blank_scales, leave_alone
from ..survey.moving import rhythm
from ..survey.survey import survey
from .drift import STILL, STILL_FOR

_SAME = 1e-12  # relative: states that are nearer differ by rounding


def started(medium: Medium, state: np.ndarray) -> Medium:
    """The medium starting from a state, which may be its rest state."""
    moving = medium.starting_from(state)
    slow = min(blank_scales(medium, state).slow, np.finfo(float).max ** 0.5)
    if np.all(abs(medium.rates(state)) * slow <= STILL * (abs(state) + 1)):  # else do not wait for it to settle
        with contextlib.suppress(InputError):
            if np.allclose(state, medium.rest, rtol=_SAME, atol=0):
                return medium
    return moving


def by_default(medium: Medium) -> Medium:
    """At rest, unless there is none or it carries no wave, and a wave does run from the guess."""
    try:
        if np.array_equal(medium.rest, medium.guess) or not (found := survey(medium)).obstacle:
            return medium
        if found.is_excitable and np.all(abs(medium.rest - medium.guess) < STILL * found.scales.sizes):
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
    states = leave_alone(medium, medium.start, STILL_FOR * scales.rise).states
    drift = abs(states - medium.start[:, None])
    return bool(np.all(drift <= STILL * scales.sizes[:, None]))
