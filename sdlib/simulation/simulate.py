"""One run, with its history."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..ground.errors import Array, InputError, finite, frozen, positive, warn
from ..ground.model import Model
from ..ground.waveform import Waveform, as_waveform
from .adaptive import ladder
from .cable import Cable
from .judge import Outcome
from .mesh import Mesh
from .methods import Adaptive, Method, as_method, as_rtol, halvings
from .scales import Medium
from .stimulus import Stimulus
from .survey import survey

#: The most values that a run may store, over all frames, nodes and variables: 160 MB.
MOST_VALUES = 20_000_000
_MOST_FRAMES = 600


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The history of one stimulus."""

    #: The nodes, which need not be evenly spaced.
    x: Array
    #: Quadrature weights: `u[name] @ weights` integrates over the cable.
    weights: Array
    #: The time of each frame.
    t: Array
    #: For each variable, its values as [frame, node].
    u: Mapping[str, Array]
    #: "ignited", "failed", "undecided" or "blown up".
    outcome: Outcome

    def __repr__(self) -> str:
        return f"<Run: {self.outcome}; {len(self.t)} frames to t = {self.t[-1]:.4g} on {len(self.x)} nodes>"


def simulate(
    model: Model,
    strength: float,
    duration: float,
    *,
    times: Iterable[float] | None = None,
    rtol: float | None = None,
    waveform: Waveform | None = None,
    method: Method | str | None = None,
) -> Run:
    """Stimulate the cable from rest and record what happens.

    Args:
        model: the medium. It need not be excitable.
        strength: the current, -D u_x at x = 0. It may be negative.
        duration: how long the stimulus lasts.
        times: when to take frames, in increasing order. The run then ends at the last, and is
            "undecided" if the evidence is not in by then. A fixed grid takes the first step at or after
            each. Default: the solver's own steps, until the outcome is plain to see.
        rtol: roughly how near to the threshold the outcome can be trusted. Default: as for `threshold`.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        method: as for `threshold`.

    >>> import sdlib as sd
    >>> [str(sd.simulate(sd.models.zfk(), strength, 0.6).outcome) for strength in (0.54, 0.56)]
    ['failed', 'ignited']
    """
    stimulus = Stimulus(as_waveform(waveform), positive("The duration", duration))
    frames = as_times(times)
    cable = display_cable(model, stimulus, finite("The strength", strength), rtol, as_method(method))
    film = Film(cable)
    if frames is None:
        film.follow(_plain_to_see(cable))
    else:
        film.expose(frames)
    return film.develop()


def display_cable(model: Model, stimulus: Stimulus, strength: float, rtol: float | None, method: Method) -> Cable:
    """A started cable that resolves a whole run."""
    medium = _for_display(survey(model), stimulus, strength)
    rungs = ladder(as_rtol(rtol, medium), medium.stepped)
    if isinstance(method, Adaptive):
        # One run cannot check itself, so it takes a rung beyond those on which searches end.
        rung = rungs[: 4 + (medium.stepped and len(model.variables) == 1)][-1]
        cable: Cable = method._cable(medium, stimulus, rung, halvings(medium, stimulus, strength))
    else:
        cable = method._cable(medium, stimulus)
    cable.start(strength)
    return cable


def as_times(times: Iterable[float] | None) -> Array | None:
    """The times= argument, checked."""
    if times is None:
        return None
    try:
        frames = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        frames = np.zeros(0)
    if frames.ndim > 1 or not (len(frames) and frames[0] >= 0 and np.all(np.diff(frames) > 0) and frames[-1] < np.inf):
        raise InputError("times must be a list of finite numbers that increase from 0 or later.")
    return frames


def check_frames(frames: int, values: int) -> None:
    """Refuse to store too much, before the memory is taken."""
    if frames * values > MOST_VALUES:
        raise InputError(
            f"{frames} frames of {values} values are over the limit of {MOST_VALUES}: ask for fewer or earlier times."
        )


def _for_display(medium: Medium, stimulus: Stimulus, strength: float) -> Medium:
    """The medium with scales that resolve a whole run, not only its part near the threshold."""
    scales = medium.scales
    if medium.excitable:
        element = min(scales.element, 1.5 * scales.width)
        span = max(math.ceil(scales.span * scales.element / element), 4)
        return dataclasses.replace(medium, scales=dataclasses.replace(scales, element=element, span=span, fade=np.inf))
    # Without excitation, the stimulus sets the scales.
    rise = min(stimulus.duration, scales.slow)
    element = math.sqrt(scales.diffusion[0] * rise)
    height = abs(strength) * stimulus.peak * element / scales.diffusion[0] or 1.0
    sizes = np.append(height, scales.sizes[1:])
    scales = dataclasses.replace(scales, sizes=sizes, height=height, rise=rise, element=element, span=4)
    evidence = medium.evidence
    if evidence.high == 0:
        evidence = evidence._replace(level=height / 2, low=-height / 10, high=height / 10, hold=rise)
    return dataclasses.replace(medium, scales=scales, evidence=evidence)


def _plain_to_see(cable: Cable) -> Callable[[], bool]:
    """A test that the run has faded by half, or has become a full wave that has left the electrode."""
    scales, marks = cable.scales, []

    def over() -> bool:
        if cable.outcome == Outcome.UNDECIDED:
            return False
        voltage = cable.u[0] - scales.rest[0]
        marks.append((abs(voltage).max(), cable.now["front"]))
        if cable.outcome == Outcome.FAILED:
            return marks[-1][0] <= marks[0][0] / 2 or len(marks) > 200
        if scales.barrier is None:
            return True
        return bool(cable.mesh.x[voltage > 0.9 * scales.height].max(initial=0) > marks[0][1] + 3 * scales.width)

    return over


class Film:
    """Takes frames of a run that has been started."""

    def __init__(self, cable: Cable) -> None:
        self.cable = cable
        self._frames: list[tuple[float, Mesh, Array]] = []

    def _take(self) -> None:
        if np.isfinite(self.cable.u).all():
            self._frames.append((self.cable.now["t"], self.cable.mesh, self.cable.u.copy()))

    def follow(self, over: Callable[[], bool]) -> None:
        """A frame at every step until `over()`, thinning them as they pile up."""
        cable, stride, count = self.cable, 1, 0
        self._take()
        while cable.advance(cable.time_limit, brief=True) and not over():
            count += 1
            if count % stride == 0 and cable.now["t"] > self._frames[-1][0]:
                self._take()
            if len(self._frames) > min(_MOST_FRAMES, MOST_VALUES / 2 / cable.u.size):
                self._frames, stride = self._frames[::2], 2 * stride
        if cable.now["t"] > self._frames[-1][0]:
            self._take()

    def expose(self, times: Array) -> None:
        """A frame at each of the times."""
        cable = self.cable
        cable.step_limit += len(times)
        for time in times:
            check_frames(len(times), cable.u.size)
            while cable.now["t"] < time and cable.advance(time):
                pass
            if cable.now["t"] < time:
                warn(f"The run stopped at t = {cable.now['t']:.6g}: it blew up, or ran out of cable or steps.")
                break
            self._take()

    def develop(self) -> Run:
        """The frames on the last mesh."""
        mesh, frames = self.cable.mesh, self._frames
        states = np.empty((len(self.cable.u), len(frames), len(mesh.x)))
        for i, (_, own, state) in enumerate(frames):
            states[:, i] = state if own is mesh else own.interpolate(state, mesh.x)
        states.flags.writeable = False
        u = dict(zip(self.cable.scales.model.variables, states, strict=True))
        return Run(frozen(mesh.x), frozen(mesh.weights), frozen([t for t, _, _ in frames]), u, self.cable.outcome)
