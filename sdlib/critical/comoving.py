"""The paper's Appendix B: a front with steps in its own frame, by operator splitting.

Each time step is a Galerkin step of reaction and diffusion, and then a Beam–Warming step of advection.
For the term +c ∂/∂ξ with c > 0, the upwind nodes are i + 1 and i + 2.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from ..ground.errors import Array, InputError, NoCriticalSolution, finite, frozen, instance, positive
from ..ground.jit import jit
from ..ground.kinetics import Kinetics, workspace
from ..ground.model import Model
from ..simulation.judge import OUTCOMES, PROGRESS, Outcome, judge
from ..simulation.mesh import Mesh, check_size
from ..simulation.methods import Galerkin
from ..simulation.scales import Medium
from ..simulation.schemes import Tridiagonal, galerkin_steps
from ..simulation.simulate import as_times, check_frames
from ..simulation.survey import survey
from ..simulation.uniform import Scheme
from .operator import decompose
from .results import CriticalSolution, label
from .steps import crossings, delta_terms


@dataclass(frozen=True, eq=False, repr=False)
class ComovingRun:
    """The history of a front, seen from the point where its voltage is pinned."""

    #: The nodes ξ.
    x: Array
    #: The time of each frame.
    t: Array
    #: For each variable, its values as [frame, node].
    u: Mapping[str, Array]
    #: The speed of the frame at each time.
    speed: Array
    #: S = ∫ u_t² dξ over all variables, from the change since the frame before; `nan` at the first.
    motion: Array
    #: "ignited", "failed" or "undecided".
    outcome: Outcome

    def __repr__(self) -> str:
        return f"<ComovingRun: {self.outcome}; speed {self.speed[-1]:.6g} at t = {self.t[-1]:.5g}>"


def window(medium: Medium, method: Galerkin) -> tuple[Mesh, float]:
    """A uniform grid with ξ = 0 as its middle node, and a stable time step."""
    dx, dt = method._stable_steps(medium)
    half = max(3, round((method.length or 6 * medium.scales.width) / dx))
    check_size(2 * half)
    if (speed := medium.evidence.speed) * dt > dx:
        raise InputError(
            f"dt = {dt:g} carries the front over a whole element in one step: use dt = {dx / speed / 2:.2g}."
        )
    return Mesh(dx * np.arange(-half, half + 1), 1), dt


@jit
def beam_warming(courant: float) -> tuple[float, float, float]:
    """The weights of a node and of the next two upwind."""
    return (1 - courant) * (2 - courant) / 2, courant * (2 - courant), courant * (courant - 1) / 2


@jit
def _ride(
    kinetics: Kinetics,
    diffusion: Array,
    matrices: Tridiagonal,
    dx: float,
    dt: float,
    no_charge: Array,
    u: Array,
    rates: Array,
    load: Array,
    pair: Array,
    nodes: int,
    rest: Array,
    pin: float,
    steps: int,
) -> tuple[float, float]:
    """Take steps, and return the distance moved and the last speed: NaN if the pin has been lost."""
    middle, moved, courant = nodes // 2, 0.0, 0.0
    for _ in range(steps):
        galerkin_steps(kinetics, diffusion, matrices, dx, dt, no_charge, u, rates, load, pair, nodes)
        # Beam–Warming reads the parabola through three nodes, so the pin is the root of a quadratic.
        excess = u[0, middle] - pin
        way = 1 if excess >= 0 else -1
        near, far = u[0, middle + way] - pin, u[0, middle + 2 * way] - pin
        slope, bend = (4 * near - 3 * excess - far) / 2, (excess - 2 * near + far) / 2
        courant = 2 * abs(excess) / (np.sqrt(slope**2 - 4 * bend * excess) - way * slope)
        if not 0 <= courant <= 2:
            return moved, np.nan
        own, first, second = beam_warming(courant)
        for k in range(len(rest)):
            v, shifted = u[k], load[k]
            if way > 0:  # ahead of the window the medium is at rest
                v[nodes] = v[nodes + 1] = rest[k]
                for i in range(nodes):
                    shifted[i] = own * v[i] + first * v[i + 1] + second * v[i + 2]
                shifted[nodes - 1] += shifted[nodes - 1] - v[nodes - 1]  # the last cell is half as wide
            else:
                for i in range(nodes):
                    shifted[i] = own * v[i] + first * v[max(i - 1, 0)] + second * v[max(i - 2, 0)]
            for i in range(nodes):
                v[i] = shifted[i]
        courant *= way
        moved += courant * dx
    return moved, courant * dx / dt


def comoving_run(
    model: Model,
    strength: float,
    extent: float,
    times: Iterable[float],
    *,
    pin: float = 0.0,
    method: Galerkin | None = None,
) -> ComovingRun:
    """Follow a front from a block of raised voltage, in a frame that keeps the voltage `pin` at ξ = 0.

    The run stops at the last of the `times`, or earlier if the front has dissipated so far that the pin
    is lost. The outcome is judged at the frames, so take one each time the front has moved about its width.

    Args:
        model: a medium of several variables that carries a front or pulse.
        strength: how far the voltage is raised above rest, on -2 extent < ξ < 0.
        extent: half the width of that block.
        times: when to take frames, in increasing order.
        pin: a voltage between rest and the top of the block, which the front passes once.
        method: the grid, on -length < ξ < length.
    """
    medium, scheme, frames = survey(model), method or Galerkin(), as_times(times)
    instance("method", scheme, Galerkin, "sd.Galerkin(dx=0.1, length=20)")
    scales = medium.scales
    if medium.obstacle or len(scales.rest) == 1:
        raise NoCriticalSolution(f"{model!r} has no moving critical solution to follow. Use simulate.")
    if frames is None or not scales.rest[0] < finite("pin", pin) < scales.rest[0] + positive("strength", strength):
        raise InputError(f"Give times, and a pin between the rest voltage {scales.rest[0]:g} and the top of the block.")
    mesh, dt = window(medium, scheme)
    dx, nodes, count = mesh.sizes[0], len(mesh.x), len(scales.rest)
    check_frames(len(frames), count * nodes)
    stepper, progress = Scheme(scales, dx, dt, scheme.theta, nodes), np.zeros(1, PROGRESS)
    u = workspace(model._compiled.slots.shape[1], nodes)
    u[:count] = scales.rest[:, None]
    # Each node takes the block's mean over its own cell, so that the block has the right area.
    u[0, :nodes] += strength * np.clip((positive("extent", extent) - abs(mesh.x + extent)) / dx + 0.5, 0, 1)
    fixed = (
        stepper.kinetics,
        stepper.diffusion,
        stepper.matrices,
        dx,
        dt,
        np.zeros(1),
        u,
        stepper.rates,
        stepper.load,
    )
    taken, place, speed, history = 0, 0.0, 0.0, []
    for time in frames:
        while taken < (goal := round(time / dt)) and not np.isnan(speed):
            steps = min(goal - taken, 2000)
            moved, speed = _ride(*fixed, stepper.pair, nodes, scales.rest, float(pin), steps)
            taken, place = taken + steps, place + moved
        if np.isnan(speed):
            break
        progress["t"] = taken * dt
        judge(medium.evidence, np.full(nodes, np.inf), mesh.x + place, mesh.weights, u, stepper.rates, progress)
        history.append((taken * dt, speed, u[:count, :nodes].copy()))
    outcome = OUTCOMES[progress["verdict"][0]]
    if not history:
        raise InputError("The pin was lost before the first frame: use a shorter dt, or an earlier time.")
    t, speeds, states = map(np.array, zip(*history, strict=True))
    with np.errstate(invalid="ignore"):  # two frames may fall on one step
        motion = np.append(np.nan, (np.diff(states, axis=0) ** 2).sum(axis=1) @ mesh.weights / np.diff(t) ** 2)
    return ComovingRun(
        frozen(mesh.x),
        frozen(t),
        label(model, states.swapaxes(0, 1)),
        frozen(speeds),
        frozen(motion),
        outcome,
    )


def linearised_step(critical: CriticalSolution, mesh: Mesh, dt: float, theta: float, adjoint: bool) -> Array:
    """One time step of the linearised or the adjoint equation, as a matrix on unknowns [variable, node]."""
    model, nodes, count, dx = critical.model, len(mesh.x), len(critical.u), mesh.sizes[0]
    # Gauss's rule on elements that are cut at the steps integrates the regular part of the Jacobian exactly.
    cuts = np.union1d(mesh.x, np.clip([crossing.x for crossing in crossings(critical)], mesh.x[0], mesh.x[-1]))
    points = (cuts[:-1, None] + np.diff(cuts)[:, None] * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))).ravel()
    weights, (owner, basis) = np.repeat(np.diff(cuts) / 2, 2), mesh.locate(points)
    hats = scipy.sparse.csr_array((basis.ravel(), (np.repeat(np.arange(len(points)), 2), mesh.index[owner].ravel())))

    def weak(factor: Array | float) -> scipy.sparse.sparray:
        return hats.T @ scipy.sparse.diags_array(weights * factor) @ hats

    difference = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(nodes - 1, nodes))
    diffusion = np.diag([model.diffusion.get(name, 0) for name in model.variables])
    operator = scipy.sparse.block_array(
        [[weak(slope) for slope in row] for row in model.jacobian(critical._on(points))]
    )
    operator = (
        operator + delta_terms(critical, mesh) - scipy.sparse.kron(diffusion, difference.T @ difference / dx)
    ).tocsc()
    advection = scipy.sparse.diags_array(
        beam_warming(critical.speed * dt / dx), offsets=[0, 1, 2], shape=(nodes, nodes)
    )
    advection = advection.tolil()
    advection[-1, -1] = 2 * advection[-1, -1] - 1  # the last cell is half as wide
    if adjoint:  # the medium flows the other way
        operator, advection = operator.T, advection[::-1, ::-1]
    mass = scipy.sparse.kron(scipy.sparse.eye_array(count), weak(1.0))
    own = scipy.sparse.block_diag(
        [operator[k * nodes : (k + 1) * nodes, k * nodes : (k + 1) * nodes] for k in range(count)]
    )
    # As in the paper, each variable's terms in itself are implicit, and the couplings explicit.
    reaction = np.eye(count * nodes) + decompose(mass - theta * dt * own).solve(dt * operator.toarray())
    return np.asarray(scipy.sparse.kron(scipy.sparse.eye_array(count), advection) @ reaction)
