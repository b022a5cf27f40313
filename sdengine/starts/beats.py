"""Stimulating a single cell, beat after beat."""

import numpy as np

from ..errors import InputError, NotConverged, listing, plural, warn
from ..medium.medium import Medium
from ..solver.scales import Scales
from ..survey.lone import History, LoneCell, least_current
from ..survey.survey import survey_cell

_BRIEF = 2  # upstrokes: about the millisecond that heart cells are usually given
_MARGIN = 2  # times the threshold, as in the laboratory
_TOLERANCE = 1e-7  # of a step, so that a thousand beats leave the state good to about 1e-4
_MOST_LISTED = 8  # beats in the warning


def state_after(medium: Medium, lengths: list[float], current: float | None, length: float | None) -> np.ndarray:
    """A cell's state after beats of these lengths. Each begins with a current of some length, or with the default."""
    found = survey_cell(medium)
    if not found.is_excitable:
        found.require_wave(InputError)
    scales = found.scales
    length = length or _BRIEF * scales.rise
    if length > min(lengths):
        raise InputError(f"The stimulus lasts {length:g}, longer than the period {min(lengths):g}: cut duration=.")
    if current is None:
        latency = max(found.criteria.latency, scales.element**2 / found.medium.diffusion[0])
        current = scales.towards_firing(_MARGIN * least_current(scales, scales.base, length, latency))
    cell = LoneCell(scales, length, _TOLERANCE)
    state = found.medium.start
    missed = []
    for number, period in enumerate(lengths, start=1):
        cell.begin(state, current)
        beat = cell.record(period)
        if cell.t < period:
            raise NotConverged(
                f"{medium.label} blew up, or gave NaN, in beat {number}. Try a weaker strength= than {current:.3g}."
            )
        state = beat.states[:, -1]
        if not _has_fired(scales, beat):
            missed.append(str(number))
    if missed:
        fault = "is too weak" if current == scales.towards_firing(abs(current)) else "has the wrong sign"
        warn(
            f"{plural(len(missed), 'beat')} of {len(lengths)} did not fire (number {listing(missed, _MOST_LISTED)}): "
            f"the cell was refractory, or the strength {current:.3g} for {length:.3g} {fault}."
        )
    return state


def _has_fired(scales: Scales, beat: History) -> bool:
    """It passed the firing level from below, and then rose by its own kinetics, unless it was pushed to the top."""
    voltage = scales.excess(beat.states[0])
    rate = scales.excess_rate(beat.states)
    is_above = voltage > scales.firing_level
    return not is_above[0] and bool(np.any(is_above & (rate > 0)) or voltage.max() > scales.height)
