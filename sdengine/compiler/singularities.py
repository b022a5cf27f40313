"""Removable singularities, where a formula has a limit but gives 0/0 or 0·∞, and how widely to interpolate across each.

Near such a point the formula suffers from cancellation, so a wide interval is better, for as long as a cubic fits. The
rates are sampled at distances that double, and each width's cubic is asked to predict the next samples inwards. It
fits if it does so to within their rounding error.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .arithmetic import OutOfRange
from .constants import value
from .equations import Structure
from .kinetics import SINGULARITY, STENCIL, Kinetics, tabulate, weight
from .tree import Node

#: A width is at most this fraction of its exponential's scale. The cubic's error (the fraction⁴) and the formula's
#: cancellation (ε over the fraction) are then both about 1e-13.
_FRACTION = 1e-3
_FRACTION_OF_LINE = 0.1  # a line has no scale, so this is of its centre, or of 1
_NARROWEST = 1e-12  # of the same, or of the scale. Outside it, (1/x)^25 does not yet overflow.
_SPOILT = 1e-9  # a width may exceed those if a rate's relative error is still above this, and is falling
_MOST_DOUBLINGS = 40  # beyond them for a line, whose units may be any. An exponential's go as far as its scale.
_POLE_GROWTH = 1.2  # a pole as weak as x^-0.3 grows by more from each sample to the next
_POLE_SAMPLES = 4  # the nearest sound ones, over all of which it must do so
_SOUND = 1e-3  # a sample whose relative error is under this cannot seem to grow so by rounding
_CHANGE = 1.4  # an error that changes by less than this at a doubling is flat, and neither halves nor doubles
_ASIDE = 0.1  # a second state is tried, lest a factor that is 0 hide a term. This moves a gate off 0 and off 1.
_SAFETY = 4  # the bound on rounding is only to first order, and the machine code's exp is not numpy's
_KINK = 8  # a cubic on each side is used if it fits so many times further out than one across the centre
_PER_SIDE = len(STENCIL) // 2  # the samples on each side that a stencil takes
_WIDTHS = slice(1, 1 - _PER_SIDE)  # the samples that can be a width
_INNER = slice(-_PER_SIDE)  # the sample just inside each of those


class _Place(NamedTuple):
    """A zero of a denominator."""

    variable: int
    centre: float
    scale: float  # of its exponential, or 0

    @property
    def usual_width(self) -> float:
        return _FRACTION * self.scale or _FRACTION_OF_LINE * max(1, abs(self.centre))

    def distances(self) -> np.ndarray:
        """From the centre, of the samples on each side."""
        narrowest = min(_NARROWEST * max(self.scale or 1, abs(self.centre)), self.usual_width)
        halvings = int(np.log2(self.usual_width / narrowest)) + 1
        doublings = int(-np.log2(_FRACTION)) if self.scale else _MOST_DOUBLINGS
        return self.usual_width * 2.0 ** np.arange(-halvings, doublings + _PER_SIDE)


def with_limits(kinetics: Kinetics, structure: Structure, numbers: Mapping[str, Node], state: np.ndarray) -> Kinetics:
    """The kinetics, interpolated across each zero of a denominator that is no pole, judged at an ordinary state."""
    places = _places(structure, numbers, state)
    found = np.zeros(0, SINGULARITY)
    with np.errstate(all="ignore"):
        for place, samples in zip(places, _sample(kinetics, structure, places, state), strict=True):
            is_covered = (found["variable"] == place.variable) & (abs(found["centre"] - place.centre) < found["width"])
            if not is_covered.any():
                found = np.append(found, _singularity(kinetics, place, *samples))
    return kinetics._replace(singularities=found)


def _places(structure: Structure, numbers: Mapping[str, Node], state: np.ndarray) -> list[_Place]:
    """The zeros that a run can meet at these values of the parameters. Those that have a scale come first."""
    places = set()
    for zero in structure.zeros:
        try:
            if value(zero.exponent, numbers) >= 0 or value(zero.residue, numbers) != 0:
                continue
        except OutOfRange:  # and so no zero
            continue
        place = _Place(zero.variable, value(zero.centre, numbers), abs(value(zero.scale, numbers)))
        # Another variable than the voltage meets its zero only by starting there.
        can_be_met = place.variable == 0 or state[place.variable] == place.centre
        if can_be_met and np.isfinite(place).all():
            places.add(place)
    return sorted(places, key=lambda place: (not place.scale, place))


def _sample(
    kinetics: Kinetics, structure: Structure, places: list[_Place], state: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """About each place, the Jacobian program's rows and the rates' rounding errors, as [row, state, side, distance].

    All are evaluated at once, since the work is nearly all in going through the formulas.
    """
    if not places:
        return []
    both = (state, (1 - _ASIDE) * state + _ASIDE)
    blocks = [np.hstack([_along(each, place) for each in both]) for place in places]
    states = np.hstack(blocks)
    above = states[0] > kinetics.levels[:, None]
    ends = np.cumsum([block.shape[1] for block in blocks])[:-1]

    def by_place(table: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(len(table), len(both), 2, -1) for part in np.hsplit(table, ends)]

    rows = tabulate(kinetics, kinetics.jacobian, states, above)
    errors = structure.rounding(np.vstack([states, above]), kinetics.parameters[:-1])
    return list(zip(by_place(rows), by_place(errors), strict=True))


def _singularity(kinetics: Kinetics, place: _Place, rows: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """An array of one `SINGULARITY`, or of none if no cubic can bridge the place."""
    distances = place.distances()
    rates = rows[: kinetics.variables]
    is_finite = np.isfinite(rows[:, 0])
    is_defined = is_finite[..., distances <= place.usual_width].any(axis=-1)
    is_one_sided = np.any(is_defined[:, 0] != is_defined[:, 1])
    if is_one_sided or _is_pole(rates[:, 0], errors[:, 0]):
        return np.zeros(0, SINGULARITY)

    # From here on, arrays are [rate at a state, side, distance].
    rates = np.concatenate(rates)
    errors = np.concatenate(errors)
    is_usable = is_finite[is_defined[:, 0]].all(axis=(0, 1))[_WIDTHS]
    is_usable &= np.logical_and.accumulate(_is_allowed(place, rates, errors))
    if not is_usable.any():
        return np.zeros(0, SINGULARITY)

    across = _best(distances, rates, errors, is_usable, is_broken=False)
    beside = _best(distances, rates, errors, is_usable, is_broken=True)
    is_broken = beside > _KINK * across
    width = beside if is_broken else across
    has_sides = not place.scale
    return np.array([(place.variable, place.centre, width, has_sides, is_broken, _lean(kinetics, place))], SINGULARITY)


def _along(state: np.ndarray, place: _Place) -> np.ndarray:
    """[variable, sample]: the state, moved to each distance below the place and then to each above it."""
    points = place.centre + np.outer([-1, 1], place.distances()).ravel()
    states = np.repeat(state[:, None], len(points), axis=1)
    states[place.variable] = points
    return states


def _is_allowed(place: _Place, rates: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """[width]: is it no more than the usual one, or is a rate spoilt by cancellation that it would lessen?"""
    sizes = abs(rates).max(axis=1)
    noise = errors.max(axis=1)
    is_spoilt = noise[:, _INNER] > _SPOILT * sizes[:, _INNER]
    is_lessened = _CHANGE * noise[:, _WIDTHS] < noise[:, _INNER]
    is_needed = is_spoilt & is_lessened
    return (place.distances()[_WIDTHS] <= place.usual_width) | is_needed.any(axis=0)


def _best(
    distances: np.ndarray, rates: np.ndarray, errors: np.ndarray, is_usable: np.ndarray, is_broken: bool
) -> float:
    """Of the widths up to which every cubic fits, the least beyond which no slope gains."""
    widths = distances[_WIDTHS]
    # [rate, width, point of the stencil]
    stencils = _stencils(rates)
    noise = _stencils(errors)
    fits = np.ones(len(widths), dtype=bool)
    for side, z in enumerate((-0.5, 0.5)):
        weights = np.array([weight(j, z, is_broken, 0.0) for j in range(len(STENCIL))])
        used = weights != 0
        misfit = abs(stencils[..., used] @ weights[used] - rates[:, side, _INNER])
        allowed = noise[..., used] @ abs(weights[used]) + errors[:, side, _INNER]
        fits &= ~np.any(misfit > _SAFETY * allowed, axis=0)

    first = int(np.argmax(is_usable))
    is_candidate = is_usable & np.logical_and.accumulate(fits | (widths <= widths[first]))
    slope_errors = (errors.max(axis=1)[:, _WIDTHS] / widths)[:, is_candidate]
    is_near_best = slope_errors <= _CHANGE * np.fmin.reduce(slope_errors, axis=1, keepdims=True)
    return float(widths[is_candidate][np.argmax(is_near_best, axis=1).max()])


def _stencils(table: np.ndarray) -> np.ndarray:
    """[rate, width, point of the stencil] from [rate, side, distance]. The first distance is no width."""
    windows = np.lib.stride_tricks.sliding_window_view(table[..., 1:], _PER_SIDE, axis=-1)
    return np.concatenate([windows[:, 0, :, ::-1], windows[:, 1]], axis=-1)


def _is_pole(rates: np.ndarray, errors: np.ndarray) -> bool:
    """Does a rate grow towards the centre, at the nearest samples that rounding has not spoilt?"""
    sizes = abs(rates).max(axis=1)
    is_sound = errors.max(axis=1) < _SOUND * sizes
    for size, sound in zip(sizes, is_sound, strict=True):
        nearest = size[sound][:_POLE_SAMPLES]
        if len(nearest) == _POLE_SAMPLES and np.all(nearest[:-1] > _POLE_GROWTH * nearest[1:]):
            return True
    return False


def _lean(kinetics: Kinetics, place: _Place) -> float:
    """The share of the upper side in the value at the centre itself, where a step may be on or off."""
    if place.variable == 0 and np.any(kinetics.levels == place.centre):
        return 0.0
    if place.variable == 0 and np.any(kinetics.levels == np.nextafter(place.centre, -np.inf)):
        return 1.0
    return 0.5
