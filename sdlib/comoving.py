"""The paper's Appendix B: a front in its own frame.

In the frame ξ = x - x_f(t), the equations are (81): u_t = D u_ξξ + c u_ξ + f(u). The speed c = x_f' is whatever keeps
the voltage at ξ = 0 pinned. A `Window` takes the seven steps of B.1, which are compiled, and are in
`sdengine/ingredients/window.py`. A run near the threshold lingers at the critical front, where S(t) dips, as in
Algorithm 1.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sdengine import Galerkin, InputError, Model, Outcome, Window, finite, for_theory, frozen, positive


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


@np.errstate(under="ignore")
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
    E_s = positive("strength", strength)
    x_s = positive("extent", extent)
    pin = finite("pin", pin)
    window = Window(for_theory(model), method or Galerkin())
    ξ = window.x
    if not window.rest[0] < pin < window.rest[0] + E_s:
        raise InputError(f"Give a pin between the rest voltage {window.rest[0]:g} and the top of the block.")

    # Each node takes the block's mean over its own cell, so that the block has the right area.
    start = np.outer(window.rest, np.ones(len(ξ)))
    start[0] += E_s * np.clip((x_s - abs(ξ + x_s)) / window.dx + 1 / 2, 0, 1)

    frames = list(window.follow(start, pin, times))
    if not frames:
        raise InputError(
            "The pin was lost before the first frame. If the front has died by then, give an earlier time. "
            "If not, use a shorter dt, or a pin lower on the front."
        )
    t, c, u = map(frozen, zip(*frames, strict=True))  # u is [frame, variable, node]

    with np.errstate(invalid="ignore"):  # two frames may fall on one step
        u_t = np.diff(u, axis=0) / np.diff(t)[:, None, None]
    S = np.append(np.nan, (u_t**2).sum(axis=1) @ window.weights)
    by_name = dict(zip(model.variables, u.swapaxes(0, 1), strict=True))
    return ComovingRun(frozen(ξ), t, by_name, c, frozen(S), window.outcome)
