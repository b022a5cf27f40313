"""Launching one wave, and following its front until the speed is known."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..ignition import LAPS_AT_ANY_SPEED, Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.resolution import Resolution, coarsest, halvings
from ..solver.rosenbrock import FRONT, TIME
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import RECTANGLE
from .findings import Survey

LAP_WIDTHS = 2  # a lap spans the front
_FAR = LAPS_AT_ANY_SPEED * LAP_WIDTHS  # widths, which no doomed front goes
_PLATEAU_WIDTHS = 5  # of the plateau, in fronts: well beyond any critical solution's half-width
_MOST_WORK = 1e8  # updates of a value in one launch, which take some ten seconds
_MOST_STEPS = 200_000  # which take as long on a small mesh. A slow front with a busy wake needs many.
_MOST_EXTENSIONS = 15  # of its mesh, which is then 400 times as long as at first
_STEADY = 3e-3  # the most that a steady speed changes between extensions: under the tightest tolerance
_STILL_FALLING = 3e-4  # a front may be about to die if its speed still falls by more than this share in a stretch,
_SLOW_APPROACH = 0.2  # and by this share of the fall before. At the edge of propagation it is 2/3, and usually 0.1.
_SETTLED = 0.01  # a wave has settled when it is this near to its final speed
_JITTER_SHARE = 0.02  # of a stretch: if a pulsating front strays less from its mean, that gives its speed
RIPPLE = 0.02  # widths: a fine mesh makes a front stray less than this
_WANDER = 0.02  # of its mean speed, from stretch to stretch, if its wake is irregular: half the loosest tolerance
_GROWING = 1.2  # a pulsation's ratio from stretch to stretch, beyond what chance gives
_PROVEN = 100  # widths, which are some ten of its beats
_FEWEST_STEPS = 5  # in a stretch, to tell a pulsation from a parabola
_FAR_ENOUGH = 2.4  # plateaus: a run that blew up counts only if its front had come well clear of the launch
_LAST_STRETCHES = (0.65, 0.8, 0.95)  # of that front's journey: two equal stretches, late but short of the blow-up


class Trigger(NamedTuple):
    """How a wave is launched: from a plateau, or by a current."""

    height: float = 1.0  # of the plateau, in full responses
    strength: float = 0.0  # of the current, in those that just bring a passive cable to the firing level
    duration: float = 1.0  # in times to fire


USUAL = Trigger()


class Fate(enum.Enum):
    """What became of a wave."""

    SETTLED = enum.auto()
    DRIFTING = enum.auto()  # it went far, at a speed that changes with the medium
    DIED = enum.auto()
    UNFINISHED = enum.auto()  # its speed had not settled when the work or the time ran out
    UNKNOWN = enum.auto()  # it blew up, which a finer mesh may mend


class Launch(NamedTuple):
    """A wave's fate and, if it lives, its motion."""

    fate: Fate
    speed: float = np.nan
    settling: float = np.nan  # the distance that it took
    jitter: float = 0.0  # how far the front strays from where its mean speed would put it

    @property
    def lives(self) -> bool:
        """Is it known to go on?"""
        return self.fate in (Fate.SETTLED, Fate.DRIFTING)


def launched(found: Survey, resolution: Resolution, trigger: Trigger = USUAL) -> AdaptiveCable:
    """A cable at the start of a launch. The usual plateau starts a wave in most media that carry one."""
    scales = found.scales
    duration = trigger.duration * found.criteria.latency if trigger.strength else scales.rise
    stimulus = Stimulus(RECTANGLE, duration, scales.towards_firing(1.0))
    strength = trigger.strength * scales.passive_strength(duration)
    layers = halvings(scales, stimulus, strength) if strength else 0
    cable = AdaptiveCable(scales, found.criteria, stimulus, resolution, layers)
    cable.start(strength)
    plateau = (1 - np.tanh(cable.mesh.x / scales.width - _PLATEAU_WIDTHS)) / 2
    cable.u[:] = scales.base[:, None] + trigger.height * np.outer(scales.excitation, plateau)
    return cable


class _Track(NamedTuple):
    """Where a front has been."""

    places: np.ndarray
    times: np.ndarray
    marks: list[int]  # of the steps at which the mesh was extended. A stretch goes from one to the next.


def _follow(cable: AdaptiveCable) -> Iterator[_Track]:
    """The track so far, each time that the mesh is extended, and at the end of the launch."""
    cable.step_limit = _MOST_STEPS
    traces = []
    marks: list[int] = []
    work = 0
    going = True
    while going:
        going = cable.advance(cable.time_limit) and cable.outcome == Outcome.UNDECIDED
        traces.append(cable.trace[:, [FRONT, TIME]])
        work += len(cable.trace) * cable.u.size
        going &= work < _MOST_WORK and cable.extension < _MOST_EXTENSIONS
        is_extended = cable.extension > len(marks)
        if is_extended:
            marks.append(cable.steps - 1)
        if is_extended or not going:
            places, times = np.vstack(traces).T
            yield _Track(places, times, marks)


def first_speed(found: Survey) -> float:
    """A rough one, of the usual launch as soon as it is clear of its plateau. It is inf if no front gets so far."""
    for places, times, marks in _follow(launched(found, coarsest(found.scales.needs_cuts()))):
        if len(marks) > 1:
            return float(np.ptp(places[marks]) / np.ptp(times[marks]))
    return np.inf


def launch(found: Survey, trigger: Trigger, resolution: Resolution, is_wary: bool = True) -> Launch:
    """Start a wave, and time it over each stretch, from one extension of the mesh to the next, until it is steady.

    Unless the wave is known not to pulsate, be wary of a front that strays from its mean speed.
    """
    cable = launched(found, resolution, trigger)
    for track in _follow(cable):
        if len(track.marks) > 2 and (result := _assess(track, found, trigger, is_wary)):
            return result
    if cable.outcome == Outcome.FAILED:
        return Launch(Fate.DIED)
    if cable.outcome == Outcome.UNDECIDED:
        return Launch(Fate.UNFINISHED)
    # What blew up may be the wave's back. A front that had settled by then still has a speed.
    front = cable.evidence["front"]
    if front > _FAR_ENOUGH * _PLATEAU_WIDTHS * found.scales.width:
        places = front * np.array(_LAST_STRETCHES)
        before, last = np.diff(np.interp(places, track.places, track.times))
        if abs(last - before) < _SETTLED * last:
            return Launch(Fate.SETTLED, (places[2] - places[1]) / last, places[0])
    return Launch(Fate.UNKNOWN)


@np.errstate(divide="ignore", invalid="ignore")  # a front that leaps leaves an empty stretch, which is not steady
def _assess(track: _Track, found: Survey, trigger: Trigger, is_wary: bool) -> Launch | None:
    """The wave, if its mean speed has settled."""
    x = track.places[track.marks]
    t = track.times[track.marks]
    width = found.scales.width
    lengths = np.diff(x)
    speeds = lengths / np.diff(t)
    is_far = x[-1] > _FAR * width

    earlier_jitter = _jitter(track, -2)
    jitter = _jitter(track, -1)
    if jitter < RIPPLE * width:  # where the usual launch dies, even this one may be slowly shaking itself apart
        is_safe = trigger == USUAL or is_far
    else:  # a pulsation that is growing, or has not been followed far, may yet put the wave out
        is_safe = jitter < _GROWING * earlier_jitter and x[-1] > _PROVEN * width

    excused = 2 * jitter / lengths
    if is_wary and jitter > RIPPLE * width:
        excused += _WANDER
    change = np.maximum(abs(speeds / speeds[-1] - 1) - excused, 0)
    # In a medium that moves, faster laps count too, so a speed that is rising will serve.
    is_rising = found.criteria.is_moving and speeds[-1] > speeds[-2]
    is_level = change[-2] < _STEADY
    is_steady = (is_level or is_rising) and jitter < _JITTER_SHARE * lengths[-1]

    # A front that is near the edge of propagation, on either side, slows for a long time. So may one in a drift.
    falls = -np.diff(speeds[-3:]) / speeds[-1]
    is_slowing = len(falls) == 2 and change[-2] > _STILL_FALLING and falls[1] > _SLOW_APPROACH * falls[0] > 0
    may_die = is_slowing and not found.criteria.is_moving

    if is_steady and not may_die and (is_safe or not is_wary):
        return Launch(Fate.SETTLED, speeds[-1], x[np.argmax(change < _SETTLED)], jitter)
    if found.criteria.is_moving and is_far:
        return Launch(Fate.DRIFTING, speeds[-1], x[-1])
    return None


def _jitter(track: _Track, stretch: int) -> float:
    """How far a front strays from a parabola, which takes up any steady change of speed."""
    within = slice(track.marks[stretch - 1], track.marks[stretch] + 1)
    places = track.places[within]
    times = track.times[within]
    return abs(places - Polynomial.fit(times, places, 2)(times)).max() if len(times) > _FEWEST_STEPS else 0.0
