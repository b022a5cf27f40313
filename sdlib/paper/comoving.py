"""The paper's Appendix B: a front with steps in its own frame, by operator splitting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..compiler.jit import jit
from ..compiler.kinetics import workspace
from ..description.model import Model, for_theory, survey_of
from ..errors import InputError, NoCriticalSolution, finite, instance, positive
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
from ..values import by_name, frozen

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


@dataclass(frozen=True, eq=False, repr=False)
class ComovingRun:
    """The history of a front, seen from the point where its voltage is pinned."""

    #: The nodes ξ.
    x: np.ndarray
    #: The time of each frame.
    t: np.ndarray
    #: For each variable, its values as [frame, node].
    u: Mapping[str, np.ndarray]
    #: The speed of the frame at each time.
    speed: np.ndarray
    #: S = ∫ u_t² dξ over all variables, from the change since the frame before; `nan` at the first.
    motion: np.ndarray
    #: "ignited", "failed" or "undecided".
    outcome: Outcome

    def __repr__(self) -> str:
        return f"<ComovingRun: {self.outcome}; speed {self.speed[-1]:.6g} at t = {self.t[-1]:.5g}>"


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
    model = for_theory(model)
    found = survey_of(model)
    method = method or Galerkin()
    frames = as_times(times)
    instance("method", method, Galerkin, "sd.Galerkin(dx=0.1, length=20)")
    medium = found.medium
    rest = found.medium.rest
    pin = finite("pin", pin)
    if found.obstacle or medium.is_scalar or found.scales.fires_downwards:
        raise NoCriticalSolution(f"{model!r} has no moving critical solution to follow. Use simulate.")
    if not rest[0] < pin < rest[0] + positive("strength", strength):
        raise InputError(f"Give a pin between the rest voltage {rest[0]:g} and the top of the block.")

    mesh, dt = window(method, found.scales, found.criteria.speed)
    grid = uniform_grid(medium, mesh.sizes[0], dt, len(mesh.x))
    u = workspace(medium.kinetics.inputs, len(mesh.x))
    scheme = theta_scheme(medium, rest, grid, method.theta)
    state = u[: len(rest), : grid.nodes]
    check_frames(len(frames), state.size)
    state[:] = rest[:, None]
    # Each node takes the block's mean over its own cell, so that the block has the right area.
    depth_in_block = positive("extent", extent) - abs(mesh.x + extent)
    state[0] += strength * np.clip(depth_in_block / grid.dx + 1 / 2, 0, 1)

    taken = 0
    place = 0.0
    speed = 0.0
    evidence = np.zeros(1, EVIDENCE)
    history = []
    criteria = found.criteria.with_patience(patience_of(method))
    for time in frames:
        due = round(time / dt)
        while taken != due and not np.isnan(speed):
            batch = min(due - taken, _BATCH)
            moved, speed = comoving_steps(grid, scheme, u, rest, pin, batch)
            taken += batch
            place += moved
        if np.isnan(speed):
            break
        watch = Watch(criteria, mesh.x + place, mesh.weights, criteria.barrier(mesh.x))
        judge(watch, evidence, taken * dt, u, grid.rates)
        history.append((taken * dt, speed, state.copy()))
    if not history:
        raise InputError(
            "The pin was lost before the first frame. If the front has died by then, give an earlier time. "
            "If not, use a shorter dt, or a pin lower on the front."
        )

    t, speeds, states = map(frozen, zip(*history, strict=True))
    squared_changes = (np.diff(states, axis=0) ** 2).sum(axis=1) @ mesh.weights
    with np.errstate(invalid="ignore"):  # two frames may fall on one step
        motion = np.append(np.nan, squared_changes / np.diff(t) ** 2)
    named = by_name(model.variables, states.swapaxes(0, 1))
    return ComovingRun(frozen(mesh.x), t, named, speeds, frozen(motion), OUTCOMES[evidence["verdict"][0]])
