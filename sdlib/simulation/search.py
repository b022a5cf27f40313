"""Bracketing a threshold on one discretisation.

A run that fails just below the threshold I* lingers near the critical solution, and its `lingering`
grows like -ln(I* - I) / rate. Three failures fix that law, which then says where to try next. It only
proposes: both ends of a bracket are always runs that were decided.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..ground.errors import NotConverged
from .judge import Outcome

#: A strength -> (its outcome, how long it lingered)
Trial = Callable[[float], tuple[Outcome, float]]

_MOST_RUNS = 300
_MOST_BAD_RUNS = 5


class Law(NamedTuple):
    """I*/I - 1 = gap * exp(-rate * (the run's lingering - lingering))."""

    rate: float
    gap: float
    lingering: float


@dataclass(frozen=True)
class Bracket:
    """`lower` fails and `upper` ignites; `upper` is inf if nothing up to the ceiling did."""

    lower: float
    upper: float
    estimate: float
    law: Law | None


def _fit(failures: list[tuple[float, float]], known: Law | None) -> Law | None:
    """The law at the latest failure, from the near misses before it and from what is already known."""
    *earlier, (strength, lingering) = failures[-3:]
    steps = [(1 - s / strength, lingering - c) for s, c in earlier if c > 0 and s > 0.85 * strength]
    if lingering <= 0 or any(time <= 0 for _, time in steps):
        return None
    rate = known.rate if known else math.nan
    if len(steps) == 2:
        # Solve (e^z - 1)/(e^(z share) - 1) = far/near for z = rate * long. The iteration is monotone.
        (far, long), (near, short) = steps
        share, z = short / long, 1.0
        if not near / far < share < 1:
            return None
        for _ in range(8):
            z = min((math.log(far / near) + math.log(math.expm1(-z * share) / math.expm1(-z))) / (1 - share), 200)
        rate = z / long
    if not rate > 0:
        return None
    if steps:
        return Law(rate, steps[-1][0] / math.expm1(min(rate * steps[-1][1], 200)), lingering)
    return known and Law(rate, known.gap * math.exp(min(rate * (known.lingering - lingering), 200)), lingering)


def bracket(
    trial: Trial,
    start: float,
    stride: float,
    most_stride: float,
    ceiling: float,
    width: Callable[[float], float],
    predict: bool = True,
    known: Law | None = None,
) -> Bracket:
    """Search outwards from `start` in growing relative strides, then narrow to `width(lower)`."""
    failures: list[tuple[float, float]] = []
    lower, upper, above, bad, law = 0.0, math.inf, Outcome.IGNITED, 0, None
    strength, expected, promised = start, None, math.inf
    for _ in range(_MOST_RUNS):
        outcome, lingering = trial(strength)
        if outcome == Outcome.FAILED:
            lower = strength
            failures.append((strength, lingering))
            law = _fit(failures, known) if predict else None
        else:
            # Blow-up or doubt is no upper bound, but the search stays below it.
            upper, above, bad = strength, outcome, bad + (outcome != Outcome.IGNITED)
        gap = lower * law.gap if law and law.gap < min(upper / lower - 1, most_stride) else math.inf
        close = lower > 0 and upper - lower <= width(lower)
        if above != Outcome.IGNITED and (close or bad >= _MOST_BAD_RUNS):
            break
        if close or lower >= ceiling:
            return Bracket(lower, upper, lower + gap if gap < math.inf else (lower + upper) / 2, law)
        trusted = gap < math.inf and (expected is None or (outcome == expected and gap < promised))
        if trusted:
            # Stop short of the prediction until one stride of the final width can step over it.
            caution = 0.04 if known and gap < 0.01 * lower else 0.15
            final = gap < 0.7 * width(lower)
            strength = lower + (0.99 * width(lower) if final else gap - max(caution * gap, 0.3 * width(lower)))
            expected, promised = (Outcome.IGNITED if final else Outcome.FAILED), gap / 2
            continue
        expected = None
        if lower > 0 and upper < math.inf:
            strength = (lower + upper) / 2
        else:
            strength = min(lower * (1 + stride), ceiling) if lower > 0 else upper / (1 + stride)
            stride = min(4 * stride, most_stride)
    if above == Outcome.IGNITED:
        raise NotConverged(f"Every strength down to {upper:.3g} ignites: check that the rest state is stable.")
    cause = "blew up, or the kinetics gave NaN" if above == Outcome.BLOWN_UP else "stayed undecided"
    remedy = "a longer duration" if above == Outcome.BLOWN_UP else "a method with more patience or a longer cable"
    raise NotConverged(
        f"The run at strength {upper:.6g} {cause}, and no weaker one ignited (the strongest to fail was "
        f"{lower:.6g}). Check the model at such voltages, or try {remedy}."
    )
