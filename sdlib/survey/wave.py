"""Surveying a medium of several variables, second part: timing its stable wave, which shows what ignition is."""

import enum
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..errors import InputError
from ..ignition import LAPS_AT_ANY_SPEED, Criteria, Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.resolution import Resolution, coarsest, ladder
from ..solver.scales import Scales
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import RECTANGLE
from .findings import Survey

_PLATEAU_WIDTHS = 5  # of the launching plateau, in fronts: well beyond any critical solution's half-width
#: The shapes of the plateaus that are tried. One that overdrives a front can quench it, and a flame's is wide.
_PLATEAUS = ((1, _PLATEAU_WIDTHS), (0.6, _PLATEAU_WIDTHS), (1, 4 * _PLATEAU_WIDTHS))
_MOST_WORK = 1e8  # updates of a value in one launch, which take some ten seconds
_MOST_EXTENSIONS = 15  # of its mesh, which is then 400 times as long as at first
_RTOL = 1e-4  # the speed is measured on the meshes that serve for this, far finer than its tolerance
_SHRINKAGE, _MOST_SHRINKINGS = 1.5, 8  # elements end at a 17th of their first size, where runs are too dear to use
_SPEED_TOLERANCES = (0.004, 0.04)  # from just over the error of the speed to well short of a critical wave's
_MESH_SHARE = 1 / 4  # of that tolerance, which the coarsest mesh may use up
_FINE_GAIN = 5  # the coarsest mesh's error is about this many times the fine one's, or more
_LAP_WIDTHS, _LAPS_TO_SETTLE = 2, 8  # a lap spans the front, and enough of the settling distance to show any drift
_FORMED = 4  # extensions, after which the front is far from the plateau and has its own shape
_USUAL_WIDTH = 3  # a front's height over its steepest slope is usually this many of `Scales.width`
_FAR_WIDER = 2.5  # scales that are off by less than this factor cost little, and are left alone
_MOST_WIDENINGS = 4  # which cover a factor of 40 at the least
_STEADY = 3e-3  # the most that a steady speed changes between extensions: under the tightest tolerance
_DRIFT = 0.3  # and in widths over the distance travelled, lest a speed that creeps for ever pass
_SETTLED = 0.01  # a wave has settled when it is this near to its final speed
_JITTER_SHARE = 0.02  # of a stretch: if a pulsating front strays less from its mean, that gives its speed
_FEWEST_STEPS = 5  # in a stretch, to tell a pulsation from a parabola
_FAR_ENOUGH = 2.4  # plateaus: a run that blew up counts only if its front had come well clear of the launch
_LAST_STRETCHES = (0.65, 0.8, 0.95)  # of that front's way: two equal stretches, late but short of the blow-up


#: A plateau's height, as a share of a full response, and its half-width in fronts.
Shape = tuple[float, float]


class _Fate(enum.Enum):
    SETTLED = enum.auto()
    DRIFTING = enum.auto()  # it went far, at a speed that changes with the medium
    DIED = enum.auto()
    UNFINISHED = enum.auto()  # its speed was still creeping when the work ran out
    UNKNOWN = enum.auto()  # it stuck or blew up, which a finer mesh may mend


class _Launch(NamedTuple):
    fate: _Fate
    speed: float = np.nan
    settling: float = np.nan  # the distance that it took
    jitter: float = 0.0  # how far the front strays from where its mean speed would put it


def no_stimulus(scales: Scales) -> Stimulus:
    """For runs at zero strength, which start from a state of their own."""
    return Stimulus(RECTANGLE, scales.rise)


def plateau(scales: Scales, x: np.ndarray, shape: Shape = _PLATEAUS[0]) -> np.ndarray:
    """A change of state, [variable, node], tall and wide enough to start a wave if the medium can carry one."""
    height, widths = shape
    return height * scales.spark[:, None] * (1 - np.tanh(x / scales.width - widths)) / 2


def time_the_wave(found: Survey) -> Survey:
    """Add the criteria for ignition, or else the reason that there are none."""
    for shape in _PLATEAUS:
        if timed := _timed(_widened(found, shape), shape):
            return timed
    reason = f"a lone cell fires, but waves launched in {len(_PLATEAUS)} ways die out, each on two meshes"
    return replace(found, obstacle=reason)


def _timed(found: Survey, shape: Shape) -> Survey | None:
    """Shrink the elements until the coarsest mesh gets the speed right. None if the wave dies."""
    has_step = found.medium.has_step
    rungs = ladder(_RTOL, has_step)
    fine, finer = rungs[:2] if has_step else rungs[1:3]  # the first spectral rung is too near to the coarsest
    known = None
    for _ in range(_MOST_SHRINKINGS):
        scales, launch = found.scales, known or _launch(found, shape, fine)
        if launch.fate is _Fate.UNFINISHED:
            break
        if launch.fate is _Fate.DIED and _launch(found, shape, finer).fate is _Fate.DIED:
            return None
        if launch.fate in (_Fate.SETTLED, _Fate.DRIFTING):
            criteria = _laps(found, launch)
            allowed = _MESH_SHARE * (criteria.speed_tolerance or _SPEED_TOLERANCES[1])
            mismatch = abs(_launch(found, shape, coarsest(has_step)).speed / launch.speed - 1)
            if mismatch < allowed + launch.jitter / criteria.lap:
                return Survey(replace(scales, fade=max(launch.settling, criteria.lap)), criteria)
            if mismatch < _FINE_GAIN * allowed:  # so the fine mesh had it right, and need not run again
                known = launch
        span = int(np.ceil(scales.span * _SHRINKAGE))
        found = replace(found, scales=replace(scales, element=scales.element / _SHRINKAGE, span=span))
    reason = (
        "it is not known whether it can carry a wave. The speed of one that was launched does not settle, on any mesh "
        "tried. It may blow up, or the medium may be at the very edge of carrying one: change its parameters"
    )
    return replace(found, obstacle=reason, failure=InputError)


def _laps(found: Survey, launch: _Launch) -> Criteria:
    """The length of a lap, and the speed that marks a wave as the stable one."""
    width, (tightest, loosest) = found.scales.width, _SPEED_TOLERANCES
    if launch.fate is _Fate.DRIFTING:
        return found.criteria._replace(lap=_LAP_WIDTHS * width)
    # Near the fold where the slow and fast waves meet, their speeds are close and the wave settles slowly.
    tolerance = min(loosest, max(tightest, width / launch.settling))
    lap = max(_LAP_WIDTHS * width, launch.settling / _LAPS_TO_SETTLE, launch.jitter / tolerance)
    return found.criteria._replace(speed=launch.speed, speed_tolerance=tolerance, lap=lap)


def _widened(found: Survey, shape: Shape) -> Survey:
    """With wider scales, if the front is far wider than a lone cell suggests, as a flame's is."""
    for _ in range(_MOST_WIDENINGS):
        scales, steps = found.scales, _steps_from_a_plateau(found, shape, coarsest(found.medium.has_step))
        cable = next((cable for cable in steps if cable.extension > _FORMED), None)
        if cable is None:
            break
        measured = np.ptp(cable.u[0]) / abs(np.diff(cable.u[0]) / np.diff(cable.mesh.x)).max()
        if not (factor := measured / scales.width / _USUAL_WIDTH) > _FAR_WIDER:
            break
        found = replace(found, scales=replace(scales, rise=scales.rise * factor**2, element=scales.element * factor))
    return found


def _steps_from_a_plateau(found: Survey, shape: Shape, resolution: Resolution) -> Iterator[AdaptiveCable]:
    """The cable after each step, the last included."""
    scales = replace(found.scales, span=found.scales.span * round(shape[1] / _PLATEAU_WIDTHS))
    cable = AdaptiveCable(scales, found.criteria, no_stimulus(scales), resolution)
    cable.start(0.0)
    cable.u[:] = scales.base[:, None] + plateau(scales, cable.mesh.x, shape)
    going, work = True, 0
    while going and work < _MOST_WORK and cable.extension < _MOST_EXTENSIONS:
        going = cable.advance(cable.time_limit, brief=True) and cable.outcome == Outcome.UNDECIDED
        work += cable.u.size
        yield cable


def _launch(found: Survey, shape: Shape, resolution: Resolution) -> _Launch:
    """Start a wave, and time it from each extension of the mesh to the next until its speed is steady."""
    width, track = found.scales.width, []
    marks: list[int] = []
    for cable in _steps_from_a_plateau(found, shape, resolution):
        track.append((cable.evidence["front"], cable.t))
        if cable.extension > len(marks):
            marks.append(len(track) - 1)
            if len(marks) > 2 and (launch := _assess(np.array(track), marks, width, found.criteria.is_moving)):
                return launch
    if cable.outcome == Outcome.FAILED:
        return _Launch(_Fate.DIED)
    if cable.outcome == Outcome.UNDECIDED:  # a front that stands still may only be stuck on a coarse mesh
        return _Launch(_Fate.UNKNOWN if cable.t >= cable.time_limit else _Fate.UNFINISHED)
    # What blew up may be the wave's back. A front that had settled by then still has a speed.
    x, t = np.array(track).T
    if x[-1] > _FAR_ENOUGH * shape[1] * width:
        places = x[-1] * np.array(_LAST_STRETCHES)
        before, last = np.diff(np.interp(places, x, t))
        if abs(last - before) < _SETTLED * last:
            return _Launch(_Fate.SETTLED, (places[2] - places[1]) / last, places[0])
    return _Launch(_Fate.UNKNOWN)


def _assess(track: np.ndarray, marks: list[int], width: float, is_moving: bool) -> _Launch | None:
    """The wave, if its mean speed has settled. `track` has rows (front, time), and stretches end at the `marks`."""
    x, t = track[marks].T
    if not np.all(np.diff(t) > 0):  # the front leapt, as when a whole cable fires at once
        return None
    lengths, speeds = np.diff(x), np.diff(x) / np.diff(t)
    places, times = track[marks[-2] :].T
    # A parabola takes up any steady change of speed, and leaves the pulsation.
    jitter = abs(places - Polynomial.fit(times, places, 2)(times)).max() if len(times) > _FEWEST_STEPS else 0.0
    change = np.maximum(abs(speeds / speeds[-1] - 1) - 2 * jitter / lengths, 0)
    if change[-2] < min(_STEADY, _DRIFT * width / x[-1]) and jitter < _JITTER_SHARE * lengths[-1]:
        return _Launch(_Fate.SETTLED, speeds[-1], x[np.argmax(change < _SETTLED)], jitter)
    if is_moving and x[-1] > LAPS_AT_ANY_SPEED * _LAP_WIDTHS * width:
        return _Launch(_Fate.DRIFTING, speeds[-1], x[-1])
    return None
