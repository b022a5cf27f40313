"""Surveying a medium that does not start at rest: it may recover, drift, or fire by itself.

A lone cell is left alone, and the medium is surveyed in a state that this cell passes through once it has
recovered. Voltages are then measured from the far end of the cable, which does as the lone cell did.

The wave is timed soon after the start if the upstroke is then as it is after recovery, and after recovery if the two
differ over twofold. Between those, the state with the slower wave is taken.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..medium.medium import Medium
from ..solver.scales import Scales
from .cell import fire_a_cell
from .findings import Survey, inexcitable
from .launch import first_speed
from .lone import History, blank_scales, leave_alone
from .wave import time_the_wave

# These times are in upstrokes, which take about half a millisecond in heart muscle.
_RECOVERY = 1e3  # a cell that can fire has recovered fully by then. No least kick takes longer to fire it.
_QUIET_FOR = 2e4  # a cell that fires sooner, unprovoked, is a pacemaker. Many that drift do so after minutes.
_STILL = 0.05  # of a probe: a cell that has moved less by itself has stayed put
_SOON = 30  # most runs are decided a little after this time
_SAME_RISE = 1.04  # a ratio of upstrokes that leaves a wave's speed within its tolerance
_LIKE_RISE = 2  # and one that leaves its mesh good enough
_LATER = 10  # times the time so far, to the next attempt at firing a cell that may be refractory
_BEATS = 3  # one or two are a cell's way to rest, and more are a rhythm
_SWING = (0.25, 0.5)  # of a full response: a voltage that climbs from the one to the other has fired
_JUST_OVER = 1e-9  # of the same: beyond rounding
_HISTORIES = 8  # that are remembered, from loading a cell until its wave is timed. Each may take some megabytes.


def rhythm(history: History) -> str:
    """Why a cell is a pacemaker, if it begins to beat at once and does not stop."""
    voltages = history.states[0]
    if not np.ptp(voltages):
        return ""
    beats = history.upstrokes(*(voltages.min() + np.ptp(voltages) * np.array(_SWING)))
    if len(beats) < _BEATS:
        return ""
    periods = np.diff(beats)
    longest_pause = max(beats[0], history.times[-1] - beats[-1])
    if longest_pause > _BEATS * periods.max():
        return ""
    return f"it fires or oscillates by itself, with a period of about {periods[-1]:.3g}"


class _Cell(NamedTuple):
    """What a lone cell shows of a medium that moves."""

    history: History
    time: float  # the earliest at which a probe fired it
    scales: Scales  # once it has recovered
    choices: list[Survey]  # the states in which a wave may be timed, or else the reason that there are none
    are_alike: bool = False  # so that either would serve, though their waves differ


def survey_moving_cell(medium: Medium) -> Survey:
    """The survey of a lone cell from its start."""
    return _cell(medium).choices[0]


@functools.lru_cache(maxsize=_HISTORIES)
def _cell(medium: Medium) -> _Cell:
    history = leave_alone(medium, medium.start)
    time, first = _first_to_fire(medium, history)

    def refused(found: Survey) -> _Cell:
        return _Cell(history, time, found.scales, [found])

    if not first.is_excitable:
        if reason := rhythm(history):
            return refused(inexcitable(first.scales, f"{reason}, so it has no threshold", InputError))
        return refused(_blows_up(first, history, "a stimulus could be seen to fire it") if history.blew_up else first)

    late = _fire_at(medium, history, history.place(time + _RECOVERY * first.scales.rise))
    scales = (late if late.is_excitable else first).scales
    firing = _first_upstroke(history, scales)
    if firing < _QUIET_FOR * scales.rise:
        reason = f"left alone at its start, it fires by itself at about t = {firing:.3g}, so it is not excitable there"
        return refused(inexcitable(scales, reason, InputError))

    soon = _fire_at(medium, history, history.place(time + _SOON * scales.rise))
    are_same = _are_alike(soon, late, _SAME_RISE)
    choices = [soon, late] if are_same else [late, soon]
    choices = [_as_moving(choice) for choice in choices if choice.is_excitable] or [_as_moving(first)]
    return _Cell(history, time, scales, choices, _are_alike(soon, late, _LIKE_RISE) and not are_same)


def survey_moving(medium: Medium) -> Survey:
    """The survey of a medium from its start."""
    history, time, scales, choices, are_alike = _cell(medium)
    if not choices[0].is_excitable:
        return choices[0]
    if are_alike:  # a run is soon decided if its wave is faster than the survey's, but not if it is slower
        choices = sorted(choices, key=first_speed)
    for choice in choices:
        found = time_the_wave(choice)
        if not found.obstacle:
            break
    if found.obstacle and history.blow_up_time < _QUIET_FOR * scales.rise:
        return _blows_up(found, history, "a wave could be timed")

    deadline = min(_first_upstroke(history, scales), history.blow_up_time)
    # What a stimulus leaves behind in a refractory cable may fire it once it has recovered.
    is_early = (history.times < deadline) & (history.times <= time + _RECOVERY * scales.rise)
    is_refractory = is_early & (abs(history.states[0] - scales.base[0]) > scales.kick)
    recovered = history.times[is_refractory].max(initial=time)
    return replace(found, criteria=found.criteria._replace(open_until=recovered, deadline=deadline))


def _as_moving(found: Survey) -> Survey:
    return replace(found, criteria=found.criteria._replace(is_moving=True))


def _blows_up(found: Survey, history: History, before: str) -> Survey:
    """The refusal of a cell that does not last. The culprit is the variable that was changing fastest at the end."""
    sizes = abs(history.states).max(axis=1)
    changes = np.ptp(history.states[:, -2:], axis=1)  # the rate of a stiff variable is mostly its error
    name = found.medium.variables[np.argmax(changes / np.maximum(sizes, 1))]
    reason = (
        f"left alone at its start, it blows up, or its kinetics give NaN, at about t = {history.times[-1]:.3g}, "
        f"before {before}. Check the rate and the initial value of {name}"
    )
    return inexcitable(found.scales, reason, InputError)


def _first_upstroke(history: History, scales: Scales) -> float:
    """When the cell first fires by itself, or inf."""
    foot, top = _SWING
    shares = (history.states[0] - scales.base[0]) / scales.excitation[0]
    if foot <= shares[0] < top - _JUST_OVER:  # it may start on its way up
        foot = shares[0] + _JUST_OVER
    upstrokes = history.upstrokes(*(scales.base[0] + scales.excitation[0] * np.array([foot, top])))
    return upstrokes.min(initial=np.inf)


def _are_alike(first: Survey, second: Survey, ratio: float) -> bool:
    return first.is_excitable and second.is_excitable and 1 / ratio < first.scales.rise / second.scales.rise < ratio


def _first_to_fire(medium: Medium, history: History) -> tuple[float, Survey]:
    """The earliest time that a probe fires the cell, and its response. If none does, the survey of the start.

    Currents cost far more than kicks, and are tried only if no kick will do, at the start and at the end.
    """
    last = len(history.times) - 1
    places = [0]
    while places[-1] < last:
        places.append(max(places[-1] + 1, history.place(_LATER * history.times[places[-1]])))
    for place in places:
        if (found := _fire_at(medium, history, place, with_pulses=False)).is_excitable:
            return history.times[place], found
    at_start = _fire_at(medium, history, 0)
    if not at_start.is_excitable and last > 0 and (found := _fire_at(medium, history, last)).is_excitable:
        return history.times[last], found
    return 0.0, at_start


def _fire_at(medium: Medium, history: History, place: int, with_pulses: bool = True) -> Survey:
    """A probe counts only if it fires the cell soon, and before the cell would have moved by itself."""
    if not np.isfinite(medium.jacobian(history.states[:, place])).all():  # a step can end at the edge of the domain
        return inexcitable(blank_scales(medium, medium.start), "its kinetics are undefined there")
    times = history.times[place:] - history.times[place]
    voltages = history.states[0, place:]
    moved = np.maximum.accumulate(abs(voltages - voltages[0]))
    lasting = times[-1] / 2 if history.blew_up else np.inf  # nearer to a blow-up, a response would be mostly that

    def window(size: float) -> float:
        return float(np.interp(_STILL * size, moved, times, right=lasting))

    blank = blank_scales(medium, history.states[:, place])
    past = abs(history.states[0, : place + 1]).max()
    gentle = fire_a_cell(blank, window, with_pulses, past)
    longest = _RECOVERY * gentle.scales.rise
    if not gentle.is_excitable or gentle.criteria.latency <= longest:
        return gentle
    # Cold fuel burns after the least of kicks, in the end. A kick that lights it soon brings heat that no flame has,
    # so it tells what fires a cell, and not how fast.
    prompt = fire_a_cell(blank, lambda size: min(longest, window(size)), with_pulses, past)
    if not prompt.is_excitable:
        return prompt
    return prompt.rescaled(rise=gentle.scales.rise, element=gentle.scales.element, excitation=gentle.scales.excitation)
