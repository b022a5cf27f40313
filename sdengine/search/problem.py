"""One threshold to be found: a medium, a stimulus, and where to begin looking."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import NotConverged, NoThreshold
from ..ignition import Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.cable import Cable, never
from ..solver.methods import Adaptive
from ..solver.resolution import Resolution
from ..solver.site import Site, sites_of
from ..stimulus.stimulus import Stimulus
from ..survey.findings import Survey
from ..survey.placing import placed
from .bracket import Bracket, Plan, Trial, by_bisection
from .handover import Handover

BRACKETS_PER_RTOL = 3  # a bracket is this much narrower than rtol, leaving the rest for the mesh
_CEILING = 1e6  # times the first strength. At that the voltage is far outside anything that a model describes.
_ANY_UNITS = 1e12  # either way, for a current into an idle variable: from picomoles to molecules in a cell
_ABSURD = 3  # full responses: a stimulus that holds the voltage so far from rest has done all that it can
_SURE_SHARE = 0.8  # of that charge: the shortest pulses need about so much. If it ignites, the search goes down.
_LONGEST_CHARGING = 30  # in times to fire: a threshold has reached its rheobase by then, even with no leak
# With one variable and a current of one sign, stronger always ignites, and the search may double.
# Otherwise strides are short, lest they skip the window between the threshold and block.
_BOLD_STRIDE = 1.0
_CAREFUL_STRIDE = 0.5
_COMB_STRIDE = 0.07  # before saying that nothing ignites: some sixty runs
_FINE_COMB_STRIDE = 0.03  # where a field was seen to block. Under close tripoles, windows of 5 to 20 % are common.
_WELL_BELOW = 0.9  # of the threshold
_BLOCKED = 0.25  # of the nearest miss's lingering, which a failure so far below reaches only if something fired
_STIRRED = 0.01  # of a front's height times its width: less lingering than this is no firing
_COMBED = 50  # times the first strength, which is as far as block is usual
_FASTEST = 3  # widths of a front in the time of an upstroke, for a wave whose speed was not measured
_SPARE = 1.5  # room for what an estimate of summation leaves out, such as the rebound from an opposing phase
_NEAR_DEADLINE = 0.9  # a cable's long steps can meet the trouble a little sooner than a single cell's did


@dataclass(frozen=True)
class Threshold:
    """The weakest strength that ignites a wave.

    With the default method, `lower` and `upper` are `rtol` apart, or further if a warning says so. They are
    estimated, not proved, to enclose the threshold of the continuous problem. With a fixed grid they are the
    bracket on that grid.
    """

    strength: float
    lower: float
    upper: float


def places_to_search(found: Survey, stimulus: Stimulus) -> list[Site]:
    """The parts of the electrode that act alone, with the likeliest to ignite first.

    Two are separate if neither feels the other, and a wave from one cannot reach the other while the current flows.
    """
    scales = found.scales
    charging = min(stimulus.time_scale, _LONGEST_CHARGING * max(scales.rise, found.criteria.latency))
    speed = _FASTEST * scales.width / scales.rise if np.isnan(found.criteria.speed) else found.criteria.speed
    apart = 2 * scales.room_ahead(stimulus.end) + speed * stimulus.end
    sites = sites_of(scales, stimulus.shape, charging, apart)
    return sorted(sites, key=lambda site: -scales.towards_firing(stimulus.peak_sign * site.push))


class Problem:
    """The search begins at the strength that just brings a passive cable to the firing level.

    Without a `site` it is for the likeliest one. It goes no higher than `ceiling`.
    """

    def __init__(
        self,
        found: Survey,
        stimulus: Stimulus,
        cancelled: Callable[[], bool] = never,
        site: Site | None = None,
        ceiling: float = math.inf,
    ) -> None:
        scales = found.scales
        self.stimulus = stimulus
        self.site = site or places_to_search(found, stimulus)[0]
        self.survey = placed(found, self.site)
        self.ignition_time = math.inf  # of the latest run that ignited with no handover
        self._cancelled = cancelled
        self._troubles: dict[float, str] = {}  # by strength, of the runs that were not decided
        self._cables: dict[tuple[Resolution, int], AdaptiveCable] = {}

        passive = scales.kick / self.site.voltage / stimulus.peak
        has_no_scale = scales.is_idle[np.flatnonzero(stimulus.shape.into)].any()
        doubt = _ANY_UNITS if has_no_scale else 1
        self._ceiling = min(max(_CEILING, doubt) * passive, ceiling)
        self._start = min(passive / doubt / self._summation(), self._ceiling)
        self._least = 0.0
        is_held = stimulus.time_scale > scales.rise  # a briefer one must drive the electrode far higher
        self._absurd = _ABSURD * scales.height / scales.kick * passive if is_held else math.inf
        self.is_monotone = found.is_bistable and not scales.opposes_until(stimulus)
        self._stride = _BOLD_STRIDE if self.is_monotone else _CAREFUL_STRIDE

    def _summation(self) -> float:
        """How much more the whole waveform can charge the medium than its longest pulse does, at the most."""
        stimulus = self.stimulus
        if stimulus.is_one_piece:
            return 1.0
        charges = stimulus.charge(stimulus.pieces.edges[:-1])
        pulses = np.ptp(charges) / (stimulus.peak * stimulus.time_scale)
        pulses = min(pulses, self.survey.scales.slow / stimulus.time_scale)
        # A current through a surface spreads as it adds up, so that the voltage grows only as its root.
        return _SPARE * max(1.0, math.sqrt(pulses) if stimulus.shape.is_boundary_current else pulses)

    def cable(self, resolution: Resolution, layers: int, method: Adaptive) -> AdaptiveCable:
        """With so many halvings towards the electrode. It is kept, with its meshes."""
        key = resolution, layers
        if key not in self._cables:
            scales = self.survey.scales
            criteria = self.survey.criteria
            self._cables[key] = AdaptiveCable(scales, criteria, self.stimulus, resolution, layers, method, self.site)
        return self._cables[key]

    def expect(self, charge: float) -> None:
        """Begin a positive pulse no lower than it must be to bring most of the charge that a short one needs."""
        scales = self.survey.scales
        if self.stimulus.is_one_piece and not (scales.fires_downwards or scales.opposes_until(self.stimulus)):
            self._least = _SURE_SHARE * charge / self.stimulus.duration / self.stimulus.peak

    def plan(self, width: Callable[[float], float]) -> Plan:
        """A search from nothing."""
        start = max(self._start, self._least)
        return Plan(start, self._stride, self._stride, self._ceiling, width, self._absurd, self._troubles)

    def from_below(self, route: Callable[[Trial, Plan], Bracket], trial: Trial, plan: Plan) -> Bracket:
        """A search from nothing. If it finds no ignition, or has met a block, a second looks in shorter strides."""
        strongest_failure = 0.0

        def noted(strength: float) -> tuple[Outcome, float]:
            nonlocal strongest_failure
            outcome, lingering = trial(strength)
            if outcome == Outcome.FAILED:
                strongest_failure = max(strongest_failure, strength)
            return outcome, lingering

        try:
            bracket = route(noted, plan)
        except NotConverged:
            with contextlib.suppress(NotConverged):  # the first error stands
                if window := self._comb(trial, plan, strongest_failure, self._start):
                    return window
            raise
        if bracket.upper == math.inf:
            return self._comb(trial, plan, strongest_failure, self._start) or bracket
        if blocked := self._blocked(bracket):
            start = blocked[0] / (1 + self._stride)
            return self._comb(trial, plan, bracket.lower, start, _FINE_COMB_STRIDE) or bracket
        return bracket

    def _blocked(self, bracket: Bracket) -> list[float]:
        """The strengths at which a field seems to have fired the fibre, and then blocked the wave.

        A failure that is well below a plain threshold lingers far less than one that is just below it.
        """
        if not self.stimulus.shape.pushes_both_ways:
            return []
        scales = self.survey.scales
        least = max(_BLOCKED * bracket.lingering, _STIRRED * scales.height * scales.width)
        well_below = _WELL_BELOW * bracket.lower
        return [strength for strength, lingering in bracket.failures if strength < well_below and lingering > least]

    def _comb(
        self, trial: Trial, plan: Plan, below: float, start: float, stride: float = _COMB_STRIDE
    ) -> Bracket | None:
        """The edge of a narrow window between the threshold and block, which the first search stepped over."""
        if self.is_monotone or below <= start:
            return None
        ceiling = min(_COMBED * start, self._absurd, below)
        fine = plan._replace(start=start, stride=stride, longest_stride=stride, ceiling=ceiling)
        bracket = by_bisection(trial, fine)
        return bracket if bracket.upper < math.inf else None

    def run(self, cable: Cable, strength: float, handover: Handover | None = None) -> tuple[Outcome, float]:
        """The outcome of one strength, and how long it lingered."""
        cable.start(strength)
        if handover:
            cable = handover.finish(cable, self._cancelled)
        outcome = cable.decide(self._cancelled)
        if outcome == Outcome.IGNITED and not handover:
            self.ignition_time = cable.t
        if outcome in (Outcome.UNDECIDED, Outcome.BLOWN_UP):
            self._troubles[strength] = _trouble(cable)
        return outcome, float(cable.evidence["lingering"])

    def nothing_ignites(self, strongest: float) -> NoThreshold:
        """The error for a search in which everything failed."""
        medium = self.survey.medium
        more = self.stimulus.more
        advice = f"Try {more}."
        if not self.survey.scales.excites_until(self.stimulus):
            advice = other_sign(self.survey, self.stimulus)
        elif self.stimulus.shape.feeds_others:
            advice = f"Try other signs in into=, or {more}."
        elif not medium.starts_at_rest:
            advice = f'It may be refractory where it starts: try {more} or a later start, or for a file start="rest".'
        limit = "the largest tried" if strongest >= self._ceiling else "beyond which the model blows up"
        return NoThreshold(
            f"No strength up to {strongest:.3g}, {limit}, ignites {medium.label} with {self.stimulus}. {advice}"
        )


def _trouble(cable: Cable) -> str:
    """Where a run that was not decided had got to, and what may help."""
    deadline = cable.criteria.deadline
    if cable.t > _NEAR_DEADLINE * deadline:
        is_late = cable.stimulus.duration > deadline / 2
        return (
            f"Left alone at its start, the medium fires or blows up at about t = {deadline:.3g}, and a run must be "
            f"decided before then. {'Try a shorter duration.' if is_late else 'Change what makes it do so.'}"
        )
    if cable.outcome == Outcome.UNDECIDED:
        return f"It was followed to t = {cable.t:.3g}. Give the method more patience=."
    if cable.stimulus.shape.feeds_others:
        return "The current may have taken a variable out of its range. Try other signs in into=."
    furthest = abs(cable.voltage).argmax()
    if cable.t <= cable.stimulus.flows_until() and abs(cable.voltage[furthest]) > cable.scales.height:
        return f"The stimulus had taken the voltage to {cable.u[0, furthest]:.3g}. Try {cable.stimulus.more}."
    return (
        f"That was at t = {cable.t:.3g}. Use simulate to see which variable runs away, and mend its rate."
        f"{cable.medium.advice_on_limits}"
    )


def other_sign(found: Survey, stimulus: Stimulus) -> str:
    """Advice for a current that pushes the voltage away from firing."""
    if stimulus.shape.into[0] < 0:
        return "Reverse the sign in into=."
    if found.scales.fires_downwards:
        return "It fires downwards: for a negative current, use waveform=sd.Waveform.steps([(1, -1)])."
    return "It fires upwards: give the waveform a positive part."
