"""The paper's Algorithm 3: periodic waves, continued from a Hopf point to the solitary pulses."""

import contextlib
from dataclasses import dataclass

import numpy as np

from ..critical.periodic import CURRENT, DOWN, PERIOD, SPEED, UP, Family, Wave, longer_than
from ..critical.ring import critical_on_a_ring, stable_on_a_ring
from ..critical.solution import critical_solution, smooth_survey
from ..description.model import Model, for_theory, medium_of
from ..errors import NoCriticalSolution, NotConverged, positive
from ..progress import working
from ..values import frozen

_DOUBLINGS = 10  # a wave that needs a current at 1000 times the fold's period always will
_LONGEST = 3000  # widths: beyond the wake of any of the paper's pulses
_DISTINCT = 1e-3  # two ends whose speeds are nearer than this are one pulse


def continue_to_pulses(family: Family, longest: float) -> np.ndarray:
    """Algorithm 3. Each wave's (speed, ln period, current), the slowest first."""
    # 1, 2. From rest, raise a uniform current as far as a Hopf point.
    wave = family.from_hopf_point()
    # 3. Continue the periodic wave down in speed, until the fold.
    wave = family.vary(wave, SPEED, DOWN, adjusting=PERIOD, until=_folds)
    # 4. Continue it down in current, until that is zero. A short wave turns
    #    back before zero, so we double the period first. The paper does not.
    for _ in range(_DOUBLINGS):
        doubled = longer_than(2 * wave.mesh.edges[-1])
        wave = family.vary(wave, SPEED, UP, adjusting=PERIOD, until=doubled)
        wave = family.vary(wave, CURRENT, DOWN, adjusting=SPEED, until=_off_or_folds)
        if wave.values[CURRENT] < 0:
            break
    else:
        raise NoCriticalSolution(f"{family.medium.label} has fronts, not pulses.")
    wave = family.back_to_no_current(wave)
    # 5. Continue it in speed and period, both ways.
    # 6. The slower of the two ends, which comes first, is the critical pulse.
    return family.both_branches(wave, longest)


def _folds(wave: Wave, tangent: Wave) -> bool:
    return tangent.values[SPEED] > 0


def _off_or_folds(wave: Wave, tangent: Wave) -> bool:
    return wave.values[CURRENT] < 0 or tangent.values[CURRENT] > 0


@dataclass(frozen=True, eq=False, repr=False)
class Restitution:
    """The speed of periodic waves against their spatial period.

    The points run along the curve: from the longest period on the slow branch, round the fold, to the
    longest on the fast branch. So `speeds[0]` approximates the critical pulse's, and `speeds[-1]` the
    stable pulse's. In a medium with no critical pulse, the slow branch ends early. Where there are other
    equilibria than rest, the two pulses may lie on separate curves, which then follow one another.
    """

    periods: np.ndarray
    speeds: np.ndarray
    #: True on the fast branch, which begins at the shortest period.
    fast: np.ndarray
    #: The uniform current I_ext at the Hopf point where the continuation began, or `nan` if it began elsewhere.
    hopf_current: float

    def __repr__(self) -> str:
        return (
            f"<Restitution: {len(self.periods)} waves with periods {self.periods.min():.5g} to "
            f"{self.periods.max():.5g}; slow speed {self.speeds[0]:.7g}, fast speed {self.speeds[-1]:.7g}>"
        )


@working("following the periodic waves")
def restitution(model: Model, longest: float | None = None) -> Restitution:
    """The conduction velocity restitution curve, by pseudo-arclength continuation.

    A uniform current is raised until the equilibrium has a Hopf bifurcation in the frame of the stable
    pulse. The periodic waves born there are followed down in speed to a fold, then down in current to zero,
    and from there in speed and period, both ways. That is the paper's Algorithm 3. Where it fails, as when there is
    no Hopf point, the last step begins from a simulated pulse instead.

    Args:
        model: a smooth model that carries pulses.
        longest: the period at which each branch ends. Default: 3000 widths of a front.

    Raises:
        NoCriticalSolution: the model has no pulse.
        NotConverged: the continuation stalled.
    """
    model = for_theory(model)
    if medium_of(model).is_scalar:
        raise NoCriticalSolution(f"{model!r} has one variable, so it carries fronts and no periodic waves.")
    found = smooth_survey(model)
    family = Family(found.scales, found.criteria.speed)
    end = _LONGEST * found.scales.width if longest is None else positive("longest", longest)

    try:
        curve = _with_two_ends(continue_to_pulses(family, end))
        current = family.current
    except (NoCriticalSolution, NotConverged):
        curve = _with_two_ends(family.both_branches(stable_on_a_ring(found), end))
        current = np.nan

    fast = np.arange(len(curve)) >= curve[:, PERIOD].argmin()
    if curve[0, PERIOD] < np.log(end):  # the critical pulse, if there is one, lies on a branch of its own
        with contextlib.suppress(NoCriticalSolution):
            pulse = critical_on_a_ring(critical_solution(model), family.speed)
            slow = family.both_branches(pulse, end)
            curve = np.vstack([slow, curve])
            fast = np.append(np.zeros(len(slow), bool), fast)

    periods = np.exp(curve[:, PERIOD])
    speeds = family.speed * curve[:, SPEED]
    return Restitution(frozen(periods), frozen(speeds), frozen(fast), float(current))


def _with_two_ends(curve: np.ndarray) -> np.ndarray:
    if curve[-1, SPEED] < (1 + _DISTINCT) * curve[0, SPEED]:
        raise NotConverged("The continuation turned back along the branch it came by.")
    return curve
