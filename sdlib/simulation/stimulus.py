"""A waveform stretched over a duration."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..ground.errors import Array
from ..ground.waveform import Waveform


class Pieces(NamedTuple):
    """The current at unit strength as the kernels see it. The last piece is zero and never ends."""

    edges: Array
    table: Array  # [piece, power] in the fraction of the piece
    jumps: Array  # the time scale to restart on where a piece begins with a jump, else inf


class Stimulus:
    """A waveform of unit strength, in time."""

    def __init__(self, waveform: Waveform, duration: float) -> None:
        edges, table = duration * np.array(waveform._edges), waveform._table()
        least, greatest = waveform._extremes()
        sizes = np.maximum(-least, greatest)
        self.duration, self.peak = duration, float(sizes.max())
        #: when the current has been negative, and non-zero, for the last time
        self.rising = float(edges[1:][least < -1e-7 * self.peak].max(initial=0))
        self.over = float(edges[1:][sizes > 0].max())
        lengths = np.diff(edges)
        #: the time scale of the layer at the electrode
        self.brief = float(max(lengths[sizes > self.peak / 2].max(), duration * 1e-6))
        table = np.vstack([table, np.zeros(table.shape[1])])
        jumped = abs(table[:, 0] - np.append(0, table[:-1].sum(axis=1))) > 1e-3 * self.peak
        jumped[0] = True
        self.pieces = Pieces(np.append(edges, np.inf), table, np.where(jumped, self.brief, np.inf))

    def charge(self, times: Array) -> Array:
        """The integral of the current from 0 to each time."""
        edges, integrals = self.pieces.edges[:-1], polynomial.polyint(self.pieces.table[:-1].T)
        integrals *= np.diff(edges)
        piece = np.minimum(np.searchsorted(edges, times, side="right"), len(edges) - 1) - 1
        within = (np.minimum(times, self.duration) - edges[piece]) / np.diff(edges)[piece]
        before = np.append(0, np.cumsum(integrals.sum(axis=0)))
        return before[piece] + polynomial.polyval(within, integrals[:, piece], tensor=False)
