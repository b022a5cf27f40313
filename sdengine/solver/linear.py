"""A cable whose kinetics are linearised about a whole trajectory, on times that are fixed beforehand.

A trajectory is an array [time, variable, node]. Time is stepped by backward differences, which need the
trajectory only at those times. So where it already solves the discrete equations, it comes back unchanged.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inner, jit
from ..compiler.kinetics import Kinetics, workspace
from ..errors import NotConverged
from ..medium.medium import Medium
from ..medium.mesh import Mesh
from ..progress import still_working
from ..stimulus.stimulus import Stimulus
from .elimination import Factors, Grid, factorise, make_factors, make_grid, solve, subtract_diffusion
from .rosenbrock import linearise

_ORDER = 3  # the highest at which backward differences damp nearly every stiff mode
_LONG_AGO = 1e3  # in first steps: times so far back drop out of a difference, which would otherwise blunt the start
_FIRST = 3e-4  # of a piece: the step after a jump, where the voltage goes as √t
_GROWTH = 1.05  # of each step over the last, which also follows the collapse of the layer that a strong pulse leaves
_PER_PIECE = 16  # steps at the least in a piece that is not constant, for a polynomial of degree 6
_MOST_VALUES = 2e7  # in a trajectory: 160 MB, and a step of Newton's method holds four


def timetable(stimulus: Stimulus, longest: float, end: float) -> np.ndarray:
    """Times from 0 to `end` that land on each edge of the waveform, with short steps after a jump."""
    edges, table, jumps = stimulus.pieces
    times = [0.0]
    step = longest
    longest_piece = np.diff(edges[:-1]).max()
    for piece, edge in enumerate(np.minimum(edges[1:], end)):
        if jumps[piece]:
            step = min(step, _FIRST * stimulus.time_scale)
        most = longest
        if table[piece, 1:].any():
            most = min(most, stimulus.time_scale / _PER_PIECE)
        if table[piece, 2:].any():
            most = min(most, longest_piece / _PER_PIECE)
        while times[-1] < edge:
            step = min(_GROWTH * step, most)
            left = math.ceil((edge - times[-1]) / step)  # so that the last is no sliver
            times.append(times[-1] + (edge - times[-1]) / left if left > 1 else edge)
    return np.array(times)


class _Parts(NamedTuple):
    """What the kernels work with."""

    kinetics: Kinetics
    grid: Grid
    factors: Factors
    u: np.ndarray  # the state that is linearised about
    b: np.ndarray  # a right-hand side, and then its solution
    weights: np.ndarray  # row n has those of the times n to n + ORDER, for the slope at the last of them


class LinearCable:
    """`times` begin with a few before the stimulus, at which every trajectory is at rest."""

    def __init__(self, medium: Medium, mesh: Mesh, source: np.ndarray, stimulus: Stimulus, times: np.ndarray) -> None:
        self.medium = medium
        self.mesh = mesh
        self._source = source
        self.times = np.append(_LONG_AGO * times[1] * np.arange(1 - _ORDER, 0), times)
        if len(self.times) * len(mesh.x) * len(medium.variables) > _MOST_VALUES:
            raise NotConverged("The trajectory is too large to keep: use a shorter duration, or fewer pulses.")
        windows = np.lib.stride_tricks.sliding_window_view(self.times, _ORDER + 1)
        span = np.ptp(windows, axis=1, keepdims=True)
        offsets = (windows - windows[:, -1:]) / span
        powers = offsets[:, None] ** np.arange(_ORDER + 1)[:, None]
        weights = np.linalg.inv(powers)[..., 1] / span
        # The same differences of the charge, so that none is lost at a jump.
        self._currents = (weights * stimulus.charge(np.maximum(windows, 0))).sum(axis=1)
        grid = make_grid(mesh, medium.diffusion, np.zeros((len(medium.kinetics.levels), 1)))
        u = workspace(medium.kinetics.inputs, len(mesh.x))
        b = workspace(medium.kinetics.inputs, len(mesh.x))
        self._parts = _Parts(medium.kinetics, grid, make_factors(medium.kinetics, grid), u, b, weights)

    def run(self, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`free` and `forced`, such that free + I forced solves the linearised equations at a strength I."""
        still_working()
        solutions = np.zeros((2, *reference.shape))
        solutions[0, :_ORDER] = self.medium.rest[:, None]
        solutions[1, _ORDER:, 0, : len(self._source)] = self._currents[:, None] * self._source
        if not _sweep(self._parts, np.ascontiguousarray(reference), solutions):
            raise NotConverged("A linear run grew faster than its steps could follow.")
        return solutions[0], solutions[1]

    def clamp(self, trajectory: np.ndarray) -> None:
        """Overwrite the variables that do not diffuse with their response to those that do."""
        if len(self.medium.diffusion) < len(self.medium.variables):
            _clamp(self._parts, trajectory)


@inner
def _right_side(weights: np.ndarray, past: np.ndarray, b: np.ndarray) -> None:
    """Add the part of a backward difference that is already known."""
    for j in range(_ORDER):
        for m in range(past.shape[1]):
            for i in range(past.shape[2]):
                b[m, i] += weights[j] * past[j, m, i]


@inner
def _copy(source: np.ndarray, target: np.ndarray, rows: int, nodes: int) -> None:
    for m in range(rows):
        for i in range(nodes):
            target[m, i] = source[m, i]


@inner
def _correct(parts: _Parts, n: int, window: np.ndarray, is_clamped: bool) -> bool:
    """The last state of a window, by one of Newton's steps from `u` on the backward difference."""
    kinetics, grid, factors, u, b, _ = parts
    weights = parts.weights[n]
    linearise(kinetics, grid, factors, u)
    for m in range(kinetics.variables):
        for i in range(len(grid.x)):
            b[m, i] = weights[_ORDER] * u[m, i] - factors.table[m, i]
    subtract_diffusion(grid, u, b)
    _right_side(weights, window, b)
    is_followed = factorise(kinetics, grid, factors, weights[_ORDER])
    solve(kinetics, grid, factors, b, is_clamped)
    for m in range(kinetics.variables):
        for i in range(len(grid.x)):
            window[_ORDER, m, i] = u[m, i] + b[m, i]
    return is_followed


@jit
def _sweep(parts: _Parts, reference: np.ndarray, solutions: np.ndarray) -> bool:
    """The forced solution comes in holding its source."""
    kinetics, grid, factors, u, b, weights = parts
    count = kinetics.variables
    nodes = len(grid.x)
    for n in range(len(weights)):
        free = solutions[0, n : n + _ORDER + 1]
        forced = solutions[1, n : n + _ORDER + 1]
        _copy(reference[n + _ORDER], u, count, nodes)
        if not _correct(parts, n, free, False):
            return False
        for m in range(count):
            for i in range(nodes):
                b[m, i] = -forced[_ORDER, m, i]
        _right_side(weights[n], forced, b)
        solve(kinetics, grid, factors, b, False)
        _copy(b, forced[_ORDER], count, nodes)
    return True


@jit
def _clamp(parts: _Parts, trajectory: np.ndarray) -> None:
    """Each step starts from the one before. That is exact for a gate, whose rate is linear in itself."""
    kinetics, grid, _, u, _, weights = parts
    for n in range(len(weights)):
        window = trajectory[n : n + _ORDER + 1]
        _copy(window[_ORDER - 1], u, kinetics.variables, len(grid.x))
        _copy(window[_ORDER], u, len(grid.diffusion), len(grid.x))
        _correct(parts, n, window, True)
