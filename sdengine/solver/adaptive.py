"""The default cable: graded elements that lengthen ahead of the front, stepped by RODAS."""

import math

import numpy as np

from ..compiler.kinetics import workspace
from ..ignition import FAILED, UNDECIDED, Criteria, Watch
from ..medium.mesh import MOST_NODES, Mesh, subdivide
from ..stimulus.stimulus import Stimulus
from .cable import Cable
from .elimination import make_factors, make_grid
from .methods import ADAPTIVE, Adaptive
from .resolution import Resolution
from .rosenbrock import BROKE_DOWN, OUTGROWN, STAGES, STATE, Control, Layout, Stages, advance
from .scales import Scales
from .site import Site, site_of

_BATCH = 300_000  # updates of a value before Python gets control back, which is some hundredths of a second
_TIME_LIMIT = 1e4  # in times to fire or to recover. Lingering takes tens, and long steps cost nothing.
_STEP_LIMIT = 20_000  # a run takes hundreds
_STEPS_PER_PIECE = 200  # of a waveform, each of which takes tens
_STILL = 1e3  # times to fire: a step so long shows a state that is stable, and comes well within the time limit
_GROWTH = 1.5  # of the even part of the mesh, when the front reaches its end: few new meshes, and few idle nodes
_WAKE = 6  # elements behind a front: twice as far as a left mode reaches
_WAKE_PARTS = 4  # of each element beyond those, which still follow the plateau
_ROOM = 1.6  # that growth, and a little for rounding up
_SPECTRAL_CAUTION = 3  # however far the front has gone, spectral steps stay this much tighter than the coarsest


class AdaptiveCable(Cable):
    """Elements halve towards the electrode, `halvings` times, are equal as far as the front, and grow beyond.

    The `site` of the electrode is by default made from the stimulus.
    """

    #: A run whose steps are too short for its clock to count has blown up, unless this is true.
    outruns_clock = False
    #: A row for each step of the latest `advance`, with the columns that are named in `rosenbrock.py`.
    trace: np.ndarray

    def __init__(
        self,
        scales: Scales,
        criteria: Criteria,
        stimulus: Stimulus,
        resolution: Resolution,
        halvings: int = 0,
        method: Adaptive = ADAPTIVE,
        site: Site | None = None,
    ) -> None:
        if scales.medium.is_scalar and scales.opposes_until(stimulus):
            # No proof comes while a current is still to oppose the front. But none can reach one that has gone far.
            criteria = criteria._replace(lap=min(criteria.lap, scales.width))
        super().__init__(scales, criteria, stimulus, method.patience)
        self.resolution = resolution
        self._halvings = halvings
        self._reach = method.reach
        self.site = site or site_of(scales, stimulus.shape, stimulus.time_scale)
        self._sigmoids = np.zeros((len(self.kinetics.levels), 1))
        if scales.averaged and resolution.degree == 1:
            self.kinetics = scales.averaged.kinetics
            self._sigmoids = scales.averaged.table
        longest = max(scales.rise, self.criteria.latency, scales.slow if scales.slow < np.inf else 0)
        self.allow(method.patience * _TIME_LIMIT * longest)
        steps = _STEP_LIMIT * resolution.parts + _STEPS_PER_PIECE * len(stimulus.pieces.table)
        self.step_limit = method.patience * steps
        self._prepared: dict[int, tuple[Mesh, Layout, Watch]] = {}

    def discretise(self, span: int) -> tuple[Mesh, np.ndarray]:
        """The mesh with `span` equal elements, and the electrode's source on it."""
        far = self.scales.room_ahead(self.stimulus.end)
        if self._reach > 1:  # the usual cable may go well beyond `far`, since its last element is long
            far = self._reach * self.site.edges(self.scales.span, self._halvings, far)[-1]
        edges = self.site.edges(span, self._halvings, far)
        if self.resolution.parts > 1:
            edges = subdivide(edges, self._parts(edges, span))
        mesh = self.site.mesh(edges, self.resolution.degree)
        return mesh, self.site.source(mesh)

    def _parts(self, edges: np.ndarray, span: int) -> np.ndarray:
        """How many each element is cut into: fewer far from the electrode, and fewer still well behind the front.

        Errors in those places hardly move the threshold, and near the edge of propagation a front goes far.
        """
        scales = self.scales
        most = self.resolution.parts
        faded = np.ceil(most * np.exp(-edges[:-1] / scales.coarsening_length)).astype(int)
        parts = np.maximum(faded, min(most, self.resolution.coarsest.parts))
        if span > self._span(0) and scales.coarsening_length < np.inf:
            # The front is at the end of the span before this. Errors well behind it never catch it up.
            is_behind = edges[1:] < (span / _GROWTH - _WAKE) * scales.element
            parts[is_behind] = min(most, _WAKE_PARTS)
        return parts

    def _span(self, extension: int) -> int:
        return math.ceil(self.scales.span * self._reach * _GROWTH**extension)

    def _control(self, span: int) -> Control:
        scales = self.scales
        tolerance = self.resolution.tolerance
        coarsest = self.resolution.coarsest
        loosest = coarsest.tolerance if coarsest.degree == 1 else coarsest.tolerance / _SPECTRAL_CAUTION
        return Control(
            rest=scales.base,
            sizes=scales.error_sizes,
            limits=self.medium.limits,
            length=scales.element,
            restart=math.sqrt(tolerance) * min(self.stimulus.time_scale, scales.rise),
            outruns_clock=self.outruns_clock,
            tolerance=tolerance,
            loosest=max(tolerance, loosest),
            coarsening_length=scales.coarsening_length,
            horizon=self.site.extent + span * scales.element,
        )

    def _prepare(self, extension: int) -> tuple[Mesh, Layout, Watch]:
        span = self._span(extension)
        mesh, source = self.discretise(span)
        grid = make_grid(mesh, self.medium.diffusion, self._sigmoids)
        factors = make_factors(self.kinetics, grid)
        rows = self.kinetics.inputs
        nodes = len(mesh.x)
        k = workspace(STAGES * rows, nodes).reshape(STAGES, rows, -1)
        stages = Stages(k, *(workspace(rows, nodes) for _ in range(4)))
        layout = Layout(self.kinetics, grid, self.stimulus.pieces, source, self._control(span), factors, stages)
        return mesh, layout, self.watch_on(mesh)

    def choose_mesh(self, extension: int = 0) -> None:
        """Meshes are kept from run to run, since to make one can cost as much as a run."""
        if extension not in self._prepared:
            self._prepared[extension] = self._prepare(extension)
        self.extension = extension
        self.mesh, self.layout, self.watch = self._prepared[extension]

    def start(self, strength: float) -> None:
        super().start(strength)
        if at_once := self.stimulus.at_once:
            self.u[0] += strength * at_once * self.layout.source[0]

    def place(self, extension: int, mesh: Mesh, state: np.ndarray) -> None:
        """Take over a state from another mesh."""
        self.choose_mesh(extension)
        self.set_state(mesh.interpolate(state, self.mesh.x))

    def take_over(self, other: Cable) -> None:
        """Go on with another cable's run, which is left as it is."""
        self.start(other.progress.strength)
        self.place(other.extension, other.mesh, other.u)
        self.progress.clock[:] = other.progress.clock
        self.progress.evidence[:] = other.progress.evidence

    def work(self, until: float, most_steps: float) -> bool:
        steps = math.ceil(min(most_steps, 1 + _BATCH // self.progress.u.size))
        steps_before = self.steps
        trace = np.empty((1 + steps, STATE + len(self.u)))
        status = advance(self.layout, self.watch, self.progress, float(until), trace)
        self.trace = trace[1 : 1 + self.steps - steps_before]
        if status == OUTGROWN:
            self.is_full = _ROOM * self.u.size > MOST_NODES
            if not self.is_full:
                self.place(self.extension + 1, self.mesh, self.u)
        # On a chain a front can stick between two nodes, for ever. So can a nucleus, in a narrow range of strengths, on
        # a sigmoid that is not quite logistic. That range is part of the mesh's error.
        can_stick = self.medium.geometry.is_chain or self._sigmoids.any()
        if can_stick and self.evidence["verdict"] == UNDECIDED and self._is_still():
            self.evidence["verdict"] = FAILED
        return status != BROKE_DOWN

    def _is_still(self) -> bool:
        """The stepper takes no step that is much longer than the time in which something grows."""
        is_long = self.clock["dt"] > _STILL * max(self.scales.rise, self.criteria.latency)
        return bool(is_long and self.t > self.criteria.open_until and self.steps > 0)
