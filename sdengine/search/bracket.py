"""Bracketing a threshold on one discretisation. Both ends of a finished bracket are runs that were decided.

A run that fails just below the threshold I* lingers near the critical solution, and its `lingering` grows like
-ln(I* - I) / rate. Three failures fix that law, which then says where to look. That takes fewer runs than bisection,
and most of them fail, which as a rule is cheaper than to ignite.
"""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..bisection import bisect
from ..errors import NotConverged
from ..ignition import Outcome

_NEAR_MISS = 0.85  # of the latest failure's strength: a weaker run never came near the critical solution
_ITERATIONS = 8  # the rate only proposes a strength, so it need not be exact
_MOST_EXPONENT = 200  # beyond any shortfall that a double can hold, and short of overflow

#: The (strength, lingering) of each run that failed, weakest first.
Failures = list[tuple[float, float]]
#: A strength -> (its outcome, how long it lingered)
Trial = Callable[[float], tuple[Outcome, float]]

_MOST_RUNS = 300  # climbing to the ceiling and halving to rounding take under a third of this
_MOST_BAD_RUNS = 5  # that blow up or stay undecided; each of those may be slow, and they narrow the range 32-fold
_ACCELERATION = 4  # of each stride over the last, since near a least duration two meshes can disagree widely
_CAUTION = 0.15  # of the gap, by which a step stops short of the prediction, since only a failure improves the law
_CAUTION_WHEN_SURE = 0.04  # once an earlier search confirms the law
_CLOSE = 0.01  # of the strength: the gap from which that law is so sure
_SHORT_BY = 0.3  # widths of the final bracket, at the least, so that the prediction ends up near its middle
_LAST_GAP = 0.7  # widths: from so near, one step can pass the prediction with the same margin
_LAST_STEP = 0.99  # widths: narrow enough in spite of rounding


class Law(NamedTuple):
    """I*/I - 1 = shortfall * exp(-rate * (the run's lingering - lingering))."""

    rate: float
    shortfall: float
    lingering: float


def _fit(failures: Failures, known: Law | None) -> Law | None:
    """The law at the latest failure, if the near misses before it and what is already known can give one.

    A near miss that was `weaker` by a fraction and lingered `less` has weaker = shortfall * (e^(rate less) - 1).
    """
    *earlier, (strength, lingering) = failures[-3:]
    misses = []
    for its_strength, its_lingering in earlier:
        if its_lingering > 0 and its_strength > _NEAR_MISS * strength:
            misses.append((1 - its_strength / strength, lingering - its_lingering))
    if lingering <= 0 or any(less <= 0 for _, less in misses):
        return None
    rate = known.rate if known else math.nan
    if len(misses) == 2:
        rate = _rate(*misses)
    if not rate > 0:
        return None
    if misses:
        weaker, less = misses[-1]
        return Law(rate, weaker / math.expm1(min(rate * less, _MOST_EXPONENT)), lingering)
    assert known is not None
    return Law(rate, known.shortfall * math.exp(min(rate * (known.lingering - lingering), _MOST_EXPONENT)), lingering)


def _rate(first: tuple[float, float], second: tuple[float, float]) -> float:
    """The rate at which two near misses give the same shortfall, or NaN if there is none."""
    ratio = first[0] / second[0]
    share = second[1] / first[1]
    if not second[0] / first[0] < share < 1:
        return math.nan
    z = 1.0  # solves (e^z - 1) / (e^(z share) - 1) = ratio, by an iteration that is monotone
    for _ in range(_ITERATIONS):
        z = min((math.log(ratio) + math.log(math.expm1(-z * share) / math.expm1(-z))) / (1 - share), _MOST_EXPONENT)
    return z / first[1]


class Plan(NamedTuple):
    """Where to look. Strides are relative."""

    start: float
    stride: float
    longest_stride: float
    ceiling: float
    width: Callable[[float], float]  # of the final bracket, given its lower end
    absurd: float = math.inf  # once this strength has failed, a blow-up marks the end of the model's range
    troubles: Mapping[float, str] = MappingProxyType({})  # what the trial has to say of a strength that is not decided


class Bracket:
    """`lower` failed, or is 0. `upper` did not fail, or is inf. In a finished bracket a finite `upper` ignited."""

    def __init__(self, trial: Trial, plan: Plan, predict: Callable[[Failures], Law | None]) -> None:
        self.lower = 0.0
        self.upper = math.inf
        self.law: Law | None = None  # at `lower`
        self._trial = trial
        self._plan = plan
        self._predict = predict
        self._stride = plan.stride
        self.failures: Failures = []
        self._upper_outcome = Outcome.IGNITED
        self._has_only_blown_up = True  # of the runs that did not fail
        self._runs = 0
        self._bad_runs = 0

    @property
    def has_both_ends(self) -> bool:
        return self.lower > 0 and self.upper < math.inf

    @property
    def is_narrow(self) -> bool:
        return self.lower > 0 and self.upper - self.lower <= self._plan.width(self.lower)

    @property
    def is_finished(self) -> bool:
        return self.is_narrow or self.lower >= self._plan.ceiling

    @property
    def lingering(self) -> float:
        """Of the run at `lower`."""
        return self.failures[-1][1]

    @property
    def gap(self) -> float:
        """How far above `lower` the law puts the threshold; inf if there is no law, or it points out of reach."""
        furthest = min(_ACCELERATION * self._stride, self._plan.longest_stride)
        if self.law and self.law.shortfall < min(self.upper / self.lower - 1, furthest):
            return self.lower * self.law.shortfall
        return math.inf

    @property
    def estimate(self) -> float:
        return self.lower + self.gap if self.gap < math.inf else (self.lower + self.upper) / 2

    def run(self, strength: float) -> Outcome:
        """Try a strength, and move one end to it. Blow-up or indecision is no upper bound, but we stay below it."""
        outcome, lingering = self._trial(strength)
        self._runs += 1
        if outcome == Outcome.FAILED:
            self.lower = strength
            self.failures.append((strength, lingering))
            self.law = self._predict(self.failures)
        else:
            self.upper = strength
            self._upper_outcome = outcome
            self._has_only_blown_up &= outcome == Outcome.BLOWN_UP
            if outcome != Outcome.IGNITED:
                self._bad_runs += 1
        if self._has_only_blown_up and self.upper < math.inf and self.lower > self._plan.absurd:
            self._plan = self._plan._replace(ceiling=self.lower)
            self.upper = math.inf
            return outcome
        is_blocked = self._upper_outcome != Outcome.IGNITED and (self.is_narrow or self._bad_runs >= _MOST_BAD_RUNS)
        if is_blocked or (self._runs >= _MOST_RUNS and not self.is_finished):
            raise NotConverged(self._why_not())
        return outcome

    def widen(self) -> None:
        """Try one stride outwards from the end that there is."""
        if self.lower > 0:
            self.run(min(self.lower * (1 + self._stride), self._plan.ceiling))
        elif self.upper < math.inf:
            self.run(self.upper / (1 + self._stride))
        else:
            self.run(self._plan.start)
            return
        self._stride = min(_ACCELERATION * self._stride, self._plan.longest_stride)

    def _why_not(self) -> str:
        if self._upper_outcome == Outcome.IGNITED:
            return f"Every strength down to {self.upper:.3g} ignites: check that the rest state is stable."
        cause = "blew up, or the kinetics gave NaN" if self._upper_outcome == Outcome.BLOWN_UP else "stayed undecided"
        return (
            f"The run at strength {self.upper:.6g} {cause}, and no weaker one ignited (the strongest to fail was "
            f"{self.lower:.6g}). {self._plan.troubles.get(self.upper, '')}"
        )


def by_bisection(trial: Trial, plan: Plan) -> Bracket:
    """Widen until there are two ends, and then narrow them as the paper does."""
    bracket = Bracket(trial, plan, predict=lambda _: None)
    while not (bracket.has_both_ends or bracket.is_finished):
        bracket.widen()
    if bracket.has_both_ends:  # `run` moves the bracket's own ends along, and refuses a bad one
        bisect(lambda strength: bracket.run(strength) != Outcome.FAILED, bracket.lower, bracket.upper, plan.width)
    return bracket


def by_prediction(trial: Trial, plan: Plan, known: Law | None) -> Bracket:
    """Go where the law points for as long as it is borne out, and halves the gap. Otherwise widen or halve, once."""
    bracket = Bracket(trial, plan, lambda failures: _fit(failures, known))
    is_misled = False
    while not bracket.is_finished:
        if (gap := bracket.gap) < math.inf and not is_misled:
            strength, expected = _aim(bracket.lower, gap, plan.width(bracket.lower), known is not None)
            is_misled = bracket.run(strength) != expected or not bracket.gap < gap / 2
            continue
        is_misled = False
        if bracket.has_both_ends:
            bracket.run((bracket.lower + bracket.upper) / 2)
        else:
            bracket.widen()
    return bracket


def _aim(lower: float, gap: float, width: float, is_confirmed: bool) -> tuple[float, Outcome]:
    """The strength to try, and how it should end: short of the prediction, until a last step can pass it."""
    if gap < _LAST_GAP * width:
        return lower + _LAST_STEP * width, Outcome.IGNITED
    caution = _CAUTION_WHEN_SURE if is_confirmed and gap < _CLOSE * lower else _CAUTION
    return lower + (gap - max(caution * gap, _SHORT_BY * width)), Outcome.FAILED
