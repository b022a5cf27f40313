"""A cable on a uniform grid with a fixed time step, as in the paper's Appendix A."""

import dataclasses
import math

import numpy as np

from ..errors import InputError
from ..ignition import IGNITED, UNDECIDED, Criteria, judge
from ..medium.mesh import MOST_NODES, Mesh, check_size
from ..stimulus.stimulus import Stimulus
from .cable import RUNAWAY, Cable
from .methods import FixedGrid, Galerkin, patience_of
from .scales import Scales
from .schemes import explicit_steps, galerkin_steps, react, theta_scheme, uniform_grid

_NODES_PER_FRONT = 50  # by default, for an error of some 1e-4, as on the paper's grids
_STABLE_SHARE = 0.95  # of the longest stable step, which rests on an estimate of the stiffness
_SUGGESTED_SHARE = 0.9  # the same in a message, where it is rounded to two digits
_BATCH = 3_000_000  # updates of a value before Python gets control back, which is some hundredths of a second
_TIME_LIMIT = 300  # in times to fire or to cross an element. Lingering takes tens, and every step is paid for.
_LOOKS_PER_RISE, _LOOKS_PER_STIMULUS = 20, 8  # by the ignition test: enough to follow either, and cheap beside steps
_SPARE_ELEMENTS = 2  # beyond the span, so that the grid need not grow at once
_DISTURBED = 1e-4  # of a kick, at the far end. The grid then grows, having reflected only the square of that.
_GROWTH = 1.2  # of the grid each time: few new grids, and few idle nodes
_ROOM = 1.3  # that growth, with a margin for rounding
_ON_TIME = 1e-6  # of a step: a time that is so near to the end of one is taken to be at it
_HALF_WINDOW = 6  # by default, in widths of a front: its foot and its top are then all but flat
_LEAST_HALF = 3  # nodes, since the scheme reads two on either side of the middle
_FEWER_NODES = "Use a larger dx, or a shorter length."


def _steps(method: FixedGrid, scales: Scales) -> tuple[float, float, float]:
    """dx, dt, and the longest dt that is stable."""
    dx = method.dx or min(scales.width, scales.element) / _NODES_PER_FRONT
    diffusion = scales.medium.diffusion.max()
    # The fastest mode decays at 4D/dx², or at 12D/dx² with the consistent mass matrix.
    fastest = 12 * max(0, 1 - 2 * method.theta) if isinstance(method, Galerkin) else 4
    limit = 2 / (fastest * diffusion / dx**2 + scales.stiffness)
    papers = 4 * dx**2 / (9 * diffusion)
    return dx, method.dt or min(papers, _STABLE_SHARE * limit), limit


def stable_steps(method: FixedGrid, scales: Scales) -> tuple[float, float]:
    """dx and dt, with their defaults filled in. An unstable pair is refused."""
    dx, dt, limit = _steps(method, scales)
    if dt > limit:
        raise InputError(
            f"dt = {dt:g} is unstable for this scheme with dx = {dx:g}: the limit is {limit:.4g}. "
            f"Use dt = {_SUGGESTED_SHARE * limit:.2g}, or leave dt out."
        )
    return dx, dt


def coarser(method: FixedGrid, scales: Scales) -> FixedGrid:
    """The method with twice the grid step and, if that is stable, four times the time step."""
    dx, dt, _ = _steps(method, scales)
    _, _, limit = _steps(dataclasses.replace(method, dx=2 * dx), scales)
    return dataclasses.replace(method, dx=2 * dx, dt=min(4 * dt, limit))


def window(method: Galerkin, scales: Scales, speed: float) -> tuple[Mesh, float]:
    """A uniform grid with ξ = 0 as its middle node, and a time step that is stable up to this speed."""
    dx, dt = stable_steps(method, scales)
    half = max(_LEAST_HALF, round((method.length or _HALF_WINDOW * scales.width) / dx))
    check_size(2 * half + 1, _FEWER_NODES)
    if speed * dt > dx:
        raise InputError(f"dt = {dt:g} carries the front over a whole element at once: use dt = {dx / speed / 2:.2g}.")
    return Mesh(dx * np.arange(-half, half + 1), 1), dt


class UniformCable(Cable):
    """If the method has no `length`, the grid grows whenever the disturbance reaches its end."""

    def __init__(self, scales: Scales, criteria: Criteria, stimulus: Stimulus, method: FixedGrid) -> None:
        super().__init__(scales, criteria, stimulus, patience_of(method))
        self.method = method
        self.dx, self.dt = stable_steps(method, scales)
        longest = max(scales.rise, self.criteria.latency, scales.element**2 / self.medium.diffusion[0])
        self.allow(patience_of(method) * _TIME_LIMIT * longest)

    def start(self, strength: float) -> None:
        super().start(strength)
        self._end_has_been_low = False  # a medium may start in the middle of a beat

    def choose_mesh(self, length: float = 0) -> None:
        length = length or self.method.length or (self.scales.span + _SPARE_ELEMENTS) * self.scales.element
        check_size(length / self.dx + 1, _FEWER_NODES)
        self.mesh = Mesh(self.dx * np.arange(max(2, round(length / self.dx)) + 1), 1)
        self.grid = uniform_grid(self.medium, self.dx, self.dt, len(self.mesh.x))
        self.watch = self.watch_on(self.mesh)
        if isinstance(self.method, Galerkin):
            self._scheme = theta_scheme(self.medium, self.scales.base, self.grid, self.method.theta)

    def take_steps(self, charges: np.ndarray) -> None:
        """One step for each charge."""
        if isinstance(self.method, Galerkin):
            galerkin_steps(self.grid, self._scheme, self.progress.u, charges)
        else:
            explicit_steps(self.grid, self.progress.u, charges)

    def work(self, until: float, most_steps: float) -> bool:
        """Step as far as the next look by the ignition test. That is so near as to pass for one step."""
        clock = self.clock
        stimulus = self.stimulus
        dt = self.dt
        u = self.progress.u
        interval = self.scales.rise / _LOOKS_PER_RISE
        if self.t < stimulus.flows_until():
            interval = min(interval, stimulus.duration / _LOOKS_PER_STIMULUS)
        steps_left = (until - self.t) / dt - _ON_TIME
        count = max(1, math.ceil(min(interval / dt, _BATCH / u.size, steps_left)))
        times = (clock["steps"] + np.arange(count + 1)) * dt
        is_flowing = times[0] < stimulus.flows_until()
        charges = self.progress.strength * np.diff(stimulus.charge(times)) if is_flowing else np.zeros(count)
        self.take_steps(charges)
        clock["steps"] += count
        has_arrived = until - times[-1] < 2 * _ON_TIME * dt
        clock["t"] = max(times[-1], until) if has_arrived else times[-1]
        excess = abs(self.u[0] - self.medium.start[0])
        if not excess.max() < RUNAWAY * self.scales.kick:
            return False
        react(self.grid, u)
        judge(self.watch, self.progress.evidence, self.t, u, self.grid.rates)
        if self.method.length is not None and self.criteria.lap < np.inf:
            self._watch_the_end()
        if self.medium.starts_at_rest:
            at_end = excess[-1]
        else:  # where the medium moves by itself, only a slope tells that the disturbance is near
            last_stretch = int(len(excess) / _GROWTH) - 1
            at_end = np.ptp(self.u[0, last_stretch:])
        if self.method.length is None and at_end > _DISTURBED * self.scales.kick:
            self._lengthen()
        return True

    def _watch_the_end(self) -> None:
        """A wave that gets there before it has been timed has ignited. It would die there, and pass for a failure."""
        excess = self.scales.excess(self.u[0, -1])
        is_firing = excess > self.scales.firing_level and self.scales.excess_rate(self.u[:, -1]) > 0
        if is_firing and self._end_has_been_low and self.evidence["verdict"] == UNDECIDED:
            self.evidence["verdict"] = IGNITED
        self._end_has_been_low |= excess < self.scales.kick

    def _lengthen(self) -> None:
        before = self.u
        nodes = before.shape[1]
        ahead = self.medium.start if self.medium.starts_at_rest else before[:, -1]
        if _ROOM * nodes < MOST_NODES:
            self.choose_mesh(_GROWTH * self.mesh.x[-1])
            self.set_state(ahead[:, None])
            self.u[:, :nodes] = before
            self.u[:, nodes - 1] = (before[:, -1] + ahead) / 2  # its cell has doubled
