"""The default time stepper: Hairer and Wanner's RODAS, a stiffly accurate Rosenbrock method of order 4."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..ground.errors import Array
from ..ground.jit import jit
from ..ground.kinetics import Kinetics, evaluate, switch
from .elimination import Factors, Grid, factorise, solve
from .judge import BLOWN_UP, OUTGROWN, RUNNING, Evidence, judge
from .stimulus import Pieces

# Stage s solves (1/(γ dt) - J) k_s = F(t + TIMES_s dt, u + Σ A_sj k_j) + Σ C_sj k_j / dt + SLOPES_s dt ∂F/∂t.
# The new state is the last stage's argument plus its k, and that k is the error estimate.
_GAMMA = 0.25
_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1])
_SLOPES = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])
_A = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1],
    ]
)
_C = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)


class Control(NamedTuple):
    """How steps are sized. The error in variable k is measured against scales[k] + |u_k - rest[k]|."""

    rest: Array
    scales: Array
    length: float  # errors are squared and integrated over the cable in these units
    time: float  # the fastest natural time scale, for the first step after a jump
    tolerance: float  # at the electrode; it loosens as the front moves off, as far as `loosest`
    loosest: float
    fade: float
    horizon: float  # the mesh is fine up to here
    cut: bool  # integrate steps within elements, which must be linear


class Stages(NamedTuple):
    """Working memory for one step."""

    k: Array
    state: Array
    rates: Array


@jit
def share_steps(kinetics: Kinetics, grid: Grid, u: Array, cuts: Array, slopes: bool) -> None:
    """Correct each node's share of a step to ∫ φ_i H(V - level) dx / ∫ φ_i dx, exactly for linear V."""
    for step in range(len(kinetics.levels)):
        row, level = len(kinetics.slots) + step, kinetics.levels[step]
        if slopes:
            for j in range(3):
                for i in range(len(grid.x)):
                    cuts[step, j, i] = 0
        for i in range(len(grid.x) - 1):
            if (u[0, i] > level) == (u[0, i + 1] > level):
                continue
            on, off = (i, i + 1) if u[0, i] > level else (i + 1, i)
            size, drop = grid.x[i + 1] - grid.x[i], u[0, on] - u[0, off]
            z = (u[0, on] - level) / drop  # the part of the element that is above
            u[row, on] -= size * (1 - z) ** 2 / 2 / grid.weights[on]
            u[row, off] += size * z**2 / 2 / grid.weights[off]
            if slopes:
                for node, hat in ((on, 1 - z), (off, z)):
                    cuts[step, 1 + on - node, node] += size * hat * (1 - z) / drop / grid.weights[node]
                    cuts[step, 1 + off - node, node] += size * hat * z / drop / grid.weights[node]


@jit
def _react(kinetics: Kinetics, grid: Grid, cut: bool, cuts: Array, u: Array, out: Array, slopes: bool) -> None:
    """The kinetic rates at u, followed by their derivatives if `slopes`."""
    switch(kinetics, u, len(grid.x))
    if cut:
        share_steps(kinetics, grid, u, cuts, slopes)
    program = kinetics.jacobian if slopes else kinetics.rates
    evaluate(kinetics, program, u, out, len(kinetics.slots) + slopes * kinetics.entries, len(grid.x))


@jit
def _drive(pieces: Pieces, piece: int, t: float, dt: float, stage: int) -> float:
    """The current at unit strength, and its share of ∂F/∂t, for one stage."""
    start, length = pieces.edges[piece], pieces.edges[piece + 1] - pieces.edges[piece]
    at_stage, at_start = (t + _TIMES[stage] * dt - start) / length, (t - start) / length
    level = slope = 0.0
    for power in range(pieces.table.shape[1] - 1, 0, -1):
        level = (level + pieces.table[piece, power]) * at_stage
        slope = slope * at_start + power * pieces.table[piece, power]
    return pieces.table[piece, 0] + level + _SLOPES[stage] * dt * slope / length


@jit
def _right_side(grid: Grid, stages: Stages, rates: Array, count: int, stage: int, dt: float) -> None:
    """Minus the right-hand side of a stage, without the current, into k[stage]."""
    k, u, nodes = stages.k[stage], stages.state, len(grid.x)
    p = uint64(grid.laplacian.shape[1] // 2)
    for m in range(count):
        for i in range(nodes):
            k[m, i] = -rates[m, i]
        for j in range(stage):
            weight = _C[stage, j] / dt
            for i in range(nodes):
                k[m, i] -= weight * stages.k[j, m, i]
    for m in range(len(grid.diffusion)):
        for i in range(uint64(nodes)):
            total = 0.0
            for j in range(grid.first[i], grid.last[i]):
                total += grid.laplacian[i, p + j - i] * (u[m, j] - u[m, i])
            k[m, i] -= grid.diffusion[m] * total


@jit
def _attempt(
    kinetics: Kinetics,
    grid: Grid,
    control: Control,
    factors: Factors,
    stages: Stages,
    pieces: Pieces,
    u: Array,
    strength: float,
    piece: int,
    t: float,
    dt: float,
) -> float:
    """One step from u into stages.state. Returns its error."""
    count, nodes, state = len(kinetics.slots), len(grid.x), stages.state
    if not factorise(kinetics, grid, factors, 1 / (_GAMMA * dt)):
        return np.inf
    for stage in range(6):
        for m in range(count):
            for i in range(nodes):
                state[m, i] = u[m, i]
            for j in range(stage):
                weight = _A[stage, j]
                for i in range(nodes):
                    state[m, i] += weight * stages.k[j, m, i]
        if stage > 0:
            _react(kinetics, grid, control.cut, factors.cuts, state, stages.rates, stage < 0)
        _right_side(grid, stages, stages.rates if stage > 0 else factors.table, count, stage, dt)
        stages.k[stage, 0, 0] -= strength * _drive(pieces, piece, t, dt, stage) / grid.weights[0]
        solve(kinetics, grid, factors, stages.k[stage])
    error = 0.0
    for m in range(count):
        for i in range(nodes):
            state[m, i] += stages.k[5, m, i]
            scale = control.scales[m] + abs(u[m, i] - control.rest[m])
            error += grid.weights[i] * (stages.k[5, m, i] / scale) ** 2
    return np.sqrt(error / control.length)


@jit
def advance(
    kinetics: Kinetics,
    grid: Grid,
    control: Control,
    factors: Factors,
    stages: Stages,
    pieces: Pieces,
    evidence: Evidence,
    barrier: Array,
    u: Array,
    progress: Array,
    strength: float,
    until: float,
    most_steps: int,
) -> int:
    """Step until the time `until`, a new verdict, or `most_steps` accepted steps, and say why it stopped."""
    now = progress[0]
    verdict, rejected, last_step = now.verdict, 0, now.steps + most_steps
    while True:
        _react(kinetics, grid, control.cut, factors.cuts, u, factors.table, last_step >= 0)
        if now.t > now.judged:
            judge(evidence, barrier, grid.x, grid.weights, u, factors.table, progress)
        if now.verdict != verdict:
            return int(now.verdict)
        if now.front > control.horizon:
            return OUTGROWN
        if now.t >= until or now.steps >= last_step:
            return RUNNING
        piece = int(now.piece)
        if now.t == pieces.edges[piece] and pieces.jumps[piece] < np.inf:
            now.dt = min(now.dt, np.sqrt(control.tolerance) * min(pieces.jumps[piece], control.time))
        end = min(until, pieces.edges[piece + 1])
        lands = now.t + 1.05 * now.dt >= end
        dt = end - now.t if lands else now.dt
        error = _attempt(kinetics, grid, control, factors, stages, pieces, u, strength, piece, now.t, dt)
        error /= min(control.tolerance * np.exp(2 * now.front / control.fade), control.loosest)
        if not error <= 1:
            rejected += 1
            now.dt = dt * (max(0.1, 0.8 / error ** (1 / 3)) if error < np.inf else 0.1)
            if rejected > 60 or now.dt < 1e-15 * now.t:
                return BLOWN_UP
            continue
        for m in range(len(kinetics.slots)):
            for i in range(len(grid.x)):
                u[m, i] = stages.state[m, i]
        if not abs(u[0, 0] - control.rest[0]) < 1e15 * control.scales[0]:
            return BLOWN_UP
        now.t, now.steps = end if lands else now.t + dt, now.steps + 1
        now.piece += now.t == pieces.edges[piece + 1]
        growth = min(1.0 if rejected else 5.0, 0.9 / np.sqrt(np.sqrt(error)))
        now.dt, rejected = max(dt * growth, now.dt if lands and growth > 1 else 0.0), 0
