"""Pacing a single cell, to start a cable after its beats."""

import functools
from collections.abc import Iterable

import numpy as np

from ..errors import InputError, NotConverged, finite, listing, plural, positive, warn
from ..progress import working
from ..solver.scales import Scales
from ..survey.lone import History, LoneCell, least_current
from ..survey.survey import survey_cell
from .model import Model, after_beats, medium_of

_BRIEF = 2  # upstrokes: about the millisecond that heart cells are usually given
_MARGIN = 2  # times the threshold, as in the laboratory
_TOLERANCE = 1e-7  # of a step, so that a thousand beats leave the state good to about 1e-4
_MOST_LISTED = 8  # beats in the warning


@working("pacing the cell")
def pace(model: Model, periods: Iterable[float], strength: float | None = None, duration: float | None = None) -> Model:
    """The model that starts where a single cell is after some beats.

    The cell begins at `model.start`. It is stimulated at the beginning of each period, and stopped at the end of
    the last. So the last period is the coupling interval of a stimulus that is then given to the cable. A beat
    that does not fire gives a ResultWarning.

    The result remembers its beats, and `with_parameters` repeats them. To keep its state instead, as for a drug that
    arrives after the last beat, give its own `start` to its `starting_from`.

    Args:
        model: the medium.
        periods: the length of each beat, such as `[1000] * 20 + [350]`.
        strength: what is added to the voltage's rate. This is a single cell's current, in other units than a cable's.
            Default: twice the threshold of the recovered cell.
        duration: of each stimulus. Default: twice the time of an upstroke.

    >>> import sdlib as sd
    >>> paced = sd.pace(sd.models.fhn(), [200])
    >>> round(paced.start["v"], 2), paced.rest["v"]
    (0.01, 0.0)
    """
    if not np.iterable(periods) or isinstance(periods, str):
        raise InputError(f"periods must be a list with the length of each beat, such as [1000] * 20, not {periods!r}.")
    lengths = [positive("A period", period) for period in periods]
    if not lengths:
        raise InputError("periods is empty: give at least one.")
    current = None if strength is None else finite("The strength", strength)
    length = None if duration is None else positive("The duration", duration)
    found = survey_cell(medium_of(model))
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
                f"{model!r} blew up, or gave NaN, in beat {number}. Try a weaker strength= than {current:.3g}."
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
    return after_beats(model, state, functools.partial(pace, periods=lengths, strength=strength, duration=duration))


def _has_fired(scales: Scales, beat: History) -> bool:
    """It passed the firing level from below, and then rose by its own kinetics, unless it was pushed to the top."""
    voltage = scales.excess(beat.states[0])
    rate = scales.excess_rate(beat.states)
    is_above = voltage > scales.firing_level
    return not is_above[0] and bool(np.any(is_above & (rate > 0)) or voltage.max() > scales.height)
