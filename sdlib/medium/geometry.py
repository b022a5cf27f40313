"""The shape of a medium: a cable, a radially symmetric sheet or block, or a chain of nodes."""

import math
from typing import NamedTuple


class Geometry(NamedTuple):
    """A cable, unless it has more dimensions or a spacing."""

    dimensions: int = 1
    spacing: float = 0.0

    @property
    def solid_angle(self) -> float:
        """The whole of space is this times ∫ r^(n-1) dr."""
        return (2, 2 * math.pi, 4 * math.pi)[self.dimensions - 1]

    def __str__(self) -> str:
        if self.spacing:
            return f"on a chain of spacing {self.spacing:g}"
        return "on a cable" if self == CABLE else f"in {self.dimensions} dimensions"


CABLE = Geometry()
