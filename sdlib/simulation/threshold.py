"""The threshold at one duration, with its error under control."""

import contextlib
import functools
import math
import threading
from dataclasses import dataclass

from ..ground.errors import InputError, NotConverged, NoThreshold, positive, warn
from ..ground.model import Model
from ..ground.waveform import RECTANGLE, Waveform, as_waveform
from .adaptive import Resolution, ladder, scouting
from .cable import Cable, Cancelled
from .judge import Outcome
from .methods import Adaptive, FixedGrid, Method, as_method, as_rtol, halvings
from .scales import Medium
from .search import Bracket, Law, bracket
from .stimulus import Stimulus
from .survey import survey

#: The search gives up at this multiple of the strength that just brings a passive cable to the firing level.
_CEILING = 1e6


@dataclass(frozen=True)
class Threshold:
    """The weakest strength that ignites a wave.

    With the default method, `lower` and `upper` are `rtol` apart and enclose the threshold of the
    continuous problem. With a fixed grid they are the bracket on that grid.
    """

    strength: float
    lower: float
    upper: float


def threshold(
    model: Model,
    duration: float,
    rtol: float | None = None,
    *,
    waveform: Waveform | None = None,
    method: Method | str | None = None,
) -> Threshold:
    """The weakest current of this duration that ignites a wave on the half line.

    The search comes up from below. The default method repeats it on finer discretisations until two
    agree, and warns if its finest cannot reach `rtol`. A fixed grid has whatever error it has: if `rtol`
    is given, that error is estimated from a grid twice as coarse, with a warning if it is too large.

    Args:
        model: the medium.
        duration: how long the stimulus lasts.
        rtol: the relative error allowed. Default: 1e-4, or 5e-4 for a model with a step.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        method: "adaptive" (the default), "explicit", "galerkin", or an object of one of those classes.

    Raises:
        NoThreshold: no strength ignites.
        NotConverged: a run blew up or stayed undecided before any ignited.

    >>> import sdlib as sd
    >>> round(sd.threshold(sd.models.zfk(theta=0.05), 0.6).strength, 3)
    0.55
    """
    stimulus = Stimulus(as_waveform(waveform), positive("The duration", duration))
    result, remark = find(model, stimulus, rtol, as_method(method))
    if remark:
        warn(remark)
    return result


def find(
    model: Model,
    stimulus: Stimulus,
    rtol: float | None,
    method: Method,
    cancel: threading.Event | None = None,
) -> tuple[Threshold, str]:
    """The threshold, and a remark if it is less accurate than was asked."""
    medium = survey(model)
    wanted = as_rtol(rtol, medium)
    if medium.broken:
        raise InputError(f"In {model!r}, {medium.obstacle}. Make every rate finite over a whole response.")
    if medium.obstacle:
        raise NoThreshold(f"{model!r} cannot carry a wave: {medium.obstacle}. No strength can ignite one.")
    search = _Search(medium, stimulus, cancel)
    if isinstance(method, Adaptive):
        return search.refine(method, wanted)
    if medium.stepped and len(model.variables) == 1 and method._theta() is None:
        raise InputError(
            "Finite differences pin a step to a node, so runs near the threshold neither fail nor ignite. "
            'Use method="galerkin".'
        )
    found = search.bisect(method, wanted)
    remark = ""
    if rtol is not None:
        coarse = search.bisect(method._coarser(medium), wanted)
        ratio = 2 if medium.stepped and method._theta() is None else 4
        error = abs(coarse.strength / found.strength - 1) / (ratio - 1) + (1 - found.lower / found.strength)
        if error > rtol:
            remark = f"This grid cannot reach rtol = {rtol:g}: its error is about {error:.1e}. Reduce dx and dt."
    return found, remark


class _Search:
    def __init__(self, medium: Medium, stimulus: Stimulus, cancel: threading.Event | None) -> None:
        self.medium, self.stimulus, self.cancel = medium, stimulus, cancel
        self.law: Law | None = None
        scales = medium.scales
        time = min(stimulus.brief, scales.slow, 30 * max(scales.rise, medium.evidence.hold))
        self.start = float(scales.sizes[0]) * math.sqrt(math.pi * scales.diffusion[0] / time) / 2 / stimulus.peak
        self.ceiling = _CEILING * self.start
        # With one variable and a current of one sign, stronger always ignites. Otherwise strides are short,
        # lest they skip the window between the threshold and block.
        self.stride = 1.0 if len(scales.rest) == 1 and stimulus.rising == 0 else 0.5
        if len(self.stimulus.pieces.table) > 2:
            self.start *= math.sqrt(stimulus.brief / stimulus.duration)

    def run(self, cable: Cable, strength: float) -> tuple[Outcome, float]:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        cable.start(strength)
        return cable.decide(self.cancel), float(cable.now["lingering"])

    def nothing_ignites(self) -> NoThreshold:
        return NoThreshold(
            f"No strength up to {self.ceiling:.3g}, the largest tried, ignites {self.medium.scales.model!r} "
            f"in a duration of {self.stimulus.duration:g}. Try a longer one."
        )

    def bisect(self, method: FixedGrid, rtol: float) -> Threshold:
        trial = functools.partial(self.run, method._cable(self.medium, self.stimulus))

        def width(lower: float) -> float:
            return max(method.tolerance or rtol / 3 * lower, 2 * math.ulp(lower))

        found = bracket(trial, self.start, self.stride, self.stride, self.ceiling, width, predict=False)
        if found.upper == math.inf:
            raise self.nothing_ignites()
        return Threshold(found.estimate, found.lower, found.upper)

    def on_rung(self, method: Adaptive, rung: Resolution, rtol: float, before: Bracket | None, doubt: float) -> Bracket:
        """A bracket on one rung, starting from the one `before`, which may be off by `doubt`."""
        cable = functools.cache(functools.partial(method._cable, self.medium, self.stimulus, rung))
        guess = min(before.estimate, self.ceiling) if before else None
        fixed = halvings(self.medium, self.stimulus, guess) if guess else None

        def trial(strength: float) -> tuple[Outcome, float]:
            return self.run(cable(halvings(self.medium, self.stimulus, strength) if fixed is None else fixed), strength)

        start, stride = (guess * (1 - doubt), min(2 * doubt, self.stride)) if guess else (self.start, self.stride)
        law = before.law if before and before.law else self.law
        return bracket(
            trial,
            start,
            stride,
            self.stride,
            self.ceiling,
            lambda lower: rtol * lower,
            not method.bisection,
            law,
        )

    def refine(self, method: Adaptive, rtol: float) -> tuple[Threshold, str]:
        """Scout on the coarsest resolution, then climb the ladder until its rungs agree."""
        stepped, width = self.medium.stepped, max(rtol / 3, 1e-11)
        rungs, found = ladder(rtol, stepped), None
        self.law = None if method.bisection else _rehearse(self.medium)
        if rungs[0] != scouting(stepped):
            with contextlib.suppress(NotConverged):  # the coarseness may be at fault
                found = self.on_rung(method, scouting(stepped), 3e-3, None, 0)
        history = [(scouting(stepped).tolerance, found.estimate)] if found and not stepped else []
        doubt, strength, error = 2e-3, math.nan, math.inf
        for rung in rungs:
            finer = self.on_rung(method, rung, width, found, doubt)
            if found and found.upper == finer.upper == math.inf:
                raise self.nothing_ignites()
            found = finer
            history.append((rung.tolerance, float(found.estimate)))
            strength, error = _converge(history, stepped)
            if error <= rtol or (stepped and len(history) == 5):
                break
            doubt = max(0.45 * width, min(error / 4, 0.01) if error < math.inf else 0.003 * stepped)
        if not error < 0.1:
            raise NotConverged(
                f"The threshold at duration {self.stimulus.duration:g} does not settle as the mesh is refined. "
                "It may be at the edge of having none: try a longer duration."
            )
        error = max(error, rtol, 3e-11)
        remark = f"The finest mesh cannot reach rtol = {rtol:g}: the error may be {error:.1e}." * (error > rtol)
        return Threshold(strength, strength * (1 - 0.499 * error), strength * (1 + 0.499 * error)), remark


@functools.lru_cache(maxsize=128)
def _rehearse(medium: Medium) -> Law | None:
    """How runs linger in this medium, from a rough search at one duration. It hardly varies with that."""
    search = _Search(medium, Stimulus(RECTANGLE, medium.scales.rise / 2), None)
    try:
        return search.on_rung(Adaptive(), scouting(medium.stepped), 2e-3, None, 0).law
    except NotConverged:
        return None


def _converge(history: list[tuple[float, float]], stepped: bool) -> tuple[float, float]:
    """The best of the (tolerance, threshold) so far, and the relative width of an interval with the truth.

    Two rungs can agree by chance, when errors in space and time cancel, so three are consulted.
    """
    tolerance, finest = history[-1]
    if len(history) < 3 or math.inf in (strength for _, strength in history[-3:]):
        return finest, math.inf
    (loosest, coarse), (_, middle) = history[-3:-1]
    before, change = middle / coarse - 1, finest / middle - 1
    if not stepped:
        return finest, max(abs(change) / 0.6, 2 * abs(before) * tolerance / loosest)
    # Richardson's extrapolation, trusted as far as the earlier change foretold this one.
    return finest * (1 + change / 3), max(abs(change - before / 4), abs(change) / 3)
