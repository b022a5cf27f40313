"""The ignition test, which decides whether a run has ignited or failed.

A run ends on evidence, never on the clock. The solvers call `judge` as they step. The `Criteria` that it
applies are measured beforehand in `survey/`, and `Cable` adds the times at which its stimulus ends. A rule
whose criteria are left at their defaults is never met, which is how each kind of medium gets its own. The solvers add
two rules that concern their meshes: a stuck front has failed, and one that fires the end of a fixed grid has ignited.

Voltages are measured from the cable far ahead, which need not be still, and in the direction in which a cell fires.

With one variable the comparison principle gives proofs. A state that is below the unstable level everywhere
has failed, and one that is above a subsolution has ignited, provided that no current to come can undo it. If one
can, the adaptive solver also counts laps.

With more, a run has ignited when its front has gone further than a doomed front can. Distance is counted in laps,
each at least two widths of a front. A hundred will do for any front, however it pulsates and whatever it leaves
behind. Two will do at the stable wave's speed, which the slower critical wave cannot keep, or more if it was long in
settling. In a medium that moves, so will ten at a higher speed.

A run has failed when, for as long as a cell takes to fire, its front has not advanced and every node has been quiet:
near rest, or raised but unable to rise further. A node that is well below rest is not quiet, since it may fire on the
rebound. Nor is any that is rising, if the stimulus has pushed the other way.

A whole fibre has two sides, each of which takes in the electrode's field and all that lies beyond it on that side.
A run has ignited when either side has, and has failed when both have.

Two users bring criteria of their own: `survey/`, to ask whether a lone cell fires, and
`simulation.py`, to end a run in a medium that cannot.
"""

import enum
from typing import NamedTuple

import numpy as np

from .compiler.jit import inner, jit

#: One lap at the stable wave's speed can be chance, as when a forced front slows through it on its way to dying.
_LAPS = 2
#: A front that has come far without settling may be surging, and two laps fit in the top of a surge. So it must keep
#: that speed for this share of all its laps.
_SETTLED_SHARE = 1 / 8
#: In a medium that moves, a wave may be faster than the survey's. So may a forced front, but not for so many laps.
_FAST_LAPS = 10
#: A doomed front gets far only by riding the unstable critical wave, and rounding alone throws it off before this.
LAPS_AT_ANY_SPEED = 100
_MOST_BEND = 0.2  # of the speed: up to here, the first-order effect of a front's curvature can be trusted
_DIP = 0.1  # of the unstable level: more than a coarse mesh undershoots, and far less than a subsolution can stand


class Outcome(enum.StrEnum):
    """How a run ended. Each member equals its text, as in `run.outcome == "ignited"`."""

    IGNITED = "ignited"
    FAILED = "failed"
    UNDECIDED = "undecided"
    BLOWN_UP = "blown up"


#: Kernels hold an outcome as its place in this tuple.
OUTCOMES = (Outcome.UNDECIDED, Outcome.IGNITED, Outcome.FAILED, Outcome.BLOWN_UP)
UNDECIDED, IGNITED, FAILED, BLOWN_UP = range(len(OUTCOMES))

#: The ways in which a wave can leave. A half line has only the first.
SIDES = ("right", "left")

#: What the test remembers of a run. It starts as zeros.
EVIDENCE = np.dtype(
    [
        ("verdict", int),  # kept once it is reached
        ("t", float),  # of the last look
        ("front", float),  # the furthest of the fronts
        ("reaction", float),  # ∫ max(f, 0) dx over the depolarised cable, at the last look
        ("lingering", float),  # ∫ reaction dt. It decides nothing, but tells the search how near a failure came.
        # The rest are for each side, with places measured outwards.
        ("outcomes", int, 2),  # ignition is kept, and failure holds for as long as the side is quiet
        ("fronts", float, 2),  # the furthest place where the voltage crosses the front's level
        ("lap_x", float, 2),  # where and when the present lap began
        ("lap_t", float, 2),
        ("stable_laps", int, 2),  # in a row at the stable wave's speed
        ("fast_laps", int, 2),  # in a row at that speed or more, in a medium that moves, since the current stopped
        ("laps", int, 2),  # over new ground, at any speed
        ("furthest", float, 2),  # where the last of those ended
        ("last_active", float, 2),  # the last time that it was not quiet, or the current still flowed
    ]
)


class Criteria(NamedTuple):
    """What decides a run. No run meets the defaults."""

    rest: float
    polarity: int = 1  # -1 if a cell fires downwards
    is_moving: bool = False  # if so, voltages are measured from the last node, and not from `rest`
    deadline: float = np.inf  # when the medium fires by itself, and a run can tell nothing more
    front_level: float = np.inf
    # Failure: every node has been quiet for the time `latency`, since `open_until`.
    quiet_low: float = 0.0  # a node is quiet between these voltages,
    quiet_high: float = 0.0
    quiet_rate: float = -np.inf  # or above them if its rate is below this
    creep: float = np.inf  # and the front is no faster than this, since a long plateau can fire its neighbours late
    latency: float = 0.0  # the time that a cell takes to fire, after a kick that is only just enough
    open_until: float = 0.0  # when the current has stopped, and the medium has recovered
    # Ignition with several variables: laps, and the speed of the stable wave if it has a steady one.
    lap: float = np.inf
    speed: float = np.nan
    speed_tolerance: float = 0.0  # relative
    clearance: float = 0.0  # laps count only beyond the electrode's own field, which can force a front or block it
    bend: float = 0.0  # (n - 1) D: a front of radius r is slower by about this over r,
    origin: float = 0.0  # where r is this at the first node
    # Ignition with one: the voltage is above the subsolution (rows x and voltage), and no opposing current is to come.
    subsolution: np.ndarray = np.array([[0.0], [np.inf]])
    opposed_until: float = 0.0
    is_two_sided: bool = False  # does the cable go on to the left of x = 0?

    def with_patience(self, patience: float) -> "Criteria":
        """The evidence for either outcome must last so many times as long."""
        return self._replace(latency=self.latency * patience, lap=self.lap * patience)

    def excess(self, voltages: np.ndarray) -> np.ndarray:
        """The voltage at each node, as the test measures it."""
        ahead = voltages[-1] if self.is_moving else self.rest
        return self.polarity * (voltages - ahead)

    def barrier(self, x: np.ndarray) -> np.ndarray:
        """The subsolution at the nodes x. Beyond its end, the voltage must not be far enough down to quench it."""
        places, voltages = self.subsolution
        return np.interp(
            abs(x) if self.is_two_sided else x, places, voltages, right=voltages[-1] - _DIP * self.quiet_high
        )


class Watch(NamedTuple):
    """The test, set up on one mesh."""

    criteria: Criteria
    x: np.ndarray
    lengths: np.ndarray  # for ∫ dx, whatever the geometry
    barrier: np.ndarray


@jit
def judge(watch: Watch, evidence: np.ndarray, t: float, u: np.ndarray, rates: np.ndarray) -> None:
    """Look at the state `u`, whose kinetic rates are `rates`, and update `evidence` and its verdict."""
    criteria = watch.criteria
    seen = evidence[0]
    last = len(watch.x) - 1
    ahead = u[0, last] if criteria.is_moving else criteria.rest
    drift = rates[0, last] if criteria.is_moving else 0.0

    rightmost = -np.inf  # of the nodes that are not quiet
    leftmost = np.inf
    is_above_barrier = True
    reaction = 0.0
    for i in range(len(watch.x)):
        v = criteria.polarity * (u[0, i] - ahead)
        rate = criteria.polarity * (rates[0, i] - drift)
        if not (v > criteria.quiet_low and (v < criteria.quiet_high or rate < criteria.quiet_rate)):
            rightmost = watch.x[i]
            leftmost = min(leftmost, watch.x[i])
        is_above_barrier &= v >= watch.barrier[i]
        if v > 0 and rate > 0:
            reaction += watch.lengths[i] * rate
    elapsed = t - seen["t"]
    seen["lingering"] += elapsed * (reaction + seen["reaction"]) / 2
    seen["t"] = t
    seen["reaction"] = reaction

    begins = -criteria.clearance if criteria.is_two_sided else -np.inf
    is_proved = is_above_barrier and t >= criteria.opposed_until
    for side in range(2 if criteria.is_two_sided else 1):
        front = _front(criteria, ahead, watch.x, u, side)
        is_creeping = front - seen["fronts"][side] > criteria.creep * elapsed
        is_quiet = (-leftmost if side else rightmost) <= begins and not is_creeping
        seen["fronts"][side] = front
        _count_laps(criteria, evidence, side)
        _judge_side(criteria, evidence, side, is_quiet, is_proved)

    other = 1 if criteria.is_two_sided else 0
    seen["front"] = max(seen["fronts"][0], seen["fronts"][other])
    if seen["verdict"] == UNDECIDED:
        if seen["outcomes"][0] == IGNITED or seen["outcomes"][other] == IGNITED:
            seen["verdict"] = IGNITED
        elif seen["outcomes"][0] == FAILED and seen["outcomes"][other] == FAILED:
            seen["verdict"] = FAILED


@inner
def _judge_side(criteria: Criteria, evidence: np.ndarray, side: int, is_quiet: bool, is_proved: bool) -> None:
    seen = evidence[0]
    t = seen["t"]
    if not is_quiet or t < criteria.open_until:
        seen["last_active"][side] = t
    is_settled = seen["stable_laps"][side] >= max(_LAPS, _SETTLED_SHARE * seen["laps"][side])
    is_timed = is_settled or seen["fast_laps"][side] >= _FAST_LAPS
    if seen["outcomes"][side] == IGNITED or is_proved or is_timed or seen["laps"][side] >= LAPS_AT_ANY_SPEED:
        seen["outcomes"][side] = IGNITED
    elif is_quiet and t >= max(criteria.open_until, seen["last_active"][side]) + criteria.latency:
        seen["outcomes"][side] = FAILED
    else:
        seen["outcomes"][side] = UNDECIDED


@inner
def _front(criteria: Criteria, ahead: float, x: np.ndarray, u: np.ndarray, side: int) -> float:
    """The furthest place towards a side where the voltage is above the front's level, or 0 if there is none."""
    outwards = -1 if side else 1
    end = 0 if side else len(x) - 1
    for inwards in range(len(x)):
        i = end - outwards * inwards
        here = criteria.polarity * (u[0, i] - ahead) / criteria.front_level
        if here > 1:
            if i == end:
                return outwards * x[i]
            # The foot of a front falls exponentially. A straight line through it would make a steady front stutter.
            beyond = criteria.polarity * (u[0, i + outwards] - ahead) / criteria.front_level
            share = np.log(here) / np.log(here / beyond) if beyond > 0 else (here - 1) / (here - beyond)
            return outwards * (x[i] + share * (x[i + outwards] - x[i]))
    return 0.0


@inner
def _count_laps(criteria: Criteria, evidence: np.ndarray, side: int) -> None:
    """Count a lap over new ground. Time any lap that is finished, or that the front has fallen back from."""
    seen = evidence[0]
    front = max(seen["fronts"][side], criteria.clearance)
    if front >= max(seen["furthest"][side], criteria.clearance) + criteria.lap:
        seen["laps"][side] += 1
        seen["furthest"][side] = front
    travelled = front - max(seen["lap_x"][side], criteria.clearance)
    if 0 < travelled < criteria.lap:
        return
    speed = travelled / (seen["t"] - seen["lap_t"][side])
    slowing = criteria.bend / (criteria.origin + front - travelled / 2) if criteria.bend else 0.0
    # Where no speed is known it is NaN, and no lap agrees with it.
    excess = (speed + slowing) / criteria.speed - 1
    is_fast = excess > -criteria.speed_tolerance and slowing < _MOST_BEND * criteria.speed
    is_stable = is_fast and excess < criteria.speed_tolerance
    is_unforced = seen["lap_t"][side] >= criteria.open_until
    seen["stable_laps"][side] = seen["stable_laps"][side] + 1 if is_stable else 0
    seen["fast_laps"][side] = seen["fast_laps"][side] + 1 if is_fast and is_unforced and criteria.is_moving else 0
    seen["lap_x"][side] = front
    seen["lap_t"][side] = seen["t"]
