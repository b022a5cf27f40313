"""The potential outside a fibre, as a function of x: a weighted sum of points, users' functions and samples."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ..bisection import bisect
from ..errors import InputError, finite
from ..values import cached_property

EXAGGERATION = 4  # of what fewer samples would change. The error of noise is up to that, and a spline's far less.
_FINEST = 2.0**-14  # of a step. Places are multiples of this, so that none are only a rounding apart.
_OUTWARDS = 1.025  # the ratio of each place to the last, on the way out from a contact
_FAR = 1e5  # steps, where those places end
_NEAREST = 0.03  # of a point's distance, where they begin
_EVENLY = 4001  # places among samples, in case they are few
_BENT = 0.05  # of a function's sharpest bend from step to step: where it bends more, it is probed more closely
_HALVINGS = 10  # of a step, in doing so
_MOST_PLACES = 100_000  # at which that stops, as it may not for a noisy function
_GONE = 1e-12  # of its largest value: a formula that overflows beyond this has fallen to zero, as 1/cosh does
_TINY = 1e-100  # stands for that largest value among places that are all far out
_CROWDED = 8  # a sample is left out if it is so many times nearer to the last than those around it are to each other
_STRETCHES = 40  # over which samples are averaged, to tell curvature from noise
_SHARP = 10  # times the bend beside it, at a corner. Neither a smooth field nor its noise has rows of those.
_FAINT = 1e-2  # of the sharpest corner: a lesser one may be only the rounding of a table's digits
_TRIMMED = 0.5  # of a tail: to cut off so much changes the threshold by more than the rest of the field would
_CHECKED = np.geomspace(1.234e-7, 1.234e5, 49)  # where a function is checked: any units, and no round numbers
_SEARCHED = 90_000  # places over the same range, in steps of 0.03 %, before it is called constant


class Probe(NamedTuple):
    """How to look for where a potential acts."""

    step: float  # no feature that is so wide may be missed
    limit: float  # how far from x = 0 a function is searched

    def rounded(self, places: np.ndarray) -> np.ndarray:
        """In order, with none twice."""
        quantum = _FINEST * self.step
        return quantum * np.unique(np.round(places / quantum))

    def around(self, centre: float, nearest: float) -> np.ndarray:
        """Places on both sides, ever further apart."""
        nearest = max(min(nearest, self.step), _FINEST * self.step)
        distances = nearest * _OUTWARDS ** np.arange(math.log(_FAR * self.step / nearest, _OUTWARDS))
        return centre + np.concatenate([-distances, [0], distances])


class Term(ABC):
    """One part of a potential."""

    #: Can it say where it acts? If not, it is searched only as far as a limit.
    is_located = True

    @abstractmethod
    def __call__(self, x: np.ndarray) -> np.ndarray:
        """At places in increasing order."""

    @abstractmethod
    def places(self, probe: Probe) -> np.ndarray:
        """Enough to show all its features."""

    def probed(self, x: np.ndarray, probe: Probe) -> np.ndarray:
        """At places that include its own, which it may remember."""
        return self(x)

    @property
    def knots(self) -> np.ndarray:
        """The places between which it may wiggle, however near together they are."""
        return np.zeros(0)

    def poorer(self) -> list["Term"]:
        """The same from fewer data, in a few ways. A formula has none."""
        return []


@dataclass(frozen=True)
class Point(Term):
    """1 / (4πσr), for a point at a distance from the fibre."""

    distance: float
    conductivity: float
    at: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return 1 / (4 * math.pi * self.conductivity * np.hypot(x - self.at, self.distance))

    def places(self, probe: Probe) -> np.ndarray:
        return probe.around(self.at, _NEAREST * self.distance)


@dataclass(frozen=True)
class Function(Term):
    """A user's function of one number."""

    f: Callable[[float], float] = field(hash=False)  # it may have no hash
    #: Its values at a few places, as they were when it was given.
    given: bytes = field(init=False)
    #: The latest search, as rows of places and values. It takes longer than a threshold does.
    _searched: dict[Probe, np.ndarray] = field(default_factory=dict, compare=False)

    is_located = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "given", self._checked().tobytes())

    def __call__(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.array([self._at(place) for place in x.tolist()], dtype=float)
        overflows = np.isnan(values)
        values[overflows] = 0
        for i in np.flatnonzero(np.diff(overflows)):
            inside, outside = x[[i + 1, i]] if overflows[i] else x[[i, i + 1]]
            if abs(self._before_overflow(inside, outside)) > _GONE * max(abs(values).max(), _TINY):
                finite(f"The potential at x = {outside:.3g}", math.inf)
        return values

    def _before_overflow(self, inside: float, outside: float) -> float:
        """The last value on the way from one place to another, at which the formula overflows."""

        def at(share: float) -> float:
            return self._at(float(inside + share * (outside - inside)))

        with np.errstate(all="ignore"):
            share, _ = bisect(lambda share: math.isnan(at(share)), 0.0, 1.0, lambda _: _FINEST)
            return at(share)

    def _at(self, x: float) -> float:
        """NaN for an overflow."""
        try:
            value = self.f(x)
        except OverflowError:
            return math.nan
        except ArithmeticError:
            value = math.inf
        except ValueError as error:
            raise InputError(
                f"The potential must be defined for all x, but at x = {x:.3g} it raised a ValueError. "
                "If it interpolates samples, give those to Electrode.from_samples."
            ) from error
        is_plain = isinstance(value, float) and math.isfinite(value)  # the full check is slower than most functions
        return value if is_plain else finite(f"The potential at x = {x:.3g}", value)

    def _checked(self) -> np.ndarray:
        return self(np.concatenate([-_CHECKED[::-1], [0], _CHECKED]))

    def is_constant(self) -> bool:
        """As far as can be told without a medium, which gives a scale. It raises if a value is not finite."""
        values = np.frombuffer(self.given)
        if np.ptp(values):
            return False
        closely = np.geomspace(_CHECKED[0], _CHECKED[-1], _SEARCHED)
        return all(np.all(self(x) == values[0]) for x in (closely, -closely[::-1]))

    def places(self, probe: Probe) -> np.ndarray:
        return self._search(probe)[0]

    def probed(self, x: np.ndarray, probe: Probe) -> np.ndarray:
        places, known = self._search(probe)
        values = np.interp(x, places, known)
        is_new = ~np.isin(x, places)
        values[is_new] = self(x[is_new])
        return values

    def _search(self, probe: Probe) -> np.ndarray:
        if not np.allclose(self._checked(), np.frombuffer(self.given), rtol=_GONE, atol=0):
            raise InputError(
                "The potential's function gives other values than when its Electrode was made. If it was made in a "
                "loop, bind the loop's variable, as in lambda x, z=z: ... Otherwise make the Electrode again."
            )
        found = self._searched.get(probe)
        if found is None:
            found = self._search_anew(probe)
            self._searched.clear()
            self._searched[probe] = found
        return found

    def _search_anew(self, probe: Probe) -> np.ndarray:
        """In even steps out to the limit, and then more closely wherever it bends."""
        count = math.ceil(probe.limit / probe.step)
        x = probe.rounded(probe.step * np.arange(-count, count + 1))
        values = self(x)
        allowed = _BENT * _bends(x, values).max() + _GONE * abs(values).max()
        for _ in range(_HALVINGS):
            is_bent = np.pad(_bends(x, values) > allowed, 1)
            gaps = np.flatnonzero(is_bent[:-1] | is_bent[1:])
            if not 0 < len(gaps) < _MOST_PLACES - len(x):
                break
            middles = probe.rounded((x[gaps] + x[gaps + 1]) / 2)
            x = np.insert(x, gaps + 1, middles)
            values = np.insert(values, gaps + 1, self(middles))
        more = np.setdiff1d(probe.rounded(probe.around(0, 0)), x)
        order = np.argsort(np.append(x, more))
        return np.array([np.append(x, more)[order], np.append(values, self(more))[order]])


def _bends(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each inner value is from the line through its neighbours."""
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return abs(values[1:-1] - (1 - share) * values[:-2] - share * values[2:])


@dataclass(frozen=True)
class Samples(Term):
    """A natural cubic spline, which goes on in straight lines. Its arrays are kept as bytes, which can be compared."""

    x: bytes
    values: bytes

    @cached_property
    def spline(self) -> "scipy.interpolate.CubicSpline":
        """Between the first sample and the last."""
        x, values = np.frombuffer(self.x), np.frombuffer(self.values)
        telling = np.flatnonzero(~_is_between_corners(x, values))
        kept = telling[_uncrowded(x[telling])]
        return scipy.interpolate.CubicSpline(x[kept], values[kept], bc_type="natural")

    @property
    def knots(self) -> np.ndarray:
        return self.spline.x

    def __call__(self, x: np.ndarray) -> np.ndarray:
        first, last = self.knots[[0, -1]]
        within = np.clip(x, first, last)
        slopes = np.where(x < first, *self.spline([first, last], 1))
        return self.spline(within) + slopes * (x - within)

    def places(self, probe: Probe) -> np.ndarray:
        first, last = self.knots[[0, -1]]
        beyond = [probe.around(end, probe.step) for end in (first, last)]
        return np.concatenate([self.knots, np.linspace(first, last, _EVENLY), *beyond])

    def poorer(self) -> list[Term]:
        """Every other sample, in both ways, and all but the far half of each tail beyond the outermost contacts."""
        x = self.knots
        values = self.spline(x)
        cuts = np.linspace(x[0], x[-1], _STRETCHES + 1)
        bends = abs(np.diff(self.spline.antiderivative()(cuts), 3))  # of the means over the stretches
        contacts = ((cuts[1:-2] + cuts[2:-1]) / 2)[bends >= bends.max() / 2]
        first, last = x[[0, -1]] + _TRIMMED * (contacts[[0, -1]] - x[[0, -1]])
        inner = slice(np.searchsorted(x, first, "right") - 1, np.searchsorted(x, last) + 1)
        choices = (slice(0, None, 2), slice(1, None, 2), inner)
        return [Samples(x[kept].tobytes(), values[kept].tobytes()) for kept in choices]


def _is_between_corners(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A solver with linear elements exports straight pieces, and the samples on them say nothing of the field."""
    bends = np.pad(abs(np.diff(np.diff(values) / np.diff(x))), 1)
    is_peak = (bends >= np.roll(bends, 1)) & (bends > np.roll(bends, -1)) & (bends > _FAINT * bends.max())
    corners = np.flatnonzero(is_peak & (bends > _SHARP * np.maximum(np.roll(bends, 2), np.roll(bends, -2))))
    is_between = np.zeros(len(x), dtype=bool)
    for first, last in itertools.pairwise(corners):  # a corner between two samples bends both
        is_between[first + 1 : last] = _SHARP * bends[first + 2 : last - 1].max(initial=0) < bends[[first, last]].min()
    return is_between


def _uncrowded(x: np.ndarray) -> list[int]:
    """The samples to keep. Noise gives two that nearly coincide a steep slope, and a spline would swing wide."""
    # A spline's swing falls by half or more from each gap to the next, so a gap counts half as much for each remove.
    logs = np.log2(np.diff(x))
    removes = np.arange(len(logs))
    from_before = np.maximum.accumulate(logs + removes) - removes
    from_after = np.maximum.accumulate((logs - removes)[::-1])[::-1] + removes
    least_gaps = 2 ** np.maximum(from_before, from_after) / _CROWDED
    kept = [0]
    for i, least in enumerate(least_gaps.tolist(), start=1):
        if x[i] - x[kept[-1]] >= least:
            kept.append(i)
    return kept


@dataclass(frozen=True)
class Potential:
    """Σ weight × term. No term comes twice, and no weight is zero."""

    terms: tuple[tuple[float, Term], ...]

    def __add__(self, other: "Potential") -> "Potential":
        weights = {term: weight for weight, term in self.terms}
        for weight, term in other.terms:
            weights[term] = weights.get(term, 0) + weight
        return Potential(tuple((weight, term) for term, weight in weights.items() if weight))

    def doubted(self) -> list["Potential"]:
        """For each way of using fewer samples: with what the other samples add, exaggerated.

        To leave that out would show the error of a spline as well, but would hide that of noise.
        """
        results = []
        for poorer in itertools.zip_longest(*(term.poorer() for _, term in self.terms)):
            result = self
            for (weight, term), poor in zip(self.terms, poorer, strict=True):
                if poor and poor != term:
                    result += Potential(((weight, term), (-weight, poor))).scaled(EXAGGERATION)
            if result != self:
                results.append(result)
        return results

    def scaled(self, factor: float) -> "Potential":
        """With each weight multiplied."""
        return Potential(tuple((factor * weight, term) for weight, term in self.terms if factor * weight))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """At places in increasing order."""
        return sum((weight * term(x) for weight, term in self.terms), np.zeros(len(x)))

    def places(self, probe: Probe) -> np.ndarray:
        """Enough to show all its features, and their mirror images."""
        own = np.concatenate([[0, probe.step], *(term.places(probe) for _, term in self.terms)])
        return probe.rounded(np.append(own, -own))

    def probed(self, x: np.ndarray, probe: Probe) -> np.ndarray:
        """At those places, or some of them."""
        return sum((weight * term.probed(x, probe) for weight, term in self.terms), np.zeros(len(x)))

    @property
    def knots(self) -> np.ndarray:
        """Of any samples."""
        return np.concatenate([[], *(term.knots for _, term in self.terms)])

    @property
    def is_located(self) -> bool:
        """Can all its terms say where they act?"""
        return all(term.is_located for _, term in self.terms)
