"""The default time stepper: Hairer and Wanner's RODAS, a stiffly accurate Rosenbrock method of order 4."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..compiler.jit import inner, jit
from ..compiler.kinetics import Kinetics, evaluate, switch, trial_rates
from ..ignition import Watch, judge
from ..stimulus.stimulus import Pieces
from .cable import RUNAWAY, Progress
from .cuts import add_tilts, share_slopes, share_steps
from .elimination import Factors, Grid, factorise, solve, subtract_diffusion

#: Why `advance` returned. OUTGROWN: the front has reached the end of the fine part of the mesh.
PAUSED, OUTGROWN, BROKE_DOWN = range(3)
#: The columns of its trace. The state takes up the rest.
TIME, FRONT, STATE = range(3)

# The usual step control: aim a little under the tolerance, and trust the estimate only over a moderate change.
_SAFETY = 0.9
_SAFETY_AFTER_REJECTION = 0.8
_MOST_GROWTH, _MOST_SHRINKAGE = 5.0, 0.1
_MOST_ROOM = 3.0  # an error under a hundredth says little of how much longer its step could have been
_MOST_REJECTIONS = 60  # in a row, which is enough to shrink any step to nothing
_STRAY = 0.1  # of a variable's size: more than a coarse mesh undershoots, so a run that goes further means to
_SHORTEST = 1e-15  # of the time: a shorter step is lost to rounding

# Stage s solves (1/(γ dt) - J) k_s = F(t + TIMES_s dt, u + Σ A_sj k_j) + Σ C_sj k_j / dt + SLOPES_s dt ∂F/∂t.
# The new state is the last stage's argument plus its k, and that k is the error estimate.
STAGES = 6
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
    """How steps are sized. The error in variable k is measured against sizes[k] + |u_k - rest[k]|."""

    rest: np.ndarray
    sizes: np.ndarray
    limits: np.ndarray  # [lower or upper, variable] of the kinetics' domain. It is empty if none is known.
    length: float  # errors are squared and integrated over the cable in these units
    restart: float  # the first step after a jump in the current
    outruns_clock: bool  # may steps be too short for the clock to count, if the kinetics are defined?
    tolerance: float  # at the electrode; it loosens as the front moves off, as far as `loosest`
    loosest: float
    coarsening_length: float
    horizon: float  # the mesh is fine up to here


class Stages(NamedTuple):
    """Working memory for one step."""

    k: np.ndarray
    state: np.ndarray
    rates: np.ndarray
    earlier: np.ndarray  # the earlier stages' part of a right-hand side
    confined: np.ndarray  # a state, brought back within the limits


class Layout(NamedTuple):
    """A medium and a stimulus on one mesh: all that a step needs, besides the run's own progress."""

    kinetics: Kinetics
    grid: Grid
    pieces: Pieces
    source: np.ndarray  # what a unit current adds to the rates, for the first so many variables and nodes
    control: Control
    factors: Factors
    stages: Stages


@inner
def _set_steps(kinetics: Kinetics, grid: Grid, u: np.ndarray) -> None:
    switch(kinetics, u, len(grid.x))
    if grid.is_linear:
        share_steps(kinetics, grid, u)


@inner
def linearise(kinetics: Kinetics, grid: Grid, factors: Factors, u: np.ndarray) -> None:
    """The kinetic rates at u, followed by their derivatives, into `factors`."""
    _set_steps(kinetics, grid, u)
    if grid.is_linear:
        share_slopes(kinetics, grid, u, factors.cuts)
    evaluate(kinetics, kinetics.jacobian, u, factors.table, len(grid.x))
    if grid.sigmoids.shape[1] > 1:
        add_tilts(kinetics, grid, factors)


@inner
def _confine(layout: Layout, u: np.ndarray) -> bool:
    """Fill `stages.confined`, if there are limits. Errors alone can take a variable below 0, where u^1.5 is NaN."""
    limits = layout.control.limits
    confined = layout.stages.confined
    if not len(limits):
        return False
    for m in range(layout.kinetics.variables):
        for i in range(u.shape[1]):
            nearest = min(max(u[m, i], limits[0, m]), limits[1, m])
            confined[m, i] = nearest if abs(nearest - u[m, i]) < _STRAY * layout.control.sizes[m] else u[m, i]
    return True


@inner
def _drive(pieces: Pieces, piece: int, t: float, dt: float, stage: int) -> float:
    """The current at unit strength, and its share of ∂F/∂t, for one stage."""
    start = pieces.edges[piece]
    length = pieces.edges[piece + 1] - start
    at_stage = (t + _TIMES[stage] * dt - start) / length
    at_start = (t - start) / length
    level = slope = 0.0
    for power in range(pieces.table.shape[1] - 1, 0, -1):
        level = (level + pieces.table[piece, power]) * at_stage
        slope = slope * at_start + power * pieces.table[piece, power]
    return pieces.table[piece, 0] + level + _SLOPES[stage] * dt * slope / length


@inner
def _combine(stages: Stages, u: np.ndarray, stage: int, dt: float) -> None:
    """A stage's state, and Σ C k / dt, in one pass over whole arrays. The later stages have weights of zero."""
    k = stages.k.flat
    start = u.flat
    state = stages.state.flat
    earlier = stages.earlier.flat
    size = uint64(u.size)
    for i in range(size):
        moved = start[i]
        pushed = 0.0
        for j in range(STAGES - 1):
            moved += _A[stage, j] * k[uint64(j) * size + i]
            pushed += _C[stage, j] * k[uint64(j) * size + i]
        state[i] = moved
        earlier[i] = pushed * (1 / dt)


@inner
def _attempt(layout: Layout, progress: Progress, dt: float) -> float:
    """One step from the run's state into `stages.state`. Returns its error."""
    kinetics, grid, pieces, source, control, factors, stages = layout
    u = progress.u
    clock = progress.clock[0]
    state = stages.state
    nodes = len(grid.x)
    if not factorise(kinetics, grid, factors, 1 / (_GAMMA * dt)):
        return np.inf
    for stage in range(STAGES):
        _combine(stages, u, stage, dt)
        if stage > 0:  # the first stage's rates came with the Jacobian
            confined = stages.confined if _confine(layout, state) else state
            if len(kinetics.levels):  # the call alone would cost a smooth model some per cent
                _set_steps(kinetics, grid, confined)
            trial_rates(kinetics, confined, stages.rates, nodes)
        k = stages.k[stage]
        rates = stages.rates if stage > 0 else factors.table
        for m in range(kinetics.variables):  # minus the right-hand side
            for i in range(nodes):
                k[m, i] = -rates[m, i] - stages.earlier[m, i]
        subtract_diffusion(grid, state, k)
        current = progress.strength * _drive(pieces, clock["piece"], clock["t"], dt, stage)
        for m in range(source.shape[0]):
            for i in range(source.shape[1]):
                k[m, i] -= current * source[m, i]
        solve(kinetics, grid, factors, k, False)
    error = 0.0
    last = stages.k[STAGES - 1]
    for m in range(kinetics.variables):
        for i in range(nodes):
            state[m, i] += last[m, i]
            size = control.sizes[m] + abs(u[m, i] - control.rest[m])
            error += grid.weights[i] * (last[m, i] / size) ** 2
    return np.sqrt(error / control.length)


@jit
def advance(layout: Layout, watch: Watch, progress: Progress, until: float, trace: np.ndarray) -> int:
    """Step until the time `until`, a new verdict, or a full `trace`, and say why it stopped.

    The trace gets a row for the present, and one for each step: the time, the front, and the first node's state.
    """
    control = layout.control
    edges = layout.pieces.edges
    u = progress.u
    clock = progress.clock[0]
    seen = progress.evidence[0]
    verdict = seen["verdict"]
    first_step = clock["steps"]
    rejections = 0
    while True:
        confined = layout.stages.confined if _confine(layout, u) else u
        linearise(layout.kinetics, layout.grid, layout.factors, confined)
        t = clock["t"]
        piece = clock["piece"]
        if t > seen["t"]:
            judge(watch, progress.evidence, t, u, layout.factors.table)
        row = clock["steps"] - first_step
        trace[row, TIME] = t
        trace[row, FRONT] = seen["front"]
        for m in range(layout.kinetics.variables):
            trace[row, STATE + m] = u[m, 0]
        if seen["verdict"] != verdict:
            return PAUSED
        if seen["front"] > control.horizon:
            return OUTGROWN
        if t >= until or row == len(trace) - 1:
            return PAUSED

        if t == edges[piece] and layout.pieces.jumps[piece]:
            clock["dt"] = min(clock["dt"], control.restart)
            clock["ideal"] = 0.0
        end = min(until, edges[piece + 1])
        lands = t + clock["dt"] >= end
        dt = end - t if lands else clock["dt"]
        error = _attempt(layout, progress, dt)
        # The tolerance loosens as the error of the thinning mesh does, by e² in each `coarsening_length`.
        # An error so far from the electrode can hardly move the threshold.
        error /= min(control.tolerance * np.exp(2 * seen["front"] / control.coarsening_length), control.loosest)

        if not error <= 1:
            # The error goes as dt⁴, but one that is too large may be off that law, so dt shrinks by the cube root.
            rejections += 1
            layout.stages.k[:] = 0  # lest a NaN meet a weight of zero
            shrinkage = _SAFETY_AFTER_REJECTION / error ** (1 / 3) if error < np.inf else 0.0
            clock["dt"] = dt * max(_MOST_SHRINKAGE, shrinkage)
            is_lost = clock["dt"] < _SHORTEST * t and (np.isnan(error) or not control.outruns_clock)
            if is_lost or rejections > _MOST_REJECTIONS:
                return BROKE_DOWN
            continue

        for m in range(layout.kinetics.variables):
            for i in range(len(layout.grid.x)):
                u[m, i] = layout.stages.state[m, i]
        if not abs(u[0, 0] - control.rest[0]) < RUNAWAY * control.sizes[0]:
            return BROKE_DOWN
        clock["t"] = end if lands else t + dt
        clock["steps"] += 1
        if clock["t"] == edges[piece + 1]:
            clock["piece"] += 1

        room = 1 / np.sqrt(np.sqrt(error))
        # Gustafsson's prediction: if the ideal step has shrunk, as it does before an upstroke, it will shrink again.
        shrinking = min(1.0, dt * room / clock["ideal"])
        growth = min(1.0 if rejections else _MOST_GROWTH, _SAFETY * room * shrinking)
        clock["ideal"] = dt * min(room, _MOST_ROOM)
        clock["dt"] = dt * growth
        rejections = 0
