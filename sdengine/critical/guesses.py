"""First guesses at a critical solution, for Newton's method.

With one variable they come from the steady equation. With more they come from edge tracking: staying on the
boundary between ignition and failure, which leads to the critical solution.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..bisection import bisect
from ..errors import NoCriticalSolution
from ..ignition import Outcome
from ..medium.mesh import Mesh
from ..medium.rest import relaxation_rates
from ..solver.adaptive import AdaptiveCable
from ..solver.resolution import Resolution
from ..solver.scales import Scales
from ..survey.findings import Survey
from ..survey.launch import Trigger, launched
from ..survey.placing import descent
from .frame import DEGREE

_RESOLUTION = Resolution(5, 1, 3e-4)  # the result is only a guess for Newton's method
_ROUNDS = 80  # each lasts a few times 1/λ1, which leaves slow stable modes time to decay
# With steep kinetics 1/λ1 is short beside the recovery, and a pulse takes some hundreds of rounds to set off. A model
# gets this many over its number of variables, if that is more, since a small one's are cheap.
_ROUNDS_BY_VARIABLES = 800
_CLOSER = 1e-3  # of the interval searched: a round brings the pair so close
_PARTED = 0.03  # a round ends when the pair's voltages differ by this share of their height
_SPARE = 0.5  # of the pair's distance, searched on either side, in case errors have moved the boundary off them
# The pair is compared before its gap has grown much.
_FIRST_LOOK = 1 / 4  # of the rise time: the least time between comparisons
_LOOK = 1 / 6  # of the time so far, once that is longer
_HIGHEST = 1 - 1e-4  # of the excited state. A larger nucleus is a plateau at this height, for all that a guess needs.
_LARGEST = 2.0**14  # elements: a medium whose nucleus is wider is as good as balanced
_AIM = 1e-9  # of its size: so near a shot follows the nucleus until it is within a few per cent of rest, or nearer
_GAUSS_POINTS = 40  # for the area under f, which is then exact for any polynomial up to degree 79
_TAIL = np.linspace(0, 12, 2401)  # a scalar nucleus is guessed at peak / cosh of these, down to 1e-5 of the peak
_FADING = 4  # widths, over which a guess's unseen back returns to rest
_FRONT_LENGTH = 10  # widths: so long a plateau marks a guess as a front
_LONGEST_WAKE = 1e6  # widths, for a variable that all but never recovers
_WAVE_ROOM = 3  # times a run's room ahead, for a wave's mesh, so that what diffuses from it falls to about 1e-13
_WAKE = 40  # decay lengths of the slowest variable, so that the wake falls at least as far
_EVEN_ELEMENTS = 4  # of a wave's first mesh, on either side of its front


class EdgeState(NamedTuple):
    """A state on the boundary, with where its peak and front are and how fast the front moves."""

    mesh: Mesh
    state: np.ndarray
    peak: float
    front: float
    speed: float


class _Between(NamedTuple):
    """The states on the line from one that fails to one that ignites."""

    extension: int
    mesh: Mesh
    weak: np.ndarray
    strong: np.ndarray

    def begin(self, cable: AdaptiveCable, share: float) -> None:
        cable.start(0.0)
        cable.place(self.extension, self.mesh, self.weak + share * (self.strong - self.weak))

    def narrow(self, cable: AdaptiveCable, low: float, high: float) -> tuple[float, float]:
        """A share that fails and one that does not."""

        def survives(share: float) -> bool:
            """An undecided run is as good as on the boundary, and Newton's method checks whatever comes of it."""
            self.begin(cable, share)
            return cable.decide() != Outcome.FAILED

        return bisect(survives, low, high, lambda _: _CLOSER * (high - low))


def track_edge(found: Survey) -> Iterator[EdgeState]:
    """Bisect between a state that fails and one that ignites, run both until they part, and repeat."""
    fine_throughout = found.rescaled(coarsening_length=np.inf)
    probe = launched(fine_throughout, _RESOLUTION, Trigger(height=0))
    pair = [launched(fine_throughout, _RESOLUTION, Trigger(height=height)) for height in (0, 1)]
    rounds = max(_ROUNDS, _ROUNDS_BY_VARIABLES // len(found.medium.variables))
    low, high = 0.0, 1.0
    for _ in range(rounds):
        longer = max(pair, key=lambda cable: cable.extension)
        extension = longer.extension
        mesh = longer.mesh
        weak, strong = (cable.mesh.interpolate(cable.u, mesh.x) for cable in pair)

        between = _Between(extension, mesh, weak, strong)
        shares = between.narrow(probe, low, high)
        for cable, share in zip(pair, shares, strict=True):
            between.begin(cable, share)
        speed = _run_until_parted(*pair)
        if speed is None:
            return

        failing = pair[0]
        state = failing.u.copy()
        peak = failing.mesh.x[state[0].argmax()]
        yield EdgeState(failing.mesh, state, peak, failing.evidence["front"], speed)
        low, high = -_SPARE, 1 + _SPARE


def _run_until_parted(weak: AdaptiveCable, strong: AdaptiveCable) -> float | None:
    """The front's latest speed, or None if the pair has fallen off the boundary together."""
    scales = weak.scales
    time = 0.0
    track = []
    while weak.outcome == strong.outcome == Outcome.UNDECIDED and time < weak.time_limit:
        time += max(_FIRST_LOOK * scales.rise, _LOOK * time)
        for cable in (weak, strong):
            cable.run_to(time)
        track.append((time, weak.evidence["front"]))
        gap = abs(strong.mesh.interpolate(strong.u[0], weak.mesh.x) - weak.u[0]).max()
        height = max(scales.kick, weak.u[0].max() - scales.medium.rest[0])
        if gap > _PARTED * height and len(track) > 1:
            t0, x0 = track[len(track) // 2 - 1]
            t1, x1 = track[-1]
            return (x1 - x0) / (t1 - t0)
    return None


def ball(found: Survey, surface: float) -> np.ndarray:
    """A radial nucleus by shooting, as rows (x, voltage). A lower shot turns back, and a higher one crosses rest."""
    kick = found.scales.kick
    top = _HIGHEST * found.scales.height
    element = found.scales.element

    def shot(size: float) -> tuple[np.ndarray, bool]:
        """Up to 1 the size raises the peak, and beyond that it widens a plateau."""
        peak = kick + min(size, 1) * (top - kick)
        plateau_end = surface + max(size - 1, 0) * element
        return descent(found, peak, plateau_end)

    low, high = 0.0, 1.0
    while not shot(high)[1]:
        low, high = high, 2 * high
        if high > _LARGEST:
            raise NoCriticalSolution(f"No radial nucleus was found for {found.medium.label}: it is all but balanced.")
    _, size = bisect(lambda size: shot(size)[1], low, high, lambda _: _AIM * (high - low))
    return shot(size)[0] - np.array([[surface], [0]])


def first_integral(found: Survey, x: np.ndarray) -> np.ndarray:
    """A scalar nucleus: D u'^2 / 2 + F(u) = 0, summed down from the peak where F = 0."""
    medium = found.medium
    rest = found.medium.rest[0]
    kick = found.scales.kick
    gauss, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)

    def area(v: np.ndarray | float) -> np.ndarray:
        voltages = rest + np.multiply.outer(v, (gauss + 1) / 2)
        return medium.rates(voltages[None])[0] @ weights * v / 2

    peak = scipy.optimize.brentq(area, kick, found.criteria.subsolution[1].max(), xtol=1e-14 * kick)
    v = peak / np.cosh(_TAIL)
    middle = peak / np.cosh((_TAIL[1:] + _TAIL[:-1]) / 2)
    slopes = np.sqrt(2 * abs(area(middle)) / medium.diffusion[0])
    distances = np.append(0, np.cumsum(-np.diff(v) / slopes))
    return rest + np.interp(x, distances, v, right=0)[None]


def on_the_line(scales: Scales, edge: EdgeState) -> tuple[Mesh, np.ndarray]:
    """A state from the boundary on the whole line, with its front at 0."""
    rest = scales.medium.rest
    slowest = abs(relaxation_rates(scales.medium.jacobian(rest)).real).min(initial=np.inf)
    wake = min(_WAKE * edge.speed / slowest, _LONGEST_WAKE * scales.width)
    far = wake + _WAVE_ROOM * scales.room_ahead(scales.rise)
    side = widening(scales.element, _EVEN_ELEMENTS * scales.element, far)
    mesh = Mesh(np.append(-side[:0:-1], side), DEGREE)

    x = mesh.inside() + edge.front
    excess = edge.mesh.interpolate(edge.state, x) - rest[:, None, None]
    # Behind the part that the run has seen, let it fade to rest, unless it is the top of a front.
    if edge.peak > 0 or edge.front < _FRONT_LENGTH * scales.width:
        excess *= np.exp(np.minimum(x, 0) / (_FADING * scales.width))
    return mesh, rest[:, None, None] + excess


def widening(size: float, even: float, far: float) -> np.ndarray:
    """Edges from 0: `size` apart as far as `even`, then half as wide again each time as far as `far`."""
    edges = [0.0]
    while edges[-1] < even + far:
        edges.append(edges[-1] + size + max(0, edges[-1] - even) / 2)
    return np.array(edges)
