"""A cable on a uniform grid with a fixed time step, as in the paper's Appendix A."""

import math

import numpy as np

from ..ground.errors import Array
from ..ground.kinetics import workspace
from .cable import Cable
from .judge import BLOWN_UP, RUNNING, Evidence, judge
from .mesh import MOST_NODES, Mesh, check_size
from .scales import Scales
from .schemes import explicit_steps, galerkin_steps, react, theta_matrices
from .stimulus import Stimulus

#: Python gets control back after about this many updates of a value.
_BATCH = 3_000_000


class Scheme:
    """Steps on `nodes` nodes: the Galerkin θ-scheme, or explicit differences if `theta` is None."""

    def __init__(self, scales: Scales, dx: float, dt: float, theta: float | None, nodes: int) -> None:
        self.kinetics, self.diffusion, self.nodes = scales.model._compiled, scales.diffusion, nodes
        self.dx, self.dt, self.matrices = dx, dt, None
        rows = self.kinetics.slots.shape[1]
        self.rates, self.load = workspace(rows, nodes), workspace(rows, nodes)
        self.pair = workspace(2 * rows, 2).reshape(2, rows, -1)
        if theta is not None:
            decay = np.minimum(scales.model.jacobian(scales.rest).diagonal(), 0)
            self.matrices = theta_matrices(scales.diffusion, decay, dx, theta * dt, nodes)

    def step(self, u: Array, charges: Array) -> None:
        """Take one step for each charge."""
        if self.matrices is None:
            explicit_steps(self.kinetics, self.diffusion, self.dx, self.dt, charges, u, self.rates, self.nodes)
        else:
            work = (self.rates, self.load, self.pair, self.nodes)
            galerkin_steps(self.kinetics, self.diffusion, self.matrices, self.dx, self.dt, charges, u, *work)


class UniformCable(Cable):
    """With no `length`, the grid grows whenever the disturbance reaches its end."""

    def __init__(
        self,
        scales: Scales,
        evidence: Evidence,
        stimulus: Stimulus,
        dx: float,
        dt: float,
        theta: float | None,
        length: float | None,
        patience: float,
    ) -> None:
        super().__init__(scales, evidence, stimulus)
        self._dx, self._dt, self._theta, self._length = dx, dt, theta, length
        self.time_limit = stimulus.duration + patience * 300 * max(
            scales.rise, evidence.hold, scales.element**2 / scales.diffusion[0]
        )
        self._reset_mesh()

    def _resize(self, length: float) -> None:
        check_size(length / self._dx)
        self.mesh = Mesh(self._dx * np.arange(max(2, round(length / self._dx)) + 1), 1)
        self._scheme = Scheme(self.scales, self._dx, self._dt, self._theta, len(self.mesh.x))
        self._barrier = self.scales.barrier_at(self.mesh.x)

    def _reset_mesh(self) -> None:
        self._resize(self._length or (self.scales.span + 2) * self.scales.element)

    def _step(self, until: float, brief: bool) -> int:
        now, scales, dt = self.now, self.scales, self._dt
        between_looks = min(scales.rise / 20, self.stimulus.duration / 8 if now["t"] < self.stimulus.over else np.inf)
        count = max(1, math.ceil(min(between_looks / dt, _BATCH / self._u.size, (until - now["t"]) / dt - 1e-6)))
        times = (now["steps"] + np.arange(count + 1)) * dt
        live = times[0] < self.stimulus.over
        self._scheme.step(self._u, self.strength * np.diff(self.stimulus.charge(times)) if live else np.zeros(count))
        now["steps"] += count
        now["t"] = max(times[-1], until) if until - times[-1] < 2e-6 * dt else times[-1]
        if not abs(self.u[0] - scales.rest[0]).max() < 1e15 * scales.sizes[0]:
            return BLOWN_UP
        react(self.kinetics, self._u, self._scheme.rates, len(self.mesh.x))
        judge(
            self.evidence,
            self._barrier,
            self.mesh.x,
            self.mesh.weights,
            self._u,
            self._scheme.rates,
            self.progress,
        )
        disturbed = abs(self.u[0, -1] - scales.rest[0]) > 1e-4 * scales.sizes[0]
        if self._length is None and disturbed and 1.3 * len(self.mesh.x) < MOST_NODES:
            before = self.u
            self._resize(1.2 * self.mesh.x[-1])
            self._load(scales.rest[:, None])
            self.u[:, : before.shape[1]] = before
            self.u[:, before.shape[1] - 1] = (before[:, -1] + scales.rest) / 2  # its cell has doubled
        return RUNNING
