"""The search on one of the paper's fixed grids, which is not refined."""

import dataclasses
import math
from typing import NamedTuple

from ..errors import InputError, NotConverged, NoThreshold
from ..ignition import Outcome
from ..solver.methods import Explicit, FixedGrid
from ..solver.uniform import UniformCable, coarser
from .bracket import by_bisection
from .problem import BRACKETS_PER_RTOL, Problem, Threshold

_MOST_HALVINGS = 6  # of dt. If one so much shorter blows up too, the fault is taken to be the model's.
_SPARE = 4  # times shorter again, for the dt that is advised: the threshold lies higher, and is spoilt near the limit


class _BlowUp(NamedTuple):
    strength: float
    time: float


def on_fixed_grid(problem: Problem, method: FixedGrid, rtol: float, is_checked: bool) -> tuple[Threshold, str]:
    """The threshold on this grid, and a remark if it `is_checked` against a coarser one and misses `rtol`."""
    medium = problem.survey.medium
    pins_steps = medium.has_step and isinstance(method, Explicit)
    if pins_steps and medium.is_scalar:
        raise InputError(
            "Finite differences pin a step to a node, so runs near the threshold neither fail nor ignite. "
            'Use method="galerkin".'
        )

    result = _bisected(problem, method, rtol)
    if not is_checked:
        return result, ""
    try:
        coarse = _bisected(problem, coarser(method, problem.survey.scales), rtol)
    except (NotConverged, NoThreshold):
        return result, "This grid's error is unknown, since one twice as coarse gives no threshold. Reduce dx and dt."

    order = 1 if pins_steps else 2
    grid_error = abs(coarse.strength / result.strength - 1) / (2**order - 1)
    bracket_error = 1 - result.lower / result.strength
    error = grid_error + bracket_error
    if error > rtol:
        return result, f"This grid cannot reach rtol = {rtol:g}: its error is about {error:.1e}. Reduce dx and dt."
    return result, ""


def _bisected(problem: Problem, method: FixedGrid, rtol: float) -> Threshold:
    cable = UniformCable(problem.survey.scales, problem.survey.criteria, problem.stimulus, method)
    blow_ups: list[_BlowUp] = []

    def width(lower: float) -> float:
        asked = method.tolerance or rtol / BRACKETS_PER_RTOL * lower
        return max(asked, 2 * math.ulp(lower))

    def trial(strength: float) -> tuple[Outcome, float]:
        outcome, lingering = problem.run(cable, strength)
        if outcome == Outcome.BLOWN_UP:
            blow_ups.append(_BlowUp(strength, cable.t))
        elif outcome != Outcome.FAILED:  # so those above it are not what stops the search
            blow_ups.clear()
        return outcome, lingering

    try:
        bracket = by_bisection(trial, problem.plan(width))
    except NotConverged:
        if not blow_ups:
            raise
        strength, time = blow_ups[-1]
        dt = _stable_dt(problem, cable, strength, time)
        if dt is None:
            raise
        raise NotConverged(
            f"The run at strength {strength:.6g} blew up, since dt = {cable.dt:.3g} is too long for so strong a "
            f"current. Leave method= out, or use dt = {dt / _SPARE:.2g} and give rtol=, to see if dx is small enough."
        ) from None
    if bracket.upper == math.inf:
        raise problem.nothing_ignites(bracket.lower)
    return Threshold(bracket.estimate, bracket.lower, bracket.upper)


def _stable_dt(problem: Problem, cable: UniformCable, strength: float, time: float) -> float | None:
    """A shorter dt with which a run gets well past the time at which it blew up, if there is one.

    The limit on dt is known beforehand only as far as the excited state. Beyond that the kinetics may be stiffer.
    """
    for halvings in range(1, _MOST_HALVINGS + 1):
        method = dataclasses.replace(cable.method, dt=cable.dt / 2**halvings)
        careful = UniformCable(problem.survey.scales, problem.survey.criteria, problem.stimulus, method)
        careful.start(strength)
        if careful.decide(until=2 * time) != Outcome.BLOWN_UP:
            return careful.dt
    return None
