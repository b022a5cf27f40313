"""The paper's Algorithm 3: periodic waves, continued from a Hopf point to the solitary pulses.

A wave of speed c and period P solves (43), with a uniform current: D u'' + c u' + f(u) + I_ext e = 0. A `Family` does
the work that the paper gives to AUTO. It holds one of c, P and I_ext fixed, and follows the curve on which the other
two vary, until a test of the wave, and of the tangent to that curve, says to stop.

The paper ends by keeping the slowest wave's profile as û. We keep only the speeds and periods, and take û from
`critical_solution`, which solves for the solitary pulse itself. The book checks that the two speeds agree.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from sdengine import (
    Family,
    Model,
    NoCriticalSolution,
    NotConverged,
    critical_solution,
    for_theory,
    frozen,
    positive,
    working,
)

_DOUBLINGS = 10  # a wave that needs a current at 1000 times the fold's period always will
_LONGEST = 3000  # widths: beyond the wake of any of the paper's pulses
_DISTINCT = 1e-3  # two ends whose speeds are nearer than this are one pulse


def continue_to_pulses(family: Family, longest: float) -> np.ndarray:
    """Algorithm 3. Two rows: the periods and the speeds of the waves, slowest first."""
    # 1, 2. From rest, at the stable pulse's speed, raise the current to a Hopf point.
    wave = family.from_hopf_point()
    # 3. Continue the periodic wave down in speed, until the fold where that turns up.
    wave = family.vary(
        wave,
        "speed",
        "down",
        adjusting="period",
        until=lambda _, tangent: tangent.speed > 0,
    )
    # 4. Continue it down in current, until that is zero. A short wave turns
    #    back before zero, so we double the period first. The paper does not.
    for _ in range(_DOUBLINGS):
        wave = family.vary(
            family.double_the_period(wave),
            "current",
            "down",
            adjusting="speed",
            until=lambda wave, tangent: wave.current < 0 or tangent.current > 0,
        )
        if wave.current < 0:
            break
    else:
        raise NoCriticalSolution(f"{family.model!r} has fronts, not pulses.")
    wave = family.back_to_no_current(wave)  # the last step went a little too far
    # 5. Continue it in speed and period, both ways, as far as the longest period.
    # 6. The slower of the two ends, which comes first, is the critical pulse.
    return family.both_branches(wave, longest)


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
@np.errstate(under="ignore")
def restitution(model: Model, longest: float | None = None) -> Restitution:
    """The conduction velocity restitution curve, by pseudo-arclength continuation.

    A uniform current is raised until the equilibrium has a Hopf bifurcation in the frame of the stable
    pulse. The periodic waves born there are followed down in speed to a fold, then down in current to zero,
    and from there in speed and period, both ways. That is the paper's Algorithm 3. Where it fails, as when there is
    no Hopf point, the last step begins from a simulated pulse instead. If the slow branch ends early, that of
    `critical_solution`'s pulse is added.

    Args:
        model: a smooth model that carries pulses.
        longest: the period at which each branch ends. Default: 3000 widths of a front.

    Raises:
        NoCriticalSolution: the model has no pulse.
        NotConverged: the continuation stalled.
    """
    model = for_theory(model)
    if len(model.variables) == 1:
        raise NoCriticalSolution(f"{model!r} has one variable, so it carries fronts and no periodic waves.")
    family = Family(model)
    end = _LONGEST * family.width if longest is None else positive("longest", longest)

    try:
        curve = _with_two_ends(continue_to_pulses(family, end))
        current = family.current_unit  # which is the current at the Hopf point
    except (NoCriticalSolution, NotConverged):
        curve = _with_two_ends(family.both_branches(family.from_stable_pulse(), end))
        current = np.nan

    periods, _ = curve
    fast = np.arange(len(periods)) >= periods.argmin()
    if periods[0] < end:  # the critical pulse, if there is one, lies on a branch of its own
        with contextlib.suppress(NoCriticalSolution):
            slow = family.both_branches(family.from_critical_pulse(critical_solution(model)), end)
            curve = np.hstack([slow, curve])
            fast = np.append(np.zeros(slow.shape[1], bool), fast)
    periods, speeds = frozen(curve)
    return Restitution(periods, speeds, frozen(fast), float(current))


def _with_two_ends(curve: np.ndarray) -> np.ndarray:
    _, speeds = curve
    if speeds[-1] < (1 + _DISTINCT) * speeds[0]:
        raise NotConverged("The continuation turned back along the branch it came by.")
    return curve
