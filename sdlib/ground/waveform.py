"""The shape of a stimulus in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from .errors import Array, InputError, finite, instance, positive

_SAMPLES = 2**14
_DEGREE = 6
_TOLERANCE = 1e-8
_MOST_PIECES = 2000
_NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2
_FIT = np.linalg.inv(polynomial.polyvander(_NODES[::2], _DEGREE))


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
        the duration can escape the sampling: give that with `steps`.
        """
        if not callable(function):
            raise InputError(f"from_function needs a function of one number, not {function!r}.")

        def sample(points: Array) -> Array:
            values = ((s, function(s)) for s in points.tolist())
            return np.array([finite(f"The waveform at {s:g}", +x if isinstance(x, bool) else x) for s, x in values])

        grid = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        dense = sample(grid)
        allowed = _TOLERANCE * abs(dense).max()

        def fit(start: float, end: float) -> Array | None:
            values = sample(np.clip(start + (end - start) * _NODES, start + 1e-15, end - 1e-15))
            piece = values[:1] if np.ptp(values) == 0 else _FIT @ values[::2]
            inside = slice(*np.searchsorted(grid, [start + 1e-15, end - 1e-15]))
            points = np.concatenate([_NODES, (grid[inside] - start) / (end - start)])
            misfit = polynomial.polyval(points, piece) - np.concatenate([values, dense[inside]])
            return piece if abs(misfit).max() <= allowed else None

        edges, pieces = [0.0], []
        while (start := edges[-1]) < 1:
            # The longest piece that fits ends at the next jump. A sliver takes the jump itself.
            good, bad, piece = 1.0, 1.0, fit(start, 1.0)
            if piece is None:
                good = min(1.0, start + 1e-11)
                piece = sample(np.array([(start + good) / 2]))
            while bad - good > 1e-12:
                trial = fit(start, middle := (good + bad) / 2)
                good, bad, piece = (good, middle, piece) if trial is None else (middle, bad, trial)
            edges.append(good)
            pieces.append(tuple(piece.tolist()))
            if len(pieces) > _MOST_PIECES:
                raise InputError(f"The waveform needs over {_MOST_PIECES} smooth pieces: smooth it, or use steps.")
        return cls(tuple(edges), tuple(pieces))

    def __call__(self, fractions: Any) -> Array:
        s, edges = np.asarray(fractions, dtype=float), np.array(self._edges)
        piece = np.clip(np.searchsorted(edges, s, side="right") - 1, 0, len(self._pieces) - 1)
        within = (np.clip(s, 0, 1) - edges[piece]) / np.diff(edges)[piece]
        values = polynomial.polyval(within, np.moveaxis(self._table()[piece], -1, 0), tensor=False)
        return np.where((s >= 0) & (s < 1), values, 0.0)

    def _table(self) -> Array:
        """The pieces' coefficients, padded to one length."""
        width = max(map(len, self._pieces))
        return np.array([piece + (0.0,) * (width - len(piece)) for piece in self._pieces])

    def _extremes(self) -> tuple[Array, Array]:
        """The least and the greatest value on each piece."""
        values = polynomial.polyval(_NODES, self._table().T)
        return values.min(axis=1), values.max(axis=1)

    def __repr__(self) -> str:
        return f"<Waveform of {len(self._pieces)} piece{'s' * (len(self._pieces) > 1)}>"


RECTANGLE = Waveform.steps([(1, 1)])


def as_waveform(waveform: Waveform | None) -> Waveform:
    """The waveform= argument, checked, with the rectangular pulse as its default."""
    if waveform is None:
        return RECTANGLE
    instance("waveform", waveform, Waveform, "Waveform.steps(...) or Waveform.from_function(...)")
    return waveform
