"""A medium without its kinetics, in which to see how strongly and how far an electrode is felt."""

from typing import NamedTuple

import numpy as np
import scipy

from ..medium.medium import Medium
from ..medium.mesh import Mesh

FELT = 0.1  # of the largest passive voltage, which takes in the flanks of a point electrode
WIDEST = 1e4  # elements: an electrode that is felt further needs too many, or never falls off


class Passive(NamedTuple):
    """With the scales of the real medium."""

    medium: Medium
    element: float
    rise: float
    time: float  # for which the current charges it

    def response(self, mesh: Mesh, source: np.ndarray) -> np.ndarray:
        """The voltage that a source gives, on linear elements. Nodes beyond the end of the source get nothing."""
        return self._step(mesh, np.pad(source, (0, len(mesh.x) - len(source))), self.time)

    def spread(self, mesh: Mesh, voltage: np.ndarray) -> np.ndarray:
        """A voltage, averaged over the width of a front. A peak that is narrower does not fire the medium."""
        return self._step(mesh, voltage / self.rise, self.rise)

    def _step(self, mesh: Mesh, source: np.ndarray, time: float) -> np.ndarray:
        """One implicit step from rest."""
        below, on, above = -self.medium.diffusion[0] * mesh.laplacian().T
        band = [np.roll(above, 1), on + 1 / time, np.roll(below, -1)]
        return scipy.linalg.solve_banded((1, 1), band, source)
