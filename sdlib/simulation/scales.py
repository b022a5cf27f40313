"""The sizes of things in a medium, which stand in for every setting that a user would have to give."""

from dataclasses import dataclass

import numpy as np

from ..ground.errors import Array
from ..ground.model import Model
from .judge import Evidence


@dataclass(frozen=True, eq=False)
class Scales:
    """Voltages are measured from rest."""

    model: Model
    rest: Array
    diffusion: Array
    #: against what each variable's error is measured; the first is the kick that fires a lone cell
    sizes: Array
    #: the height of a full response, and the time that its upstroke takes
    height: float
    rise: float
    #: the slowest time scale at rest; inf where the voltage does not leak
    slow: float
    #: the size of an element that resolves the solutions near the threshold, and how many come first
    element: float
    span: int
    #: the largest decay rate in the kinetics, which limits explicit steps
    stiffness: float
    #: the mesh may coarsen e-fold over this distance, since errors far along matter less to the threshold
    fade: float = np.inf
    #: (x, voltage) of a subsolution; models of one variable only
    barrier: tuple[Array, Array] | None = None

    @property
    def width(self) -> float:
        """The width of a front."""
        return float(np.sqrt(self.diffusion[0] * self.rise))

    def reach(self, duration: float) -> float:
        """How far beyond the action the end of the cable must be, to have no effect."""
        spread = self.diffusion.max()
        return min(9 * np.sqrt(spread * self.slow), 300 * self.element + 12 * np.sqrt(spread * duration))

    def barrier_at(self, x: Array) -> Array:
        """The voltage that the cable must exceed at every x to be sure of igniting."""
        if self.barrier is None:
            return np.full(len(x), np.inf)
        return np.interp(x, *self.barrier, right=-np.inf)


@dataclass(frozen=True, eq=False)
class Medium:
    """What a survey finds. With an `obstacle` there is no wave, and the scales are rough or only placeholders."""

    scales: Scales
    evidence: Evidence
    stepped: bool
    obstacle: str = ""
    excitable: bool = True
    broken: bool = False  # the obstacle is a fault in the model
