"""Surveying a medium of several variables, first part: firing a lone cell."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..errors import InputError, NotConverged
from ..ignition import Criteria, Outcome
from ..medium.medium import Medium
from ..solver.scales import WIDTHS_PER_ELEMENT, Scales
from .findings import Survey, inexcitable, is_modest, kicks, not_a_number
from .lone import History, LoneCell
from .steep import FEWEST_FOR_A_CELL, SLIGHT

#: The size of a probe -> how long a cell that is not probed stays put, by comparison
Window = Callable[[float], float]

_TIME_LIMIT = 1e3  # in slow time scales: any response is long over by then
_SLOW_WITHOUT_LEAK = 1e4  # a cell with no slow time scale is given one this much longer than its fast one
_FIRED = 1.2  # a cell has fired when its voltage outgrows the probe's by this, which no passive cell does
_NOISE = 1e-4  # and by this share of the rest voltage, which is more than errors can move it in the longest wait
_DIED_AWAY = 0.1  # it has failed when this share is left
_RATIO = 1.35  # between the probes that are tried: near `_FIRED`, so as not to jump over those that fire
_HALVINGS = 14  # which narrow that ratio to 2e-5
_PULSES = (10, 100, 1e3, 1e4)  # in the fastest time scale: currents so long reach the slow variables that a kick misses
_RESPONSES = (1.05, 1.5, 2.5)  # times the least probe: from the slowest response to a full one
_NEARLY = 0.9  # of its greatest rate, which a cell that fires again and again reaches the first time
_SLACK = 30  # on the errors of the other variables, which matter here only if they stray out of range
_PLATEAU = 1e-2  # of the upstroke's rate: below this it is over
_LEAST_SIZE = 1e-3  # of a variable's rest value, lest the steps chase one that hardly moves
_EIGEN_WORK, _FEWEST_STATES = 10**6, 12  # to find the stiffest of all a small cell's states, or of a large one's few
_SPAN = 6  # elements, which hold a critical pulse
# A node is quiet between these shares of a kick. The upper one can be low, since a node above it is also quiet
# unless it is rising; so a long stimulus that fires the cell from under the kick is not missed.
_QUIET = (-0.5, 0.1)
_STUCK = 1e-3  # of a kick or a width, in the time that firing takes: a node or a front that is slower is spent


class _Probe:
    """A kick in voltage or, if it has a `length`, a current that brings the same charge in that time."""

    def __init__(self, blank: Scales, length: float, window: Window, noise: float) -> None:
        self.blank, self.length, self._window, self._noise = blank, length, window, noise
        self._limit = _TIME_LIMIT * (blank.slow if blank.slow < np.inf else _SLOW_WITHOUT_LEAK * blank.rise)
        self.cell = LoneCell(blank, length or blank.rise)
        self.largest, self.doubt = 0.0, ""  # the largest size that was seen not to fire, and why that is no proof

    def apply(self, size: float, gain: float) -> float:
        """Begin a run that ignites when it outgrows the probe by `gain`. Returns the voltage that the probe gave."""
        cell, blank, sign = self.cell, self.blank, self.blank.polarity
        cell.begin(blank.base, sign * size / self.length if self.length else 0.0)
        control = cell.layout.control._replace(sizes=np.append(size, _SLACK * blank.error_sizes[1:]))
        cell.layout = cell.layout._replace(control=control)
        if self.length:
            size = abs(cell.record(self.length).states[0] - blank.base[0]).max()
        else:
            cell.u[0] += sign * size
        level = gain * size + self._noise
        criteria = Criteria(blank.base[0], sign, quiet_low=-np.inf, quiet_high=_DIED_AWAY * size)
        cell.watch = cell.watch._replace(criteria=criteria, barrier=np.full(len(cell.mesh.x), level))
        cell.time_limit = min(self._limit, self._window(size))
        return size

    def fires(self, size: float) -> bool:
        self.apply(size, _FIRED)
        return self.cell.t < self.cell.time_limit and self.cell.decide() == Outcome.IGNITED

    def least(self) -> float:
        """The least size that fires the cell, or inf."""
        cell, rest = self.cell, self.blank.base[0]
        for high in kicks(rest, _RATIO):
            if self.fires(high):
                low = high / _RATIO
                for _ in range(_HALVINGS):
                    middle = np.sqrt(low * high)
                    low, high = (low, middle) if self.fires(middle) else (middle, high)
                return high
            if cell.outcome == Outcome.BLOWN_UP or cell.is_exhausted:
                if is_modest(high, rest):
                    blew_up = cell.outcome == Outcome.BLOWN_UP
                    self.doubt = "blew up, or its kinetics gave NaN" if blew_up else "kept on oscillating"
                break
            self.largest = high
        return np.inf

    def response(self, size: float) -> History:
        """From the end of the probe."""
        self.apply(size, np.inf)
        return self.cell.record(self.cell.time_limit)


def fire_a_cell(blank: Scales, window: Window = lambda _: np.inf, with_pulses: bool = True, past: float = 0) -> Survey:
    """The scales of a cell's response, and the criteria for failure. Those for ignition need a wave.

    `past` is the largest voltage that the cell has had on its way to the base, which leaves errors of its own.
    """
    medium, rest, probes = blank.medium, blank.base[0], []
    for length in (0, *(_PULSES if with_pulses else ())):
        for sign in (1, -1):
            facing = dataclasses.replace(blank, spark=sign * blank.spark)
            probes.append(probe := _Probe(facing, length * blank.rise, window, _NOISE * max(abs(rest), past)))
            if (least := probe.least()) == np.inf:
                continue
            responses = [probe.response(gain * least) for gain in _RESPONSES]
            if (sign * responses[0].states[0]).argmax() == 0:  # only just the least fires it
                responses[0] = probe.response(least)
            voltages = sign * (responses[0].states[0] - rest)
            rises = (sign * medium.rates(responses[0].states)[0]).max() > 0
            if rises and voltages.max() > -voltages.min():  # otherwise it fires the other way, on the rebound
                return _measure(probe.blank, responses, probe.apply(least, _FIRED))
            if is_modest(least, rest):
                probe.doubt = "blew up" if responses[0].blew_up else "responded with no upstroke to measure"
    up, down, name = *probes[:2], medium.variables[0]
    tried = f"moving {name} up by as much as {up.largest:.3g}, or down by {down.largest:.3g}, at once or by a current"
    for probe in (up, down):
        state = blank.base + _RATIO * probe.largest * probe.blank.spark
        if probe.doubt and np.isnan(medium.rates(state)).any():
            raise not_a_number(medium, state[0])
    if doubt := next((probe.doubt for probe in probes if probe.doubt), ""):
        return inexcitable(blank, f"a single cell does not fire on {tried}, and beyond that it {doubt}", NotConverged)
    return inexcitable(blank, f"a single cell does not fire on {tried}")


def _measure(blank: Scales, responses: list[History], kick: float) -> Survey:
    medium, base, sign = blank.medium, blank.base, blank.polarity
    fired: list[np.ndarray] = []
    fastest, delays = -np.inf, []
    for times, states, blew_up in responses:
        rate = sign * medium.rates(states)[0]
        if blew_up:
            # A plateau that later turns unstable (Barkley's) can blow up by rounding, when its work is done.
            so_far = np.maximum.accumulate(rate)
            plateau = np.flatnonzero((rate < _PLATEAU * so_far) & (so_far > 0))
            if not len(plateau):
                reason = f"a cell that fires blows up, or its kinetics give NaN, at {states[0, -1]:.3g}"
                return inexcitable(blank, f"{reason}. Make every rate finite over a whole response", InputError)
            states, rate = states[:, : plateau[0] + 1], rate[: plateau[0] + 1]
        if not fired or (rate.max() > 0 and (sign * states[0]).argmax() > 0):
            fired.append(states)
        fastest = max(fastest, rate.max())
        delays.append(times[np.argmax(rate >= _NEARLY * rate.max())] - times[0])
    states = np.hstack(fired)
    height = (sign * (states[0] - base[0])).max()
    sizes = np.maximum(abs(states - base[:, None]).max(axis=1), _LEAST_SIZE * abs(base))
    sizes[sizes == 0], sizes[0] = np.inf, kick
    spark = np.append(sign * height, (fired[0][:, 0] - base)[1:])
    rise = height / fastest
    element = WIDTHS_PER_ELEMENT * medium.diffusion_length(rise)
    by_voltage, count = states[:, states[0].argsort()], max(_FEWEST_STATES, _EIGEN_WORK // len(base) ** 3)
    sample = by_voltage[:, np.unique(np.linspace(0, states.shape[1] - 1, min(count, states.shape[1])).astype(int))]
    sample = sample[:, np.isfinite(medium.jacobian(sample)).all(axis=(0, 1))]
    stiffness = max(-medium.cell_eigenvalues(sample).real.min(initial=0), 1 / rise)
    is_slight = _are_slight(medium, np.column_stack([base, sample]), sizes / rise)
    scales = Scales(medium, base, sizes, spark, rise, blank.slow, element, _SPAN, stiffness, steps_are_slight=is_slight)
    (low, high), hold = kick * np.array(_QUIET), max(rise, delays[0])
    failure = Criteria(base[0], sign, quiet_low=low, quiet_high=high, quiet_rate=_STUCK * kick / hold, hold=hold)
    return Survey(scales, failure._replace(front_level=kick, creep=_STUCK * scales.width / hold))


def _are_slight(medium: Medium, states: np.ndarray, rates: np.ndarray) -> bool:
    """Are the steps of a cell model small beside some typical rates, in a dozen of these states?"""
    if not medium.has_step or len(states) < FEWEST_FOR_A_CELL:
        return False
    few = states.T[:: 1 + states.shape[1] // _FEWEST_STATES]
    return all(np.all(abs(medium.jumps(state)) < SLIGHT * rates) for state in few)
