"""The default search: bracket on ever finer resolutions, until they agree."""

import contextlib
import functools
import math
from typing import NamedTuple

from ..errors import NotConverged
from ..solver.adaptive import AdaptiveCable
from ..solver.methods import ADAPTIVE, Adaptive
from ..solver.resolution import Resolution, coarsest, halvings, ladder
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import RECTANGLE
from ..survey.findings import REMEMBERED, Survey
from .bracket import Bracket, Law, by_bisection, by_prediction
from .handover import Handover
from .problem import BRACKETS_PER_RTOL, Problem, Threshold

_ROUGH_WIDTH = 3e-3  # of a bracket on the coarsest mesh, which is hardly better than this
_TYPICAL_WIDTH = 2e-3  # of the one that is remembered for each medium: narrow enough to fix the law of lingering
_LEAST_WIDTH = 1e-11  # of any bracket: rounding decides a run that is nearer to the threshold
# A rung starts a margin below where its threshold is expected, so that its first run just fails.
_FIRST_MARGIN = 2e-3  # about the error of the coarsest mesh
_MARGIN_PER_CHANGE = 1 / 20  # with a step the next change is a quarter of the last, to about a fifth of that
_MARGIN_PER_ERROR = 1 / 4  # without one, the next rung changes the threshold by this share of the error, or less
_MOST_MARGIN = 0.01  # so that the run is still a near miss
_MARGIN_PER_WIDTH = 0.45  # at the least, so that one stride of twice this closes the bracket
_MOST_LINEAR_RUNGS = 5  # each costs several times the one before
_OVERDUE = 1.5  # times as long as a run that is on the point of igniting should take
_HOPELESS = 0.1  # an error that is not worth returning with a warning
_TRUSTED_SHARE = 0.6  # the last change must be within this share of the interval, leaving room for the brackets' width
# An error may fall this many times less than the tolerance does. At 2, about one search in 3,000 missed its rtol.
_SLOWER_FALL = 4
_HALF = 0.499  # a little under ½, so that rounding cannot put the bounds more than the error apart


class _Found(NamedTuple):
    """The threshold on one rung."""

    tolerance: float
    strength: float


class _Estimate(NamedTuple):
    """The best threshold so far, and the relative width of an interval about it that holds the truth."""

    strength: float
    error: float


class Lead(NamedTuple):
    """What the search on one rung tells the next."""

    strength: float  # the threshold is near this,
    margin: float  # and probably not further below it than this share
    ceiling: float = math.inf  # finite if nothing ignited up to it
    lingering: float = 0.0  # of its nearest miss, if that is known


def refine(problem: Problem, method: Adaptive, rtol: float) -> tuple[Threshold, str]:
    """The threshold, and a remark if it is less accurate than `rtol`."""
    is_linear = problem.survey.scales.needs_cuts(rtol)
    rungs = ladder(rtol, is_linear)
    rough = coarsest(is_linear)
    width = max(rtol / BRACKETS_PER_RTOL, _LEAST_WIDTH)
    law = None
    if problem.site.is_papers and not method.bisection:
        law, charge = _typical(problem.survey)
        problem.expect(charge)

    latest = None
    history: list[_Found] = []
    if rungs[0] != rough:
        with contextlib.suppress(NotConverged):  # the coarseness may be at fault
            latest = on_rung(problem, method, rough, _ROUGH_WIDTH, law)
    if latest and not is_linear:  # extrapolation needs narrower brackets than this
        history.append(_Found(rough.tolerance, latest.estimate))

    for rung in rungs:
        lead = None
        if latest:
            lead = _lead(latest, history, width, is_linear)
            law = latest.law or law
        finer = on_rung(problem, method, rung, width, law, lead)
        if latest and latest.upper == finer.upper == math.inf:
            raise problem.nothing_ignites(finer.lower)
        latest = finer
        history.append(_Found(rung.tolerance, float(latest.estimate)))
        strength, error = _converge(history, is_linear)
        if error <= rtol or (is_linear and len(history) == _MOST_LINEAR_RUNGS):
            break

    if not error < _HOPELESS:
        raise NotConverged(
            f"The threshold for {problem.stimulus} does not settle as the mesh is refined. "
            f"It may be at the edge of having none: try {problem.stimulus.more}."
        )
    error = max(error, rtol, BRACKETS_PER_RTOL * _LEAST_WIDTH)
    remark = f"The finest mesh cannot reach rtol = {rtol:g}: the error may be {error:.1e}." if error > rtol else ""
    return Threshold(strength, strength * (1 - _HALF * error), strength * (1 + _HALF * error)), remark


def _lead(before: Bracket, history: list[_Found], width: float, is_linear: bool) -> Lead:
    """Where the next rung's threshold should be. The narrower the margin, the fewer runs close its bracket."""
    if before.upper == math.inf:
        return Lead(before.lower, _FIRST_MARGIN, ceiling=before.lower)
    strength = before.estimate
    margin = _FIRST_MARGIN
    if len(history) > 1 and history[-2].strength < math.inf:
        if is_linear:
            change = strength / history[-2].strength - 1
            strength *= 1 + change / 4
            margin = _MARGIN_PER_CHANGE * abs(change)
        else:
            error = _converge(history, is_linear).error
            margin = _MARGIN_PER_ERROR * error if error < math.inf else 0
    return Lead(strength, max(min(margin, _MOST_MARGIN), _MARGIN_PER_WIDTH * width), lingering=before.lingering)


def on_rung(
    problem: Problem, method: Adaptive, rung: Resolution, rtol: float, law: Law | None, lead: Lead | None = None
) -> Bracket:
    """A bracket whose ends are within `rtol` of each other, on this rung's mesh."""
    found = problem.survey
    stimulus = problem.stimulus
    plan = problem.plan(lambda lower: rtol * lower)
    route = by_bisection if method.bisection else functools.partial(by_prediction, known=law)

    def cable_for(strength: float, resolution: Resolution = rung) -> AdaptiveCable:
        return problem.cable(resolution, halvings(found.scales, stimulus, strength), method)

    if lead is None:
        return problem.from_below(route, lambda strength: problem.run(cable_for(strength), strength), plan)
    plan = plan._replace(
        start=lead.ceiling if lead.ceiling < math.inf else lead.strength * (1 - lead.margin),
        stride=min(2 * lead.margin, plan.longest_stride),
        ceiling=min(plan.ceiling, lead.ceiling),
    )
    handover = None
    if lead.lingering and not (method.bisection or problem.site.geometry.is_chain):  # a chain has no coarser mesh
        # A run lingers for a time that grows with the digits by which it misses the threshold.
        digits = max(1, math.log(rtol) / math.log(_ROUGH_WIDTH))
        overdue = _OVERDUE * digits * max(problem.ignition_time, stimulus.end)
        handover = Handover(lead.lingering, overdue, lambda: cable_for(lead.strength, rung.coarsest))
    # Near a known threshold all runs share one mesh, since a change of mesh would move it.
    return route(functools.partial(problem.run, cable_for(lead.strength), handover=handover), plan)


@functools.lru_cache(maxsize=REMEMBERED)
def _typical(found: Survey) -> tuple[Law | None, float]:
    """How runs linger in this medium, and the charge that it needs, from a rough search at one short duration.

    A later search with the paper's electrode can then begin higher, and predict from its first near miss.
    """
    if not found.medium.starts_at_rest:  # it may be refractory to so short a stimulus
        return None, 0.0
    problem = Problem(found, Stimulus(RECTANGLE, found.scales.rise / 2))
    try:
        bracket = on_rung(problem, ADAPTIVE, coarsest(found.scales.needs_cuts()), _TYPICAL_WIDTH, None)
    except NotConverged:
        return None, 0.0
    return bracket.law, bracket.lower * problem.stimulus.duration if bracket.upper < math.inf else 0.0


def _converge(history: list[_Found], is_linear: bool) -> _Estimate:
    """Two rungs can agree by chance, when errors in space and time cancel, so three are consulted."""
    if len(history) < 3 or any(found.strength == math.inf for found in history[-3:]):
        return _Estimate(history[-1].strength, math.inf)
    coarse, middle, fine = history[-3:]
    earlier_change = middle.strength / coarse.strength - 1
    change = fine.strength / middle.strength - 1
    if is_linear:
        # Richardson's extrapolation for errors that fall fourfold, trusted as far as the earlier change foretold this.
        surprise = abs(change - earlier_change / 4)
        return _Estimate(fine.strength * (1 + change / 3), max(surprise, abs(change) / 3))
    as_it_should_have_fallen = _SLOWER_FALL * abs(earlier_change) * fine.tolerance / coarse.tolerance
    return _Estimate(fine.strength, max(abs(change) / _TRUSTED_SHARE, as_it_should_have_fallen))
