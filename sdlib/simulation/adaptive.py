"""The default cable: graded elements that lengthen ahead of the front, stepped by RODAS."""

import math
from typing import NamedTuple

import numpy as np

from ..ground.errors import Array
from ..ground.kinetics import workspace
from .cable import Cable
from .elimination import Factors, Grid, make_factors, make_grid
from .judge import OUTGROWN, RUNNING, Evidence
from .mesh import MOST_NODES, Mesh, subdivide
from .rosenbrock import Control, Stages, advance
from .scales import Scales
from .stimulus import Stimulus

#: Python gets control back after about this many updates of a value, which takes some hundredths of a second.
_BATCH = 300_000


class Resolution(NamedTuple):
    """How finely a cable is discretised."""

    degree: int
    parts: int  # that each element of the basic mesh is cut into
    tolerance: float  # of a time step


def scouting(stepped: bool) -> Resolution:
    """The coarsest resolution that is used, good to a per cent or better."""
    return Resolution(1, 8, 6e-4) if stepped else Resolution(3, 1, 1e-2)


def ladder(rtol: float, stepped: bool) -> list[Resolution]:
    """Ever finer resolutions, from one whose error is about `rtol`.

    Each has an eighth of the error of the one before, or less. With steps it is a quarter.
    """
    if stepped:
        first = min(max(0, round(math.log(5e-4 / rtol, 4))), 3)
        return [Resolution(1, 8 * 2**rung, 6e-4 / 4**rung) for rung in range(first, 7)]
    degree, tolerance = 3 + (rtol < 5e-4) + int(max(0, math.log10(1e-5 / rtol) + 0.5)), min(1e-3, 15 * rtol)
    rungs = [(min(degree, 9) + rung, max(tolerance, 1e-10) / 8**rung) for rung in range(7)]
    return [Resolution(p, 1 + (rung > 3), tol) for rung, (p, tol) in enumerate(rungs) if tol > 1e-12]


class _Layout(NamedTuple):
    mesh: Mesh
    grid: Grid
    control: Control
    factors: Factors
    stages: Stages
    barrier: Array


class AdaptiveCable(Cable):
    """Elements halve towards the electrode, are equal as far as the front has come, and double beyond.

    `halvings` is how often they halve, and `reach` scales the length of the part beyond.
    """

    def __init__(
        self,
        scales: Scales,
        evidence: Evidence,
        stimulus: Stimulus,
        fineness: Resolution,
        halvings: int = 0,
        reach: float = 1.0,
        patience: float = 1.0,
    ) -> None:
        super().__init__(scales, evidence, stimulus)
        self.fineness, self._halvings, self._reach = fineness, halvings, reach
        longest = max(scales.rise, evidence.hold, scales.slow if scales.slow < np.inf else 0)
        self.time_limit = stimulus.duration + patience * 1e4 * longest
        self.step_limit = patience * (20_000 * fineness.parts + 200 * len(stimulus.pieces.table))
        self._layouts: dict[int, _Layout] = {}
        #: how many times the even part of the mesh has grown in this run
        self.extension = 0

    def _span(self, extension: int) -> int:
        return math.ceil(self.scales.span * self._reach * 1.5**extension)

    def _edges(self, span: int) -> Array:
        far = self._reach * self.scales.reach(self.stimulus.duration) / self.scales.element
        beyond = 2.0 ** np.arange(1, math.ceil(math.log2(far + 2)) + 1) - 1
        near = 0.5 ** np.arange(self._halvings, 0, -1)
        return self.scales.element * np.concatenate([[0], near, np.arange(1, span + 1), span + beyond])

    def _select(self, extension: int) -> None:
        if extension not in self._layouts:
            scales, span, (degree, parts, tolerance) = self.scales, self._span(extension), self.fineness
            edges, coarsest = self._edges(span), scouting(degree == 1)
            if parts > 1:
                faded = np.ceil(parts * np.exp(-edges[:-1] / scales.fade)).astype(int)
                edges = subdivide(edges, np.maximum(faded, min(parts, coarsest.parts)))
            mesh = Mesh(edges, degree)
            grid, rows, nodes = make_grid(mesh, scales.diffusion), self.kinetics.slots.shape[1], len(mesh.x)
            loosening = (tolerance, max(tolerance, coarsest.tolerance / 3 ** (degree > 1)), scales.fade)
            control = Control(
                scales.rest,
                scales.sizes,
                scales.element,
                scales.rise,
                *loosening,
                span * scales.element,
                degree == 1,
            )
            k = workspace(6 * rows, nodes).reshape(6, rows, -1)
            stages = Stages(k, workspace(rows, nodes), workspace(rows, nodes))
            factors = make_factors(self.kinetics, grid)
            self._layouts[extension] = _Layout(mesh, grid, control, factors, stages, scales.barrier_at(mesh.x))
        self.extension, self._layout = extension, self._layouts[extension]
        self.mesh = self._layout.mesh

    def _reset_mesh(self) -> None:
        self._select(0)

    def place(self, extension: int, mesh: Mesh, state: Array) -> None:
        """Take over a state from another mesh."""
        self._select(extension)
        self._load(mesh.interpolate(state, self.mesh.x))

    def _step(self, until: float, brief: bool) -> int:
        _, grid, control, factors, stages, barrier = self._layout
        steps = 1 if brief else 1 + _BATCH // self._u.size
        status = advance(
            *(self.kinetics, grid, control, factors, stages, self.stimulus.pieces, self.evidence, barrier),
            *(self._u, self.progress, self.strength, float(until), steps),
        )
        if status != OUTGROWN:
            return status
        if 1.6 * self.u.size > MOST_NODES:
            self.now["steps"] = np.inf  # out of cable: the run ends as it stands
        else:
            self.place(self.extension + 1, self.mesh, self.u)
        return RUNNING
