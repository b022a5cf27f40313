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


class _UnitPulse(NamedTuple):
    """A waveform of unit strength and unit duration."""

    peak: float
    ends: dict[int, float]  # by the current's sign, with 0 for either: when it last flows
    longest: float  # the length of its longest strong piece
    pieces: Pieces


@functools.lru_cache
def _unit_pulse(waveform: Waveform, sign: float) -> _UnitPulse:
    edges, table = pieces_of(waveform)
    table = sign * table
    values = polynomial.polyval(NODES, table.T)
    sizes = abs(values).max(axis=1)
    peak = float(sizes.max())
    flows = {
        1: values.max(axis=1) > _RIPPLE * peak,
        -1: values.min(axis=1) < -_RIPPLE * peak,
        0: sizes > 0,
    }
    ends = {key: float(edges[1:][is_flowing].max(initial=0)) for key, is_flowing in flows.items()}
    strong_lengths = np.diff(edges)[sizes > peak / 2]
    longest = float(max(strong_lengths.max(), _BRIEFEST))
    just_before = np.append(0, table.sum(axis=1))  # the current, as each piece is about to begin
    table = np.vstack([table, np.zeros(table.shape[1])])
    jumps = abs(table[:, 0] - just_before) > _LEAST_JUMP * peak
    jumps[0] = True
    return _UnitPulse(peak, ends, longest, Pieces(np.append(edges, np.inf), table, jumps))


class Stimulus:
    """A waveform of unit strength, stretched over a duration, and fed in through an electrode of some `shape`."""

    def __init__(self, waveform: Waveform | None, duration: float, sign: float = 1, shape: Shape = AT_THE_END) -> None:
        self.duration = positive("The duration", duration)
        self.shape = shape
        unit = _unit_pulse(as_waveform(waveform), sign)
        self.peak = unit.peak
        #: the length of its longest strong piece, which sets the depth of the layer at the electrode
        self.time_scale = self.duration * unit.longest
        self.is_one_piece = len(unit.pieces.table) == 2
        self.pieces = unit.pieces._replace(edges=self.duration * unit.pieces.edges)
        self._ends = unit.ends

    def flows_until(self, sign: int = 0) -> float:
        """The last time that the current pushes the voltage one way, or by default either. 0 if it never does."""
        if self.shape.pushes_both_ways:
            sign = 0
        return self.duration * self._ends[sign]

    def charge(self, times: np.ndarray) -> np.ndarray:
        """The integral of the current from 0 to each time."""
        edges = self.pieces.edges[:-1]
        integrals = polynomial.polyint(self.pieces.table[:-1].T)
        integrals *= np.diff(edges)
        piece = np.minimum(np.searchsorted(edges, times, side="right"), len(edges) - 1) - 1
        within = (np.minimum(times, self.duration) - edges[piece]) / np.diff(edges)[piece]
        before = np.append(0, np.cumsum(integrals.sum(axis=0)))
        return before[piece] + polynomial.polyval(within, integrals[:, piece], tensor=False)
