"""Measuring a medium, once: what fires a cell, how tall and fast its wave is, what decides a run."""

import contextlib
import dataclasses
import functools
import threading

import numpy as np

from ..errors import InputError
from ..medium.medium import Medium
from .cell import fire_a_cell
from .findings import Survey
from .lone import blank_scales
from .moving import survey_moving
from .scalar import survey_scalar
from .wave import time_the_wave

REMEMBERED = 128  # models: enough for a chapter's sweep, and some kilobytes each
_ONE_AT_A_TIME = threading.Lock()


def survey(medium: Medium) -> Survey:
    """The measured properties of a medium. They depend on nothing else, and are remembered."""
    with _ONE_AT_A_TIME:
        return _survey(medium)


@functools.lru_cache(maxsize=REMEMBERED)
def _survey(medium: Medium) -> Survey:
    if not medium.starts_at_rest:
        if medium.is_scalar:  # its proofs hold for any start that is on its way to rest
            with contextlib.suppress(InputError):
                if (found := _both_ways(medium, medium.settled(medium.start))).is_excitable:
                    return found
        return survey_moving(medium)
    if medium.is_scalar:
        return _both_ways(medium, medium.rest)
    found = fire_a_cell(blank_scales(medium, medium.rest))
    return time_the_wave(found) if found.is_excitable else found


def _both_ways(medium: Medium, rest: np.ndarray) -> Survey:
    """A medium of one variable may have an excited state above rest, or below, or both."""
    up = survey_scalar(blank_scales(medium, rest))
    with contextlib.suppress(InputError):  # kinetics need not be defined below rest
        if (down := survey_scalar(blank_scales(medium, rest, polarity=-1))).is_excitable:
            return dataclasses.replace(up, downwards=down) if up.is_excitable else down
    return up
