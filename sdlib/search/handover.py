"""Finishing a run on the coarsest mesh, once it has left the neighbourhood of the threshold.

Most of a run's steps come after that, while a wave proves itself or a failure dies away. Their errors cannot move
the threshold. If the coarse mesh does not bear out what was expected, the run goes on as if it had not been asked.
"""

import math
from collections.abc import Callable

from ..ignition import FADING, GROWING, Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.cable import Cable

_WORTH_IT = 20_000  # updates of a value so far: a cheaper run ends in less time than handing it over takes
_AFTERGLOW = 1.1  # a fading run whose lingering grows by more than this had not finished with the threshold


def decide(cable: Cable, rough: Callable[[], AdaptiveCable], cancelled: Callable[[], bool], overdue: float) -> Outcome:
    """The outcome of a run that has been started, with its lingering left in its evidence.

    It has left the threshold if it shows a trend, or is open at the time `overdue`, long after it would have ignited.
    """
    seen = cable.evidence

    def is_borne_out(expected: Outcome, until: float = math.inf, most_lingering: float = math.inf) -> bool:
        if cable.outcome != Outcome.UNDECIDED or cable.clock["steps"] * cable.u.size <= _WORTH_IT:
            return False
        (other := rough()).take_over(cable)
        if other.decide(cancelled, until) != expected or other.evidence["lingering"] >= most_lingering:
            return False
        seen["lingering"] = other.evidence["lingering"]
        return True

    cable.decide(cancelled, overdue, pauses=True)
    if seen["trend"] == GROWING and is_borne_out(Outcome.IGNITED, until=overdue):
        return Outcome.IGNITED
    if seen["trend"] == FADING and is_borne_out(Outcome.FAILED, most_lingering=_AFTERGLOW * seen["lingering"]):
        return Outcome.FAILED
    cable.decide(cancelled, overdue)
    is_straggling = cable.t >= overdue and cable.extension > 0  # without a front that travels, the rest is cheap
    return Outcome.FAILED if is_straggling and is_borne_out(Outcome.FAILED) else cable.decide(cancelled)
