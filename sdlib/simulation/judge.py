"""The ignition test. A run ends on evidence, never on the clock.

With one variable the comparison principle gives proofs: a state below the unstable level everywhere
decays, and one above a subsolution (the barrier) ignites. With more, a run has ignited when its front has
kept the stable wave's speed for two laps, which the slower critical wave cannot do, and has failed when
no part of the cable has been able to regenerate for as long as a cell takes to fire. A medium may have a
second stable wave, as heart muscle has a slow calcium wave. So a hundred laps at any one speed count too:
rounding errors alone would have thrown a run off an unstable wave by then.
"""

import enum
from typing import NamedTuple

import numpy as np

from ..ground.errors import Array
from ..ground.jit import jit


class Outcome(enum.StrEnum):
    """How a run ended. Each member equals its text, as in `run.outcome == "ignited"`."""

    IGNITED = "ignited"
    FAILED = "failed"
    UNDECIDED = "undecided"
    BLOWN_UP = "blown up"


# What kernels return. OUTGROWN: the front has reached the end of the fine part of the mesh.
RUNNING, IGNITED, FAILED, BLOWN_UP, OUTGROWN = range(5)
OUTCOMES = {
    RUNNING: Outcome.UNDECIDED,
    IGNITED: Outcome.IGNITED,
    FAILED: Outcome.FAILED,
    BLOWN_UP: Outcome.BLOWN_UP,
}

#: All that a run remembers besides its state.
PROGRESS = np.dtype(
    [
        (name, float)
        for name in (
            "t",
            "dt",  # the next step to try
            "steps",
            "piece",  # of the waveform
            "verdict",  # kept once it is reached
            "judged",  # the time of the last look
            "source",  # ∫ max(f, 0) dx over the depolarised cable at the last look
            "lingering",  # ∫ source dt, which grows like -ln(I* - I) for a run that fails
            "active",  # the last time that the cable was not quiet
            "front",  # the furthest crossing of the level
            "lap_start",
            "lap_time",
            "laps",  # in a row at the stable wave's speed
            "pace",  # the speed of the first in the latest row of alike laps
            "alike",  # how many those are
        )
    ]
)


class Evidence(NamedTuple):
    """What decides a run. Voltages are measured from rest. The defaults decide nothing."""

    rest: float
    level: float  # the front is where the voltage crosses this
    low: float = 0.0  # a node is quiet between low and high ...
    high: float = 0.0
    faint: float = -np.inf  # ... or above high with a rate below this
    hold: float = 0.0  # how long all must stay quiet
    speed: float = np.nan  # of the stable wave
    band: float = 0.0  # how near to that a lap must be, relatively
    lap: float = np.inf
    rising: float = 0.0  # from this time on the current is not negative ...
    over: float = 0.0  # ... and from this time on it is zero


@jit
def judge(
    evidence: Evidence, barrier: Array, x: Array, weights: Array, u: Array, rates: Array, progress: Array
) -> None:
    """Look at the state `u`, whose kinetic rates are `rates`, and update `progress` and its verdict."""
    now = progress[0]
    quiet, above, source, last = True, True, 0.0, -1
    for i in range(len(x)):
        v, rate = u[0, i] - evidence.rest, rates[0, i]
        quiet &= v > evidence.low and (v < evidence.high or rate < evidence.faint)
        above &= v >= barrier[i]
        if v > 0 and rate > 0:
            source += weights[i] * rate
        if v > evidence.level:
            last = i
    now.lingering += (now.t - now.judged) * (source + now.source) / 2
    now.judged, now.source = now.t, source
    now.front = 0.0 if last < 0 else x[last]
    if 0 <= last < len(x) - 1:
        excess = u[0, last] - evidence.rest - evidence.level
        now.front += (x[last + 1] - x[last]) * excess / (u[0, last] - u[0, last + 1])
    travelled = now.front - now.lap_start
    if travelled <= 0 or travelled >= evidence.lap:
        speed = travelled / (now.t - now.lap_time)
        now.laps = now.laps + 1 if abs(speed / evidence.speed - 1) < evidence.band else 0
        if speed > 0 and abs(speed / now.pace - 1) < 2 * evidence.band:
            now.alike += 1
        else:
            now.pace, now.alike = speed, 0
        now.lap_start, now.lap_time = now.front, now.t
    if not quiet or now.t < evidence.over:
        now.active = now.t
    if now.verdict == RUNNING:
        if now.laps >= 2 or now.alike >= 100 or (above and now.t >= evidence.rising):
            now.verdict = IGNITED
        elif quiet and now.t >= max(evidence.over, now.active) + evidence.hold:
            now.verdict = FAILED
