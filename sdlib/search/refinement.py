"""The default search: bracket on ever finer resolutions, until they agree."""

import contextlib
import functools
import math
from typing import NamedTuple

from ..errors import NotConverged
from ..ignition import Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.methods import ADAPTIVE, Adaptive
from ..solver.resolution import Resolution, coarsest, halvings, ladder
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import RECTANGLE
from ..survey.findings import REMEMBERED, Survey
from .bracket import Bracket, Law, by_bisection, by_prediction
from .problem import BRACKETS_PER_RTOL, Problem, Threshold

_ROUGH_WIDTH, _TYPICAL_WIDTH = 3e-3, 2e-3  # of brackets on the coarsest mesh, which is hardly better than this
_LEAST_WIDTH = 1e-11  # of any bracket: rounding decides a run that is nearer to the threshold
# A rung starts a margin below where its threshold is expected, so that its first run just fails.
_FIRST_MARGIN = 2e-3  # about the error of the coarsest mesh
_MARGIN_PER_CHANGE = 1 / 20  # with a step the next change is a quarter of the last, to about a fifth of that
_MARGIN_PER_ERROR = 1 / 4  # without one, the next rung changes the threshold by this share of the error, or less
_MOST_MARGIN = 0.01  # so that the run is still a near miss
_MARGIN_PER_WIDTH = 0.45  # at the least, so that one stride of twice this closes the bracket
_MOST_LINEAR_RUNGS = 5  # each costs several times the one before
# A run lingers for a time that grows with the digits by which it misses the threshold. So one that is open so much
# longer than the bracket's width accounts for has left it. Some heart cells send a doomed calcium wave very far.
_OVERDUE = 1.5
_HOPELESS = 0.1  # an error that is not worth returning with a warning
_TRUSTED_SHARE = 0.6  # the last change must be within this share of the interval, leaving room for the brackets' width
_HALF = 0.499  # a little under ½, so that rounding cannot put the bounds more than the error apart


def refine(problem: Problem, method: Adaptive, rtol: float) -> tuple[Threshold, str]:
    """The threshold, and a remark if it is less accurate than `rtol`."""
    has_step, width = problem.survey.scales.needs_cuts(rtol), max(rtol / BRACKETS_PER_RTOL, _LEAST_WIDTH)
    rungs, rough, latest = ladder(rtol, has_step), coarsest(has_step), None
    typical, charge = _typical(problem.survey) if problem.site.is_papers and not method.bisection else (None, 0.0)
    problem.expect(charge)
    history: list[tuple[float, float]] = []
    if rungs[0] != rough:
        with contextlib.suppress(NotConverged):  # the coarseness may be at fault
            latest = on_rung(problem, method, rough, _ROUGH_WIDTH, typical)
            digits = max(1, math.log(width) / math.log(_ROUGH_WIDTH))
            problem.overdue = _OVERDUE * digits * max(problem.ignition_time, problem.stimulus.duration)
    if latest and not has_step:  # extrapolation needs narrower brackets than this
        history.append((rough.tolerance, latest.estimate))
    for rung in rungs:
        lead = _lead(latest, history, width, has_step) if latest else None
        finer = on_rung(problem, method, rung, width, (latest and latest.law) or typical, lead)
        if latest and latest.upper == finer.upper == math.inf:
            raise problem.nothing_ignites(finer.lower)
        latest = finer
        history.append((rung.tolerance, float(latest.estimate)))
        strength, error = _converge(history, has_step)
        if error <= rtol or (has_step and len(history) == _MOST_LINEAR_RUNGS):
            break
    if not error < _HOPELESS:
        raise NotConverged(
            f"The threshold at duration {problem.stimulus.duration:g} does not settle as the mesh is refined. "
            "It may be at the edge of having none: try a longer duration."
        )
    error = max(error, rtol, BRACKETS_PER_RTOL * _LEAST_WIDTH)
    remark = f"The finest mesh cannot reach rtol = {rtol:g}: the error may be {error:.1e}." if error > rtol else ""
    return Threshold(strength, strength * (1 - _HALF * error), strength * (1 + _HALF * error)), remark


class Lead(NamedTuple):
    """What an earlier search tells the next."""

    strength: float  # the threshold is near this,
    margin: float  # and probably not further below it than this share
    lingering: float  # of its nearest miss
    ceiling: float = math.inf  # finite if nothing ignited up to it


def _lead(before: Bracket, history: list[tuple[float, float]], width: float, has_step: bool) -> Lead:
    """Where the next rung's threshold should be."""
    strength, margin = before.estimate, _FIRST_MARGIN
    if before.upper == math.inf:
        return Lead(before.lower, margin, math.inf, before.lower)
    if len(history) > 1 and history[-2][1] < math.inf:
        change, (_, error) = strength / history[-2][1] - 1, _converge(history, has_step)
        if has_step:
            strength, margin = strength * (1 + change / 4), _MARGIN_PER_CHANGE * abs(change)
        else:
            margin = _MARGIN_PER_ERROR * error if error < math.inf else 0
    return Lead(strength, max(min(margin, _MOST_MARGIN), _MARGIN_PER_WIDTH * width), before.lingering)


def on_rung(
    problem: Problem, method: Adaptive, rung: Resolution, width: float, law: Law | None, lead: Lead | None = None
) -> Bracket:
    """A bracket of a relative width."""
    found, stimulus, plan = problem.survey, problem.stimulus, problem.plan(lambda lower: width * lower)
    scales, criteria = found.scales, found.criteria
    if lead:
        start, stride = lead.strength * (1 - lead.margin), min(2 * lead.margin, plan.longest_stride)
        plan = plan._replace(start=start, stride=stride, ceiling=min(plan.ceiling, lead.ceiling))
        # Near a known threshold all runs share one mesh, since a change of mesh would move it.
        layers = halvings(scales, stimulus, lead.strength)
        if lead.lingering > 0 and not found.is_bistable:  # with one variable, a proof ends each run soon enough
            criteria = criteria._replace(near_miss=lead.lingering)

    @functools.cache
    def cable(layers: int, resolution: Resolution = rung) -> AdaptiveCable:
        return AdaptiveCable(scales, criteria, stimulus, resolution, layers, method, problem.site)

    def trial(strength: float) -> tuple[Outcome, float]:
        if lead:
            return problem.run(cable(layers), strength, lambda: cable(layers, rung.coarsest))
        return problem.run(cable(halvings(scales, stimulus, strength)), strength)

    route = by_bisection if method.bisection else functools.partial(by_prediction, known=law)
    return route(trial, plan) if lead else problem.from_below(route, trial, plan)


@functools.lru_cache(maxsize=REMEMBERED)
def _typical(found: Survey) -> tuple[Law | None, float]:
    """How runs linger in this medium, and the charge that it needs, from a rough search at one short duration."""
    if not found.medium.starts_at_rest:  # it may be refractory to so short a stimulus
        return None, 0.0
    problem = Problem(found, Stimulus(RECTANGLE, found.scales.rise / 2))
    try:
        bracket = on_rung(problem, ADAPTIVE, coarsest(found.scales.needs_cuts()), _TYPICAL_WIDTH, None)
    except NotConverged:
        return None, 0.0
    return bracket.law, bracket.lower * problem.stimulus.duration if bracket.upper < math.inf else 0.0


def _converge(history: list[tuple[float, float]], has_step: bool) -> tuple[float, float]:
    """The best of the (tolerance, threshold) so far, and the relative width of an interval with the truth.

    Two rungs can agree by chance, when errors in space and time cancel, so three are consulted.
    """
    tolerance, finest = history[-1]
    if len(history) < 3 or math.inf in (strength for _, strength in history[-3:]):
        return finest, math.inf
    (loosest, coarse), (_, middle) = history[-3:-1]
    before, change = middle / coarse - 1, finest / middle - 1
    if not has_step:  # the last change, or else the earlier one scaled by the tolerance, as it should have fallen
        return finest, max(abs(change) / _TRUSTED_SHARE, 2 * abs(before) * tolerance / loosest)
    # Richardson's extrapolation for errors that fall fourfold, trusted as far as the earlier change foretold this one.
    return finest * (1 + change / 3), max(abs(change - before / 4), abs(change) / 3)
