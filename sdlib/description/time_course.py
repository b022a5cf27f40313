"""How a formula in a file changes with time, as far as samples of it show."""

import math

import myokit

# Powers of π, so that in any unit some fall between a protocol's pulses.
_EARLY = (0, *(math.pi**power for power in range(-8, 5)))  # up to 97: longer than a stimulus, in seconds or in ms
_LATE = tuple(math.pi**power for power in range(7, 16))  # from 3000, when most protocols are under way
_NEGLIGIBLE = 1e-9  # of the greatest value so far: the tail of a smooth pulse, which moves no threshold
_MOST_LEVELS = 3  # those of a biphasic pulse
_SHIFT = 0.0123  # from each initial value, at which a current may happen to be 0. Any that is not round will do.


class TimeCourse:
    """The levels at which a formula stays, with the cell's states held near their initial values.

    Of several levels, the one nearest to 0 is taken for that between pulses. A timer or a ramp has none.

    Attributes:
        first: its value at time 0.
        baseline: its level early on, or None.
        final: its level in the long run, or None.
        is_stepwise: whether it only jumps between a few levels.
    """

    def __init__(self, formula: myokit.Expression, cell: myokit.Model) -> None:
        values = _samples(formula, cell)
        early = values[: len(_EARLY)]
        late = values[len(_EARLY) :]
        self.first = values[0]
        self.baseline = _level(early, values)
        self.final = _level(late, late)
        self.is_stepwise = len(set(values)) <= _MOST_LEVELS

    @property
    def is_a_pulse(self) -> bool:
        """Or a train of them."""
        return self.baseline == 0 and self.final == 0

    @property
    def pauses(self) -> bool:
        """Is it 0 at first, or soon after?"""
        return self.first == 0 or self.baseline == 0


def value_with(formula: myokit.Expression, held: dict[myokit.Name, myokit.Number]) -> float:
    """A formula's value when some variables are given theirs, or NaN if it has none."""
    try:
        return float(formula.eval(held))
    except myokit.NumericalError:
        return math.nan


def _level(candidates: list[float], values: list[float]) -> float | None:
    recurring = [candidate for candidate in candidates if values.count(candidate) > 1 and not math.isnan(candidate)]
    return min(recurring, key=abs, default=None)


def _samples(formula: myokit.Expression, cell: myokit.Model) -> list[float]:
    held = {myokit.Name(state): myokit.Number(state.initial_value(as_float=True) + _SHIFT) for state in cell.states()}
    values = []
    greatest = 0.0
    for time in (*_EARLY, *_LATE):
        value = value_with(formula, held | {myokit.Name(cell.time()): myokit.Number(time)})
        greatest = max(greatest, abs(value))
        values.append(0.0 if abs(value) < _NEGLIGIBLE * greatest else value)
    return values
