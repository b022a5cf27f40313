"""The sizes of things in a medium, which stand in for every setting that a user would have to give."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..ignition import Criteria
from ..medium.medium import Medium
from ..medium.sigmoids import Averaged
from ..stimulus.stimulus import Stimulus

Numbers = TypeVar("Numbers", float, np.ndarray)

COARSE_RTOL = 5e-4  # the default for a model with a step, which the coarsest meshes are enough for
_SMOOTH_RTOL = 1e-4  # the default for others: more digits than any model deserves, and they cost little
_LINEAR_RTOL = 2e-5  # about the least that linear elements reach
_RESOLVABLE = 1 / 400  # of a full response: a narrower sigmoid can pin a front to spectral elements
WIDTHS_PER_ELEMENT = 1.5  # a polynomial of degree 3 follows so much of a front to about a per cent
_DECAY_LENGTHS = 9  # an echo from so far comes back weaker by e^-18
# Where nothing leaks, the charge spreads for as long as the run lasts:
_SPREADS = 12  # times √(D t_s) during the stimulus, where the Gaussian has fallen to e^-36,
_ELEMENTS_AFTER = 300  # and so many elements after it, which is several times √(D t) at the time limit
_SMOOTH_ELEMENT = 3  # in widths of a front, times √(a sigmoid's width in full responses): two of its decay lengths
_AS_A_STEP = 1e-4  # of a full response: elements for a narrower one would be too many, and would still not follow it
_UNDERRATED = 10  # a slow variable pulls for longer than an upstroke, and a search must begin below the threshold
_IDLE = 1e-15  # in no usual units does a variable matter that is so small, and yet it may be switched on


@dataclass(frozen=True, eq=False)
class Scales:
    """They are measured in `survey/`.

    A cell may fire downwards. So voltages are compared as an *excess*: from the base, in the direction of firing.
    Only this class and the ignition test work with that sign.
    """

    medium: Medium
    base: np.ndarray  # the state that was surveyed: rest, or one that the start comes to
    sizes: np.ndarray  # how far each variable moves, which its error is measured against; inf if it did not
    excitation: np.ndarray  # a change of state that fires a cell, with the voltage of a full response
    rise: float  # the time that its upstroke takes
    slow: float  # the slowest time scale at rest; inf where the voltage does not leak
    element: float  # the size of an element that resolves the solutions near the threshold
    span: int  # how many such elements a mesh begins with
    stiffness: float  # the largest decay rate in the kinetics, which limits explicit steps
    coarsening_length: float = np.inf  # elements may lengthen e-fold over it, since errors far along matter less
    widening: float = 1.0  # of a front, if another variable spreads it further than the voltage does
    steps_are_slight: bool = False  # any jumps in the rates change little in the time of an upstroke
    averaged: Averaged | None = None  # the kinetics for linear elements, if they have steep sigmoids

    @property
    def default_rtol(self) -> float:
        """Of a threshold."""
        return COARSE_RTOL if self.medium.has_step else _SMOOTH_RTOL

    def needs_cuts(self, rtol: float = COARSE_RTOL) -> bool:
        """Must elements be linear, so that a step can cut them?

        Spectral ones follow a slight step, to a point, and need far fewer nodes.
        """
        if self.averaged:
            return True
        return self.medium.has_step and not (self.steps_are_slight and rtol >= COARSE_RTOL)

    def must_resolve(self, width: float, rtol: float) -> bool:
        """Is `rtol` beyond linear elements, and can spectral ones follow a sigmoid so wide?"""
        return rtol < _LINEAR_RTOL and width > _RESOLVABLE * self.height and not self.medium.has_step

    def resolving(self, width: float) -> "Scales":
        """For methods that do not average a steep sigmoid: with elements short enough to follow one so wide."""
        narrowest = max(width / self.height, _AS_A_STEP)
        element = min(self.element, _SMOOTH_ELEMENT * self.width * math.sqrt(narrowest))
        return replace(self, averaged=None, element=element, span=math.ceil(self.span * self.element / element))

    @property
    def kick(self) -> float:
        """The least rise in voltage that fires a lone cell. It is the voltage's size."""
        return float(self.sizes[0])

    @property
    def is_idle(self) -> np.ndarray:
        """For each variable: is it zero at rest and unmoved by a response, so that nothing shows its scale?"""
        return np.append(False, ~((self.sizes[1:] > _IDLE) & (self.sizes[1:] < np.inf)))

    @property
    def error_sizes(self) -> np.ndarray:
        """The sizes, with 1 for a variable that has not been seen to move. Those are gates and flags, as a rule.

        If one is switched on in a run, an error that nothing measures can grow until the run blows up.
        """
        return np.where(self.is_idle, 1.0, self.sizes)

    @property
    def height(self) -> float:
        """Of a full response."""
        return float(abs(self.excitation[0]))

    @property
    def firing_level(self) -> float:
        """Half way from the least kick to a full response. Only a cell that fires comes so far by itself."""
        return (self.kick + self.height) / 2

    @property
    def fires_downwards(self) -> bool:
        """As in Hodgkin and Huxley's own convention."""
        return bool(self.excitation[0] < 0)

    @property
    def _polarity(self) -> int:
        return -1 if self.fires_downwards else 1

    def mirrored(self) -> "Scales":
        """For firing in the other direction."""
        return replace(self, excitation=-self.excitation)

    def towards_firing(self, size: Numbers) -> Numbers:
        """A current or a change of voltage of this size, with the sign that excites."""
        return self._polarity * size

    def excess(self, voltage: Numbers) -> Numbers:
        """How far a voltage is from the base, in the direction of firing."""
        return self._polarity * (voltage - self.base[0])

    def voltage_at(self, excess: Numbers) -> Numbers:
        """The inverse of `excess`."""
        return self.base[0] + self._polarity * excess

    def excess_rate(self, states: ArrayLike) -> np.ndarray:
        """How fast the kinetics raise the excess, in each of some states."""
        return self._polarity * self.medium.rates(states)[0]

    def excess_slope(self, excess: ArrayLike) -> np.ndarray:
        """f' in a medium of one variable, at each of some excesses."""
        return self.medium.jacobian([self.voltage_at(np.asarray(excess))])[0, 0]

    def excites_until(self, stimulus: Stimulus) -> float:
        """The last time that a current pushes towards firing. 0 if it never does."""
        return stimulus.flows_until(self._polarity)

    def opposes_until(self, stimulus: Stimulus) -> float:
        """The last time that it pushes away from firing. 0 if it never does."""
        return stimulus.flows_until(-self._polarity)

    def criteria(self, **rules: Any) -> Criteria:
        """For an ignition test that measures voltages as this does."""
        return Criteria(self.base[0], self._polarity, **rules)

    @property
    def width(self) -> float:
        """The width of a front, which on a chain spans at least one gap."""
        return self.widening * self.medium.diffusion_length(self.rise)

    def passive_strength(self, time: float) -> float:
        """The current that brings the end of a passive cable to the kick in a time, or in its slow time scale."""
        return float(self.kick * np.sqrt(np.pi * self.medium.diffusion[0] / min(time, self.slow)) / 2)

    def worth(self, into: tuple[float, ...]) -> float:
        """Roughly the most voltage that these changes of the first few variables can amount to.

        Another variable counts by its pull on the voltage during an upstroke, or else by its share of its own range.
        """
        voltage, *others = np.abs(into)
        if not others:
            return float(voltage)
        pulls = abs(self.medium.jacobian(self.base)[0]) * self.rise
        each = np.maximum(pulls, self.kick / self.error_sizes)[1 : len(into)]
        return float(voltage + _UNDERRATED * each @ others)

    def room_ahead(self, duration: float) -> float:
        """How far beyond the action the end of the cable must be, to have no effect."""
        diffusion = self.medium.diffusion.max()
        spread = _ELEMENTS_AFTER * self.element + _SPREADS * np.sqrt(diffusion * duration)
        return min(_DECAY_LENGTHS * np.sqrt(diffusion * self.slow), spread)
