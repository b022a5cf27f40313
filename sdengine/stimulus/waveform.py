"""The shape of a stimulus in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..errors import InputError, as_samples, finite, instance, plural, positive
from ..values import cached_property, frozen
from .fitting import MOST_PIECES, fit_pieces

_MOST_RATIO = 1e6  # of one phase to the other, which leaves the shorter one's length good to ten digits


@dataclass(frozen=True, repr=False)
class Waveform:
    """The current as a multiple of the strength, over the fraction 0 to 1 of the duration.

    Make one with `steps`, `biphasic`, `from_samples` or `from_function`. Only `biphasic` goes on after the duration.
    Calling it gives its values at some fractions of the duration. One with a gap must also be given that `duration`.

    >>> import sdlib as sd
    >>> sd.Waveform.steps([(3, 1.0), (3, -0.5)])([0.25, 0.75, 1.5]).tolist()
    [1.0, -0.5, 0.0]
    >>> sd.Waveform.biphasic(gap=0.05, ratio=4)([0.5, 1.25, 2, 6], duration=0.1).tolist()
    [1.0, 0.0, -0.25, 0.0]
    """

    _edges: tuple[float, ...]
    #: for each piece, the coefficients of a polynomial in the fraction of that piece
    _pieces: tuple[tuple[float, ...], ...]
    #: for each edge, a time by which it comes later, whatever the duration
    _delays: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not any(map(any, self._pieces)):
            raise InputError("The waveform is zero throughout: give it a level that is not.")

    @classmethod
    def steps(cls, steps: Iterable[tuple[float, float]]) -> "Waveform":
        """Constant levels one after another, as (relative length, level), stretched over the duration."""
        try:
            pairs = [(length, level) for length, level in steps]
        except (TypeError, ValueError):
            raise InputError("steps must be pairs (relative length, level), as in [(1, 1), (1, -1)].") from None
        if not 0 < len(pairs) <= MOST_PIECES:
            raise InputError(f"A waveform has 1 to {MOST_PIECES:,} steps, not {len(pairs):,}.")
        ends = np.cumsum([positive("The length of a step", length) for length, _ in pairs])
        levels = tuple((finite("The level of a step", level),) for _, level in pairs)
        return cls((0.0, *(ends / ends[-1]).tolist()), levels)

    @classmethod
    def biphasic(cls, gap: float = 0, ratio: float = 1) -> "Waveform":
        """Two rectangular phases with opposite charges. The duration and the strength are those of the first.

        Args:
            gap: the time between them, in the model's units. It does not stretch with the duration.
            ratio: the second is so many times as long as the first, and as many times weaker.
        """
        pause = finite("The gap", gap)
        if pause < 0:
            raise InputError(f"The gap must be positive or zero, not {gap!r}.")
        length = positive("The ratio", ratio)
        if not 1 / _MOST_RATIO <= length <= _MOST_RATIO:
            raise InputError(f"The ratio must be from {1 / _MOST_RATIO:g} to {_MOST_RATIO:g}, not {ratio!r}.")
        if not pause:
            return cls((0.0, 1.0, 1 + length), ((1.0,), (-1 / length,)))
        return cls((0.0, 1.0, 1.0, 1 + length), ((1.0,), (0.0,), (-1 / length,)), (0.0, 0.0, pause, pause))

    @classmethod
    def from_samples(cls, values: ArrayLike) -> "Waveform":
        """A recording of up to 100,000 values, evenly spaced from the start to the end, and joined by straight lines.

        The duration is that of the whole recording, and a positive value has the sign of the strength.
        The solver takes a step or more from each sample to the next, so its time grows with their number.
        """
        levels = as_samples("values", values, 2, MOST_PIECES)
        return from_pieces(np.linspace(0, 1, len(levels)), np.column_stack([levels[:-1], np.diff(levels)]))

    @classmethod
    @np.errstate(under="ignore")
    def from_function(cls, function: Callable[[float], float]) -> "Waveform":
        """Any function on [0, 1], called with one number at a time.

        It is sampled now and kept as polynomial pieces, good to 1e-8 of its peak. Jumps and kinks are
        located and become edges of pieces, where the solvers restart. A feature narrower than 1/16384 of
        the duration can escape the sampling: give that with `steps`. It may have up to 2,000 cycles. For a recording,
        use `from_samples`.
        """
        if not callable(function):
            raise InputError(f"from_function needs a function of one number, not {function!r}.")
        return cls(*fit_pieces(function))

    def __call__(self, fractions: ArrayLike, duration: float | None = None) -> np.ndarray:
        length = 1.0 if duration is None else positive("The duration", duration)
        edges, table = pieces_of(self)
        if self._delays:
            if duration is None:
                raise InputError("This waveform has a gap, which does not stretch: call it with duration= too.")
            edges = pieces_of(self, length)[0] / length
        s = np.asarray(fractions, dtype=float)
        piece = np.clip(np.searchsorted(edges, s, side="right") - 1, 0, len(table) - 1)
        within = (np.clip(s, 0, edges[-1]) - edges[piece]) / np.diff(edges)[piece]
        values = polynomial.polyval(within, np.moveaxis(table[piece], -1, 0), tensor=False)
        return np.where((s >= 0) & (s < edges[-1]), values, 0.0)

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray]:
        width = max(map(len, self._pieces))
        return frozen(self._edges), frozen([piece + (0.0,) * (width - len(piece)) for piece in self._pieces])

    def __repr__(self) -> str:
        return f"<Waveform of {plural(len(self._pieces), 'piece')}>"


def pieces_of(waveform: Waveform, duration: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """The times of the edges of its pieces, and their coefficients as [piece, power]."""
    fractions, table = waveform._arrays
    edges = duration * fractions
    if waveform._delays:
        edges += waveform._delays
        for i in range(1, len(edges)):  # no piece may be lost to rounding
            edges[i] = max(edges[i], np.nextafter(edges[i - 1], np.inf))
    return edges, table


def from_pieces(edges: np.ndarray, table: np.ndarray) -> Waveform:
    """The reverse of `pieces_of`."""
    return Waveform(tuple(edges.tolist()), tuple(map(tuple, table.tolist())))


RECTANGLE = Waveform.steps([(1, 1)])


def as_waveform(waveform: Waveform | None) -> Waveform:
    """The waveform= argument, checked, with the rectangular pulse as its default."""
    if waveform is None:
        return RECTANGLE
    examples = "Waveform.steps(...), Waveform.from_function(...) or Waveform.from_samples(...)"
    instance("waveform", waveform, Waveform, examples)
    return waveform
