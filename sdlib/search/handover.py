"""Finishing a run on the coarsest mesh, once it has left the neighbourhood of the threshold.

Most of a run's steps come after that, while a wave proves itself or a failure dies away. Their errors cannot move
the threshold. If the coarse mesh does not bear out what was expected, the run goes on as if it had not been asked.
"""

from collections.abc import Callable

from ..ignition import FADING, GROWING, UNDECIDED, Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.cable import Cable

_WORTH_IT = 20_000  # updates of a value so far: a cheaper run ends in less time than handing it over takes
_AFTERGLOW = 1.1  # a fading run whose lingering grows by more than this had not finished with the threshold


def decide(cable: Cable, rough: Callable[[], AdaptiveCable], cancelled: Callable[[], bool]) -> Outcome:
    """The outcome of a run that has been started, with its lingering left in its evidence."""
    seen = cable.evidence
    cable.decide(cancelled, pauses=True)
    if seen["verdict"] == UNDECIDED and seen["trend"] and cable.clock["steps"] * cable.u.size > _WORTH_IT:
        (other := rough()).take_over(cable)
        outcome, lingering = other.decide(cancelled), other.evidence["lingering"]
        has_faded = seen["trend"] == FADING and outcome == Outcome.FAILED and lingering < _AFTERGLOW * seen["lingering"]
        if has_faded or (seen["trend"] == GROWING and outcome == Outcome.IGNITED):
            seen["lingering"] = lingering
            return outcome
    return cable.decide(cancelled) if seen["verdict"] == UNDECIDED and seen["trend"] else cable.outcome
