"""A user's function on [0, 1], as polynomial pieces whose edges are at its jumps and kinks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..bisection import bisect
from ..errors import InputError, finite

MOST_PIECES = 100_000  # the solvers land on each edge, and a threshold then takes about a minute
_MOST_CYCLES = 2000  # which need about as many steps as so many pieces do
_SAMPLES = 2**14  # of a function, which take some hundredths of a second
_JITTER = 0.4  # of their spacing, so that no fast oscillation can pass for a slow one
_GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread evenly, and never repeat
_TRIALS = 64  # short pieces, half a spacing long. If most of them do not fit, the whole would need too many.
_DEGREE = 6  # of a piece: beyond the time stepper's order, and low enough for powers to be a good basis
_TOLERANCE = 1e-8  # of the peak: as small as any rtol that can be met
_AIM = 0.3  # of that, for the misfit of a smooth piece, which leaves room for the next to be harder
_LONG_ENOUGH = 0.003  # of it: a piece with a smaller misfit could be twice as long
_GUESSES = 3  # at a piece's length. They spare a bisection for each of a long sine's many pieces.
_EDGE = 1e-12  # how closely an edge is located
_SLIVER = 1e-11  # a piece that is sure to hold a jump so located
_INSIDE = 1e-15  # a few roundings, to sample a piece and not its neighbour
NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2  # Chebyshev's: half to fit at, and half to check
_FIT = np.linalg.inv(polynomial.polyvander(NODES[::2], _DEGREE))
_AT_NODES = polynomial.polyvander(NODES, _DEGREE)
_ADVICE = "Shorten it, or give its values to Waveform.from_samples if it is a recording."


class _Piece(NamedTuple):
    """A polynomial in the fraction of a stretch."""

    end: float
    coefficients: np.ndarray
    misfit: float  # over what is allowed


def fit_pieces(function: Callable[[float], float]) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """The edges, and the coefficients of each piece."""
    fitter = _Fitter(function)
    fitter.refuse_if_too_busy()
    edges = [0.0]
    pieces = []
    while edges[-1] < 1:
        piece = fitter.next_piece(edges[-1])
        edges.append(piece.end)
        pieces.append(tuple(piece.coefficients.tolist()))
        if len(pieces) > MOST_PIECES:
            raise InputError(f"The waveform needs over {MOST_PIECES:,} smooth pieces. {_ADVICE}")
    return tuple(edges), tuple(pieces)


class _Fitter:
    """Fits polynomials to parts of the function, and checks them against dense samples of it."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self._function = function
        count = np.arange(_SAMPLES)
        self._grid = (count + 0.5 + _JITTER * (count**2 * _GOLDEN % 1 - 0.5)) / _SAMPLES
        self._dense = self._sample(self._grid)
        self._allowed = _TOLERANCE * abs(self._dense).max() + np.finfo(float).tiny
        self._guess = 1.0  # at the length of the next piece

    def refuse_if_too_busy(self) -> None:
        """At once, since fitting it could take minutes."""
        changes = np.diff(self._dense)
        turns = np.count_nonzero(np.diff(np.sign(changes[abs(changes) > self._allowed])))
        if turns > 2 * _MOST_CYCLES + 1:
            raise InputError(f"The waveform has over {_MOST_CYCLES:,} cycles. {_ADVICE}")
        length = 1 / (2 * _SAMPLES)
        starts = (1 - length) * (np.arange(1, _TRIALS + 1) * _GOLDEN % 1)
        if sum(self._fit(start, start + length).misfit > 1 for start in starts) > _TRIALS / 2:
            raise InputError(f"The waveform has too many cycles, kinks or jumps. {_ADVICE}")

    def next_piece(self, start: float) -> _Piece:
        """As long as it can be, or nearly so where the function is smooth."""
        for _ in range(_GUESSES):
            piece = self._fit(start, min(1.0, start + self._guess))
            if piece.misfit <= 1 and piece.end == 1:
                return piece
            growth = (_AIM / max(piece.misfit, _LONG_ENOUGH / 2)) ** (1 / (_DEGREE + 1))
            self._guess = max(growth * (piece.end - start), _SLIVER)
            if _LONG_ENOUGH < piece.misfit <= 1:
                return piece
        piece = self._longest_piece(start)
        self._guess = max(piece.end - start, _SLIVER)
        return piece

    def _longest_piece(self, start: float) -> _Piece:
        """It ends at the next jump or kink. A sliver takes the jump itself."""
        piece = self._fit(start, 1.0)
        if piece.misfit <= 1:
            return piece
        sliver = min(1.0, start + _SLIVER)
        if self._fit(start, sliver).misfit <= 1:
            end, _ = bisect(lambda end: self._fit(start, end).misfit > 1, sliver, 1.0, lambda _: _EDGE)
            return self._fit(start, end)
        return _Piece(sliver, self._sample(np.array([(start + sliver) / 2])), 0.0)

    def _fit(self, start: float, end: float) -> _Piece:
        places = start + (end - start) * NODES
        places[0] += _INSIDE
        places[-1] -= _INSIDE
        values = self._sample(places)
        is_level = values.min() == values.max()
        coefficients = values[:1] if is_level else _FIT @ values[::2]
        misfit = 0.0 if is_level else abs(_AT_NODES @ coefficients - values).max()
        first, last = self._grid.searchsorted(places[[0, -1]])
        if misfit <= self._allowed and first < last:
            fitted = polynomial.polyval((self._grid[first:last] - start) / (end - start), coefficients)
            misfit = max(misfit, abs(fitted - self._dense[first:last]).max())
        return _Piece(end, coefficients, float(misfit) / float(self._allowed))

    def _sample(self, points: np.ndarray) -> np.ndarray:
        values = []
        for s in points.tolist():
            value = self._function(s)
            is_plain = isinstance(value, bool) or (isinstance(value, float) and abs(value) < np.inf)
            values.append(value if is_plain else finite(f"The waveform at {s:g}", value))
        return np.array(values, float)
