"""The shape of a stimulus in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from ..bisection import bisect
from ..errors import InputError, finite, instance, plural, positive

_SAMPLES = 2**14  # of a function, which take some hundredths of a second
_DEGREE = 6  # of a piece: beyond the time stepper's order, and low enough for powers to be a good basis
_TOLERANCE = 1e-8  # of the peak: as small as any rtol that can be met
_MOST_PIECES = 2000  # the solvers restart at each
_EDGE = 1e-12  # how closely an edge is located
_SLIVER = 1e-11  # a piece that is sure to hold a jump so located
_INSIDE = 1e-15  # a few roundings, to sample a piece and not its neighbour
NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2  # Chebyshev's: half to fit at, and half to check
_FIT = np.linalg.inv(polynomial.polyvander(NODES[::2], _DEGREE))


@dataclass(frozen=True, repr=False)
class Waveform:
    """The current as a multiple of the strength, over the fraction 0 to 1 of the duration.

    Make one with `steps` or `from_function`. It is zero after the duration, and calling it gives its
    values.

    >>> import sdlib as sd
    >>> biphasic = sd.Waveform.steps([(3, 1.0), (3, -0.5)])
    >>> biphasic([0.25, 0.75, 1.5]).tolist()
    [1.0, -0.5, 0.0]
    """

    _edges: tuple[float, ...]
    #: for each piece, the coefficients of a polynomial in the fraction of that piece
    _pieces: tuple[tuple[float, ...], ...]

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
        if not 0 < len(pairs) <= _MOST_PIECES:
            raise InputError(f"A waveform has 1 to {_MOST_PIECES} steps, not {len(pairs)}.")
        ends = np.cumsum([positive("The length of a step", length) for length, _ in pairs])
        levels = tuple((finite("The level of a step", level),) for _, level in pairs)
        return cls((0.0, *(ends / ends[-1]).tolist()), levels)

    @classmethod
    def from_function(cls, function: Callable[[float], float]) -> "Waveform":
        """Any function on [0, 1], called with one number at a time.

        It is sampled now and kept as polynomial pieces, good to 1e-8 of its peak. Jumps and kinks are
        located and become edges of pieces, where the solvers restart. A feature narrower than 1/16384 of
        the duration can escape the sampling: give that with `steps`. A function with very many oscillations or kinks,
        such as a noisy recording, can be refused.
        """
        if not callable(function):
            raise InputError(f"from_function needs a function of one number, not {function!r}.")

        fitter = _Fitter(function)
        edges = [0.0]
        pieces = []
        while edges[-1] < 1:
            end, piece = fitter.longest_piece(edges[-1])
            edges.append(end)
            pieces.append(tuple(piece.tolist()))
            if len(pieces) > _MOST_PIECES:
                raise InputError(
                    f"The waveform needs over {_MOST_PIECES} smooth pieces. Give Waveform.steps its mean over each of "
                    f"{_MOST_PIECES} equal parts, or fewer."
                )
        return cls(tuple(edges), tuple(pieces))

    def __call__(self, fractions: ArrayLike) -> np.ndarray:
        s = np.asarray(fractions, dtype=float)
        edges, table = pieces_of(self)
        piece = np.clip(np.searchsorted(edges, s, side="right") - 1, 0, len(self._pieces) - 1)
        within = (np.clip(s, 0, 1) - edges[piece]) / np.diff(edges)[piece]
        values = polynomial.polyval(within, np.moveaxis(table[piece], -1, 0), tensor=False)
        return np.where((s >= 0) & (s < 1), values, 0.0)

    def __repr__(self) -> str:
        return f"<Waveform of {plural(len(self._pieces), 'piece')}>"


class _Fitter:
    """Fits polynomials to parts of a function on [0, 1], and checks them against dense samples of it."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self._function = function
        self._grid = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        self._dense = self._sample(self._grid)
        self._allowed = _TOLERANCE * abs(self._dense).max()

    def longest_piece(self, start: float) -> tuple[float, np.ndarray]:
        """Its end, which is at the next jump, and its coefficients. A sliver takes the jump itself."""
        piece = self._fit(start, 1.0)
        if piece is not None:
            return 1.0, piece
        sliver = min(1.0, start + _SLIVER)
        end, _ = bisect(lambda end: self._fit(start, end) is None, sliver, 1.0, lambda _: _EDGE)
        piece = self._fit(start, end) if end > sliver else None
        if piece is None:
            piece = self._sample(np.array([(start + sliver) / 2]))
        return end, piece

    def _fit(self, start: float, end: float) -> np.ndarray | None:
        """The coefficients of a piece, if one fits."""
        bounds = start + _INSIDE, end - _INSIDE
        values = self._sample(np.clip(start + (end - start) * NODES, *bounds))
        piece = values[:1] if np.ptp(values) == 0 else _FIT @ values[::2]
        inside = slice(*np.searchsorted(self._grid, bounds))
        points = np.concatenate([NODES, (self._grid[inside] - start) / (end - start)])
        misfit = polynomial.polyval(points, piece) - np.concatenate([values, self._dense[inside]])
        return piece if abs(misfit).max() <= self._allowed else None

    def _sample(self, points: np.ndarray) -> np.ndarray:
        values = []
        for s in points.tolist():
            value = self._function(s)
            values.append(value if isinstance(value, bool) else finite(f"The waveform at {s:g}", value))
        return np.array(values, float)


def pieces_of(waveform: Waveform) -> tuple[np.ndarray, np.ndarray]:
    """The edges of its pieces, and their coefficients as [piece, power]."""
    width = max(map(len, waveform._pieces))
    padded = [piece + (0.0,) * (width - len(piece)) for piece in waveform._pieces]
    return np.array(waveform._edges), np.array(padded)


def from_pieces(edges: np.ndarray, table: np.ndarray) -> Waveform:
    """The reverse of `pieces_of`."""
    return Waveform(tuple(edges.tolist()), tuple(map(tuple, table.tolist())))


RECTANGLE = Waveform.steps([(1, 1)])


def as_waveform(waveform: Waveform | None) -> Waveform:
    """The waveform= argument, checked, with the rectangular pulse as its default."""
    if waveform is None:
        return RECTANGLE
    instance("waveform", waveform, Waveform, "Waveform.steps(...) or Waveform.from_function(...)")
    return waveform
