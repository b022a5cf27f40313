"""Finishing a run on the coarsest mesh, once it has plainly left the threshold behind.

Most of an igniting run's steps come after that, while its wave proves itself, and their errors cannot move the
threshold. A failure can be as long, where a doomed wave goes very far.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..ignition import Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.cable import Cable

_OUTGROWN = 3  # times a near miss's lingering, which is a logarithm: a failure would be three times as many digits near
_LOOK = 6  # steps between looks at the lingering, each of which costs about one step
_WORTH_IT = 250  # values in a state: a smaller cable ends its run in less time than handing it over takes


class Handover(NamedTuple):
    """What it takes."""

    near_miss: float  # the lingering of a run that only just failed
    overdue: float  # a time by which a run that ignites has long done so
    rough_cable: Callable[[], AdaptiveCable]

    def finish(self, cable: Cable, cancelled: Callable[[], bool]) -> Cable:
        """The cable that is to give the outcome: the rough one, only if it bears out what was expected."""
        if cable.u.size < _WORTH_IT:
            return cable
        while (expected := self._expected(cable)) == Outcome.UNDECIDED:
            if cable.outcome != Outcome.UNDECIDED or cancelled() or not cable.advance(cable.time_limit, _LOOK):
                return cable
        if cable.outcome != Outcome.UNDECIDED:
            return cable
        rough = self.rough_cable()
        rough.take_over(cable)
        return rough if rough.decide(cancelled) == expected else cable

    def _expected(self, cable: Cable) -> Outcome:
        if cable.t < cable.criteria.opposed_until:
            return Outcome.UNDECIDED
        if cable.evidence["lingering"] >= _OUTGROWN * self.near_miss:
            return Outcome.IGNITED
        is_travelling = cable.extension > 0  # otherwise the rest of a failure is cheap
        return Outcome.FAILED if is_travelling and cable.t > self.overdue else Outcome.UNDECIDED
