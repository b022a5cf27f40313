"""Measuring a medium, once: what fires a cell, how tall and fast its wave is, what decides a run."""

import contextlib
import dataclasses
import functools
import os
import threading
import weakref

import numpy as np

from ..errors import InputError
from ..medium.medium import CABLE, Medium
from .cell import fire_a_cell
from .findings import REMEMBERED, Survey
from .lone import blank_scales
from .moving import survey_moving, survey_moving_cell
from .scalar import survey_scalar
from .wave import time_the_wave

#: For each medium that is being surveyed, and by process, since a fork copies a lock but not the thread that holds it.
_LOCKS: weakref.WeakValueDictionary[tuple[int, Medium], threading.Lock] = weakref.WeakValueDictionary()


def survey(medium: Medium) -> Survey:
    """The measured properties of a medium. They depend on nothing else, and are remembered."""
    with _LOCKS.setdefault((os.getpid(), medium), threading.Lock()):  # lest two threads do the same work
        return _survey(medium)


@functools.lru_cache(maxsize=REMEMBERED)
def survey_cell(medium: Medium) -> Survey:
    """Only what a lone cell shows, which spares timing a wave."""
    if medium.is_scalar:
        return survey(medium)
    if medium.starts_at_rest:
        return fire_a_cell(blank_scales(medium, medium.rest))
    return survey_moving_cell(medium)


@functools.lru_cache(maxsize=REMEMBERED)
def _survey(medium: Medium) -> Survey:
    if medium.geometry.dimensions > 1:  # far from the centre, its wave is a cable's
        found = _survey(medium.shaped(CABLE)).rescaled(medium=medium)
        return dataclasses.replace(found, downwards=found.downwards and found.downwards.rescaled(medium=medium))
    if medium.geometry.is_chain and (unit := medium.in_gaps()) != medium:  # so that one survey serves every diameter
        return survey(unit).stretched_to(medium)
    found = _by_the_voltage(medium)
    for k in range(1, len(medium.diffusion)):
        if _has_an_unseen_wave(found, k):
            voltage, other = medium.variables[0], medium.variables[k]
            raise InputError(
                f"{medium.label} carries a wave of {other} that cannot be followed in {voltage}, which takes the "
                f"current and decides each outcome. Name {other} first in diffusion=."
            )
    return found


def _has_an_unseen_wave(found: Survey, k: int) -> bool:
    """Does another variable that diffuses carry a wave, where the voltage shows none, or stays under its threshold?"""
    if found.failure is InputError or not found.medium.diffusion[k]:
        return False
    other = found.medium.led_by(k)
    with contextlib.suppress(InputError):  # the kinetics need not be defined wherever a kick takes that variable
        if not found.obstacle:
            base = found.scales.base.copy()
            base[[0, k]] = base[[k, 0]]
            cell = fire_a_cell(blank_scales(other, base), with_pulses=False)
            if not cell.is_excitable or found.scales.kick < cell.scales.sizes[k] < np.inf:
                return False
        return not _by_the_voltage(other).obstacle
    return False


def _by_the_voltage(medium: Medium) -> Survey:
    has_proofs = medium.is_scalar and medium.geometry == CABLE  # on a chain, a front can stick between two nodes
    if not medium.starts_at_rest:
        if has_proofs:  # its proofs hold for any start that is on its way to rest
            with contextlib.suppress(InputError):
                if (found := _up_and_down(medium, medium.settled(medium.start))).is_excitable:
                    return found
        return survey_moving(medium)
    if has_proofs:
        return _up_and_down(medium, medium.rest)
    found = fire_a_cell(blank_scales(medium, medium.rest))
    return time_the_wave(found) if found.is_excitable else found


def _up_and_down(medium: Medium, rest: np.ndarray) -> Survey:
    """A medium of one variable may have an excited state above rest, or below, or both."""
    blank = blank_scales(medium, rest)
    up = survey_scalar(blank)
    with contextlib.suppress(InputError):  # kinetics need not be defined below rest
        if (down := survey_scalar(blank.mirrored())).is_excitable:
            return dataclasses.replace(up, downwards=down) if up.is_excitable else down
    return up
