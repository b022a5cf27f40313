"""The one interface between a stimulus and the solvers: when its current flows, and where it enters."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..errors import positive
from .shapes import AT_THE_END, Shape
from .waveform import NODES, Waveform, as_waveform, pieces_of

_RIPPLE = 1e-7  # of the peak: a dip across zero that is smaller may be the fit's, whose tolerance is a tenth of this
_LEAST_JUMP = 1e-3  # of the peak: the stepper's error control copes with a smaller one
_BRIEFEST = 1e-6  # of the duration, lest a sliver of a piece set the time scale


class Pieces(NamedTuple):
    """The current at unit strength as the kernels see it. The last piece is zero and never ends."""

    edges: np.ndarray
    table: np.ndarray  # [piece, power] in the fraction of the piece
    jumps: np.ndarray  # [piece]: does it begin with one?


@functools.lru_cache
def _of_unit_duration(waveform: Waveform, sign: float) -> tuple[float, dict[int, float], float, Pieces]:
    """The peak, when the current last flows each way, the longest strong piece, and the pieces."""
    edges, table = pieces_of(waveform)
    values = polynomial.polyval(NODES, sign * table.T)
    sizes = abs(values).max(axis=1)
    peak = float(sizes.max())
    flows = {way: (way * values).max(axis=1) > _RIPPLE * peak for way in (1, -1)} | {0: sizes > 0}
    ends = {way: float(edges[1:][pieces].max(initial=0)) for way, pieces in flows.items()}
    table = np.vstack([sign * table, np.zeros(table.shape[1])])
    jumps = abs(table[:, 0] - np.append(0, table[:-1].sum(axis=1))) > _LEAST_JUMP * peak
    jumps[0] = True
    longest = float(max(np.diff(edges)[sizes > peak / 2].max(), _BRIEFEST))
    return peak, ends, longest, Pieces(np.append(edges, np.inf), table, jumps)


class Stimulus:
    """A waveform of unit strength, stretched over a duration, and fed in through an electrode of some `shape`."""

    def __init__(self, waveform: Waveform | None, duration: float, sign: float = 1, shape: Shape = AT_THE_END) -> None:
        self.duration, self.shape = positive("The duration", duration), shape
        self.peak, self._ends, longest, pieces = _of_unit_duration(as_waveform(waveform), sign)
        #: the length of its longest strong piece, which sets the depth of the layer at the electrode
        self.time_scale = self.duration * longest
        self.is_one_piece = len(pieces.table) == 2
        self.pieces = pieces._replace(edges=self.duration * pieces.edges)

    def flows_until(self, sign: int = 0) -> float:
        """The last time that the current pushes the voltage one way, or by default either. 0 if it never does."""
        way = 0 if self.shape.pushes_both_ways else sign
        return self.duration * self._ends[way]

    def charge(self, times: np.ndarray) -> np.ndarray:
        """The integral of the current from 0 to each time."""
        edges, integrals = self.pieces.edges[:-1], polynomial.polyint(self.pieces.table[:-1].T)
        integrals *= np.diff(edges)
        piece = np.minimum(np.searchsorted(edges, times, side="right"), len(edges) - 1) - 1
        within = (np.minimum(times, self.duration) - edges[piece]) / np.diff(edges)[piece]
        before = np.append(0, np.cumsum(integrals.sum(axis=0)))
        return before[piece] + polynomial.polyval(within, integrals[:, piece], tensor=False)
