"""Finding the sigmoids in the voltage that are too steep for a mesh to resolve, however they are written."""

import numpy as np

from ..errors import InputError
from ..medium.medium import Medium
from ..medium.sigmoids import MOST_SIGMOIDS, Sigmoid
from ..solver.scales import Scales

#: Of a variable's size in an upstroke: the joins in published gates, as at -40 mV, change it by less.
SLIGHT = 0.25
#: Variables. In a smaller model a step is there on purpose, and cheap to integrate exactly,
FEWEST_FOR_A_CELL = 6
_NEGLIGIBLE = 0.01  # so there only a sigmoid that does less than this is left to the nodes
# Voltages are in full responses.
_STEEP = 0.01  # a logistic function's width. Spectral elements follow a wider one, and a cell's gates are 0.03 or so.
_NARROWEST = 1e-9  # that is given to a jump: clear of rounding, and too narrow to matter
_NARROWEST_MOVING = 1e-6  # the same if its level moves: clear of the errors in the slopes of that level
_SCANNED = (-0.5, 1.2)  # where the runs near a threshold go
_POINTS = 1024  # of that scan, which puts six in a steep sigmoid's width
_BESIDE = 32  # of those points, or five widths, where the slope has fallen to a fortieth
_ZOOM = 256  # parts in each closer look,
_RESOLVED = 40  # until so many of them lie within the half-width
_HALF_HEIGHT = 3.525  # widths, over which a logistic function's slope is above half of its greatest
# The height is taken over so many widths on either side: few, lest the other terms count, but enough for slow tails.
_MARGINS = (2, 20)
_SHORT_MARGIN = 1 / 400  # is used if it is within those, since the other terms hardly change over it
_FURTHER = 10  # so many margins away a sigmoid is as high,
_POLE = 3  # and a pole or a bump is this much lower
_ASIDE = (0, 0.1, 0.3)  # of the other variables' sizes, lest a factor that is 0 at the base hide a sigmoid
_NUDGE = 0.02  # of a variable's size, which moves a level by less than the gap to another, as a rule
_OVERFLOW = 1e12  # times the least height that matters: so high is only a pole in an exponent, as in exp(-1/T)
_TAIL = 6  # widths from its level, where a sigmoid's slope has fallen to a hundredth


def steep_sigmoids(scales: Scales) -> list[Sigmoid]:
    """Those that are not too slight to matter, at a level that is fixed or, in a small model, moves linearly."""
    if scales.medium.geometry.is_chain:  # there is nothing between two nodes to average over
        return []
    sizes = np.where(np.isfinite(scales.sizes), scales.sizes, 0)
    states = [scales.base + shift * sizes for shift in _ASIDE[: 1 if scales.medium.is_scalar else None]]
    is_a_cell = len(sizes) >= FEWEST_FOR_A_CELL
    least = (SLIGHT if is_a_cell else _NEGLIGIBLE) * scales.sizes / scales.rise
    seen = [_in_state(scales, state, least) for state in states]

    def is_confirmed(sigmoid: Sigmoid) -> bool:
        sightings = [_is_among(_at(sigmoid, state), found) for state, found in zip(states, seen, strict=True)]
        return sum(sightings) > len(seen) / 2

    chosen: list[Sigmoid] = []
    for state, found in zip(states, seen, strict=True):
        for sigmoid in found:
            if _is_among(sigmoid, [_at(other, state) for other in chosen]):
                continue
            if not (is_confirmed(sigmoid) or is_a_cell):
                sigmoid = _tilted(scales, sigmoid, state, sizes, least)
            if is_confirmed(sigmoid):
                chosen.append(sigmoid)
            elif any(sigmoid.tilts) and sigmoid.width <= _NARROWEST_MOVING * scales.height:
                raise InputError(
                    f"A rate of {scales.medium.label} jumps at a voltage that is not linear in the other variables, "
                    "which pins a front to the mesh. Smooth it: write (1 + tanh(x/w))/2 for H(x), with w about "
                    f"{_STEEP * scales.height:.2g} in units of the voltage."
                )
    return [_clear_of(sigmoid, chosen) for sigmoid in chosen]


def _at(sigmoid: Sigmoid, state: np.ndarray) -> Sigmoid:
    """With its level where a state puts it."""
    return sigmoid._replace(level=sigmoid.level + sigmoid.tilts @ state) if sigmoid.tilts else sigmoid


def _tilted(scales: Scales, sigmoid: Sigmoid, state: np.ndarray, sizes: np.ndarray, least: np.ndarray) -> Sigmoid:
    """With the slopes of its level, from a nudge to each of the other variables."""
    tilts = np.zeros(len(state))
    for k in 1 + np.flatnonzero(sizes[1:]):
        nudge = _NUDGE * sizes[k]
        nudged = _in_state(scales, state + nudge * np.eye(len(state))[k], least)
        tilts[k] = min((other.level - sigmoid.level for other in nudged), key=abs, default=0) / nudge
    width = max(sigmoid.width, _NARROWEST_MOVING * scales.height)
    return Sigmoid(sigmoid.level - tilts @ state, width, _margin(scales, width), sigmoid.is_in_voltage, tuple(tilts))


def _clear_of(sigmoid: Sigmoid, others: list[Sigmoid]) -> Sigmoid:
    """With a margin that takes in none of another's height."""
    gaps = [abs(other.level - sigmoid.level) for other in others if other is not sigmoid]
    return sigmoid._replace(margin=min(sigmoid.margin, min(gaps, default=np.inf) / 2))


def _is_among(sigmoid: Sigmoid, others: list[Sigmoid]) -> bool:
    return any(abs(other.level - sigmoid.level) < max(sigmoid.width, other.width) for other in others)


def _changes(medium: Medium, state: np.ndarray, voltages: np.ndarray) -> np.ndarray:
    """[variable, interval]: of each rate from one voltage to the next, and 0 across a step or where it is undefined."""
    states = np.repeat(state[:, None], len(voltages), axis=1)
    states[0] = voltages
    changes = np.diff(medium.rates(states))
    crosses_a_level = np.diff(voltages > medium.kinetics.levels[:, None]).any(axis=0)
    return np.where(np.isfinite(changes) & ~crosses_a_level, changes, 0)


@np.errstate(all="ignore")  # the kinetics need not be defined at all these states
def _in_state(scales: Scales, state: np.ndarray, least: np.ndarray) -> list[Sigmoid]:
    """Look closer wherever a rate's slope has a peak, of over twice the slope beside it."""
    voltages = np.sort(scales.base[0] + scales.excitation[0] * np.linspace(*_SCANNED, _POINTS))
    slopes = abs(_changes(scales.medium, state, voltages))

    def moved(by: int) -> np.ndarray:
        return slopes[:, _BESIDE + by : slopes.shape[1] - _BESIDE + by]

    is_peak = (moved(0) >= np.maximum(moved(-1), moved(1))) & (moved(0) > moved(-_BESIDE) + moved(_BESIDE))
    peaks = np.argwhere(is_peak & (_BESIDE * moved(0) > least[:, None]))
    windows = [(int(variable), voltages[i], voltages[i + 2 * _BESIDE + 1]) for variable, i in peaks]
    found: list[Sigmoid] = []
    while windows and len(found) <= MOST_SIGMOIDS:
        variable, low, high = windows.pop(0)
        if not (low < high and (sigmoid := _fitted(scales, state, variable, low, high))):
            continue
        near, far = (_height(scales.medium, state, sigmoid, margins)[variable] for margins in (1, _FURTHER))
        if not least[variable] < near < min(_POLE * far, _OVERFLOW * least[variable]):
            continue
        if not _is_among(sigmoid, found):
            found.append(sigmoid._replace(is_in_voltage=variable == 0))
        tail = _TAIL * sigmoid.width
        beside = [(variable, low, sigmoid.level - tail), (variable, sigmoid.level + tail, high)]  # may hide another
        windows = beside + windows
    return found


def _height(medium: Medium, state: np.ndarray, sigmoid: Sigmoid, margins: float) -> np.ndarray:
    states = np.repeat(state[:, None], 2, axis=1)
    states[0] = sigmoid.level + margins * sigmoid.margin * np.array([-1, 1])
    return abs(np.diff(medium.rates(states))[:, 0])


def _fitted(scales: Scales, state: np.ndarray, variable: int, low: float, high: float) -> Sigmoid | None:
    """The sigmoid whose slope has the same peak as a rate's between two voltages, if it is steep."""
    while True:
        voltages, part = np.linspace(low, high, _ZOOM + 1, retstep=True)
        slopes = abs(_changes(scales.medium, state, voltages)[variable])
        over_half = slopes - slopes.max() / 2
        top = slopes.argmax()
        under = np.flatnonzero(over_half <= 0)
        if not (len(under) and under[0] < top < under[-1]):
            return None
        first, last = under[under < top][-1] + 1, under[under > top][0]
        if last - first >= _RESOLVED or part < _NARROWEST * scales.height:
            break
        room = part * (last - first + 1)
        low, high = voltages[first] - room, voltages[last] + room
    level = np.average(voltages[first:last] + part / 2, weights=over_half[first:last])
    width = max((last - first) * part / _HALF_HEIGHT, _NARROWEST * scales.height)
    # A slope that rises towards a step, and is less in the formula beyond, has a peak too.
    is_at_step = np.any(abs(scales.medium.kinetics.levels - level) < _HALF_HEIGHT * width)
    is_steep = width < _STEEP * scales.height and not is_at_step
    return Sigmoid(float(level), float(width), _margin(scales, width)) if is_steep else None


def _margin(scales: Scales, width: float) -> float:
    return float(np.clip(_SHORT_MARGIN * scales.height, *(width * np.array(_MARGINS))))
