"""How a formula in a file changes with time, as far as samples of it show."""

import math
import statistics

import myokit

# Powers of π, so that in any unit some fall between a protocol's pulses.
_EARLY = (0, *(math.pi**power for power in range(-8, 5)))  # up to 97: longer than a stimulus, in seconds or in ms
_LATE = tuple(math.pi**power for power in range(7, 16))  # from 3000, when most protocols are under way
_NEGLIGIBLE = 1e-9  # of the greatest value so far: the tail of a smooth pulse, which moves no threshold
_SHIFT = 0.0123  # from each initial value, at which a current may happen to be 0. Any that is not round will do.


class TimeCourse:
    """A formula's values at early and at late times, with the cell's states held near their initial values."""

    def __init__(self, formula: myokit.Expression, cell: myokit.Model) -> None:
        values = _samples(formula, cell)
        self.early = values[: len(_EARLY)]
        self._late = [value for value in values[len(_EARLY) :] if not math.isnan(value)]

    @property
    def first(self) -> float:
        """Its value at time 0."""
        return self.early[0]

    @property
    def usual(self) -> float:
        """Its value in the long run, between any pulses."""
        return statistics.median_low(self._late) if self._late else math.nan

    @property
    def settles(self) -> bool:
        """Does it stay at its usual value, as a flag or a holding current does, and a timer or a ramp does not?"""
        return self._late.count(self.usual) > 1

    @property
    def pauses(self) -> bool:
        """Is it 0 at first, or soon after?"""
        return 0 in self.early

    @property
    def is_a_pulse(self) -> bool:
        """Or a train of them."""
        return self.pauses and self.usual == 0


def _samples(formula: myokit.Expression, cell: myokit.Model) -> list[float]:
    held = {myokit.Name(state): myokit.Number(state.initial_value(as_float=True) + _SHIFT) for state in cell.states()}
    values = []
    greatest = 0.0
    for time in (*_EARLY, *_LATE):
        try:
            value = float(formula.eval(held | {myokit.Name(cell.time()): myokit.Number(time)}))
        except myokit.NumericalError:
            value = math.nan
        greatest = max(greatest, abs(value))
        values.append(0.0 if abs(value) < _NEGLIGIBLE * greatest else value)
    return values
