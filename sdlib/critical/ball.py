"""A first guess at a radial nucleus of one variable, by shooting."""

import numpy as np

from ..errors import NoCriticalSolution
from ..survey.findings import Survey
from ..survey.radial import descent

_HIGHEST = 1 - 1e-4  # of the excited state. A larger nucleus is a plateau at this height, for all that a guess needs.
_LARGEST = 2.0**14  # elements: a medium whose nucleus is wider is as good as balanced
_HALVINGS = 30  # after which a shot follows the nucleus until it is within a few per cent of rest, or nearer


def ball(found: Survey, surface: float) -> np.ndarray:
    """Rows (x, voltage), from a surface outwards. A lower shot turns back, and a higher one crosses rest."""
    kick, top, element = found.scales.kick, _HIGHEST * found.scales.height, found.scales.element

    def shot(size: float) -> tuple[np.ndarray, bool]:
        """Up to 1 the size raises the peak, and beyond that it widens a plateau."""
        return descent(found, kick + min(size, 1) * (top - kick), surface + max(size - 1, 0) * element)

    low, high = 0.0, 1.0
    while not shot(high)[1]:
        low, high = high, 2 * high
        if high > _LARGEST:
            raise NoCriticalSolution(f"No radial nucleus was found for {found.medium.label}: it is all but balanced.")
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if shot(middle)[1] else (middle, high)
    return shot(high)[0] - np.array([[surface], [0]])
