"""Surveying a medium of one variable. Everything follows from the graph of f and its integral F."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..bisection import bisect
from ..errors import InputError
from ..medium.sigmoids import Averaged
from ..solver.scales import Scales
from .findings import Survey, inexcitable, is_modest, kicks, not_a_number
from .steep import steep_sigmoids

Rate = Callable[[np.ndarray], np.ndarray]

_KICK_RATIO = 1.01  # f is cheap to evaluate, so it is scanned in steps of a per cent
_LEVEL_RTOL = 1e-6  # of the unstable level and the excited state: under the error of the sums between them
_POINTS_BELOW, _POINTS_ABOVE = 2000, 6000  # the unstable level, for midpoint sums that are good to about 1e-5
_PROFILE_POINTS = 400  # of the subsolution, likewise
_HEADROOM = 0.4  # of the subsolution over the nucleus: sure to grow, and yet soon reached
_DECAY_LENGTHS = 2  # in an element, which degree 3 follows to a per cent
_POLE = 100  # times the rate a per cent or two away: no step is approached so steeply
_SIGMOID_WIDTHS = 20  # of its own, on either side, which a steep sigmoid takes up


def survey_scalar(blank: Scales) -> Survey:
    """Find the unstable level, the excited state, and a subsolution between them, each as an excess."""
    medium = blank.medium
    rest = blank.base[0]
    residual = blank.excess_rate(blank.base)

    def rate(v: np.ndarray) -> np.ndarray:
        return blank.excess_rate([blank.voltage_at(v)]) - residual

    v = kicks(rest, _KICK_RATIO)
    f = rate(v)
    first = int(np.argmax(~(f <= 0)))
    if np.isnan(f[first]) and is_modest(v[first], rest):
        raise not_a_number(medium, blank.voltage_at(v[first]))
    if f[0] > 0:
        raise InputError(f"The rest state {rest:g} is unstable: any rise grows, so there is no threshold.")
    if not f[first] > 0:
        name = medium.variables[0]
        extent = f"{blank.voltage_at(v[-1]):.3g}"
        if np.isnan(f[first]):
            extent = f"{blank.voltage_at(v[first]):.3g}, where it is NaN"
        reason = f"its rate is never positive from rest to {name} = {extent}, so {name} cannot regenerate"
        return inexcitable(blank, reason)
    kick, above_kick = _turning_positive(rate, v[first - 1], v[first])
    criteria = blank.criteria(quiet_low=-np.inf, quiet_high=kick)

    # The excited state is the first stable one at which the area under f is positive.
    for end in np.flatnonzero((f[:-1] > 0) & ~(f[1:] > 0)):
        top, above_top = _turning_positive(lambda v: -rate(v), v[end], v[end + 1])
        if np.isnan(rate(np.array([above_top]))[0]):
            raise not_a_number(medium, blank.voltage_at(top))
        if blank.fires_downwards and rate(np.array([top]))[0] > _POLE * f[:end].max():
            return inexcitable(blank, "its rate has a pole below rest")  # as Hill's function has, with an odd power
        w = np.append(np.linspace(0, kick, _POINTS_BELOW), np.geomspace(above_kick, top, _POINTS_ABOVE))
        if (area := _integral(rate, w))[-1] > 0:
            break
    else:
        reason = "its excited state is too weak to invade the rest state" if f[-1] < 0 else "it has no excited state"
        return dataclasses.replace(inexcitable(blank, reason), criteria=criteria)

    nucleus = w[np.argmax(area > 0)]
    peak = nucleus + _HEADROOM * min(nucleus, top - nucleus)
    foot = min(0, blank.excess(medium.start[0]))
    x, profile = _subsolution(rate, peak, foot, medium.diffusion[0])
    scales = dataclasses.replace(blank, sizes=np.array([kick]), excitation=top * blank.excitation)
    scales = _with_time_and_length(scales, w, rate(w), peak)
    half_width = np.interp(-kick, -profile, x)  # where the profile falls to the kick
    scales = dataclasses.replace(scales, span=int(np.ceil(half_width / scales.element + 1 / 2)))
    return Survey(scales, criteria._replace(front_level=kick, subsolution=np.array([x, profile])))


def _with_time_and_length(scales: Scales, v: np.ndarray, f: np.ndarray, peak: float) -> Scales:
    """From the rate f at voltages v up to the excited state. Elements must follow it as far as the `peak`."""
    medium = scales.medium
    voltages = scales.voltage_at(v)
    steepness = abs(medium.jacobian(voltages[None])[0, 0])
    scales = dataclasses.replace(scales, rise=scales.height / f.max(), stiffness=steepness.max())
    if sigmoids := steep_sigmoids(scales):
        scales = dataclasses.replace(scales, averaged=Averaged(medium, sigmoids))
    is_resolved = v <= peak
    for sigmoid in sigmoids:
        is_resolved &= abs(voltages - sigmoid.level) > _SIGMOID_WIDTHS * sigmoid.width
    fastest = steepness[is_resolved].max(initial=f[v <= peak].max() / peak)
    return dataclasses.replace(scales, element=_DECAY_LENGTHS * np.sqrt(medium.diffusion[0] / fastest))


def _turning_positive(rate: Rate, low: float, high: float) -> tuple[float, float]:
    """The voltages just before and after the rate turns positive or NaN, between two. It may turn by a jump."""
    return bisect(lambda v: not rate(np.array([v]))[0] <= 0, low, high, lambda low: _LEVEL_RTOL * low)


def _integral(rate: Rate, v: np.ndarray) -> np.ndarray:
    """∫ f dv from the first of the voltages to each."""
    return np.append(0, np.cumsum(rate((v[1:] + v[:-1]) / 2) * np.diff(v)))


def _subsolution(rate: Rate, peak: float, foot: float, diffusion: float) -> tuple[np.ndarray, np.ndarray]:
    """The steady profile that falls from a peak to its foot at a finite distance: D u'^2 / 2 = F(peak) - F(u)."""
    profile = peak - (peak - foot) * np.linspace(0, 1, _PROFILE_POINTS + 1) ** 2  # evenly spaced in x, near the peak
    slope = np.sqrt(2 * np.maximum(-_integral(rate, profile), 0) / diffusion)
    return np.append(0, np.cumsum(-2 * np.diff(profile) / (slope[1:] + slope[:-1]))), profile
