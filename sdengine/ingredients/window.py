"""A window on the cable that moves with a front, by the operator splitting of the paper's Appendix B.1."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..compiler.jit import jit
from ..compiler.kinetics import workspace
from ..errors import NoCriticalSolution, instance
from ..ignition import EVIDENCE, OUTCOMES, Outcome, Watch, judge
from ..simulation import as_times, check_frames
from ..solver.methods import Galerkin, patience_of
from ..solver.schemes import (
    ThetaScheme,
    UniformGrid,
    advect,
    galerkin_steps,
    pinning_courant,
    theta_scheme,
    uniform_grid,
)
from ..solver.uniform import window
from ..subject import survey_of
from ..typed.model import Model

_BATCH = 2000  # steps before Python gets control back, which is some hundredths of a second
_NO_CHARGE = np.zeros(1)  # for one step


@jit
def comoving_steps(
    grid: UniformGrid,
    scheme: ThetaScheme,
    u: np.ndarray,
    rest: np.ndarray,
    pin: float,
    steps: int,
) -> tuple[float, float]:
    """The seven steps of Appendix B.1, repeated.

    The paper takes steps 1 to 4 for E, and 5 to 7 for h. Here both move together.
    Returns the distance moved, and the last speed: NaN if the pin has been lost.
    """
    moved = courant = 0.0
    for _ in range(steps):
        # 1, 2, 5, 6. Reaction and diffusion, by finite elements.
        galerkin_steps(grid, scheme, u, _NO_CHARGE)
        # 3. The speed that brings the voltage at ξ = 0 back to the pin.
        courant = pinning_courant(u[0], grid.nodes // 2, pin)
        if np.isnan(courant):
            break
        # 4, 7. Advection at that speed, by Beam and Warming's scheme.
        for k in range(len(rest)):
            advect(u[k], grid.nodes, courant, rest[k])
        moved += courant * grid.dx
    return moved, courant * grid.dx / grid.dt


class Window:
    """A uniform grid `x` of spacing `dx`, with quadrature `weights`, and the state `rest` ahead of it."""

    def __init__(self, model: Model, method: Galerkin) -> None:
        instance("method", method, Galerkin, "sd.Galerkin(dx=0.1, length=20)")
        found = survey_of(model)
        medium = found.medium
        if found.obstacle or medium.is_scalar or found.scales.fires_downwards:
            raise NoCriticalSolution(f"{model!r} has no moving critical solution to follow. Use simulate.")
        mesh, dt = window(method, found.scales, found.criteria.speed)
        self.x = mesh.x
        self.dx = mesh.sizes[0]
        self.weights = mesh.weights
        self.rest = medium.rest
        self._medium = medium  # whose machine code the grid runs
        self._grid = uniform_grid(medium, self.dx, dt, len(mesh.x))
        self._scheme = theta_scheme(medium, self.rest, self._grid, method.theta)
        self._criteria = found.criteria.with_patience(patience_of(method))
        self._evidence = np.zeros(1, EVIDENCE)

    @property
    def outcome(self) -> Outcome:
        """As judged at the frames so far."""
        return OUTCOMES[self._evidence["verdict"][0]]

    def follow(
        self, start: np.ndarray, pin: float, times: Iterable[float]
    ) -> Iterator[tuple[float, float, np.ndarray]]:
        """The time, the window's speed and the state [variable, node] at each of the times, until the pin is lost."""
        frames = as_times(times)
        check_frames(len(frames), start.size)
        grid = self._grid
        u = workspace(self._medium.kinetics.inputs, grid.nodes)
        state = u[: len(start), : grid.nodes]
        state[:] = start
        taken = 0
        place = speed = 0.0
        for time in frames:
            while batch := min(round(time / grid.dt) - taken, _BATCH):
                moved, speed = comoving_steps(grid, self._scheme, u, self.rest, pin, batch)
                if np.isnan(speed):
                    return
                taken += batch
                place += moved
            watch = Watch(self._criteria, self.x + place, self.weights, self._criteria.barrier(self.x))
            judge(watch, self._evidence, taken * grid.dt, u, grid.rates)
            yield taken * grid.dt, speed, state.copy()
