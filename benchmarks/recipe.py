"""One warm threshold: the default solver against the paper's recipe on the paper's grid.

The recipe gets every help: a bracket from 0 to twice the answer, the same early exit as the default
solver, and for ZFK and FitzHugh–Nagumo a fused loop written for that model alone.
"""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from sdbook import reference

import sdlib as sd
from sdengine.solver.adaptive import AdaptiveCable
from sdengine.solver.resolution import Resolution
from sdengine.solver.uniform import UniformCable
from sdengine.stimulus.stimulus import Stimulus
from sdengine.stimulus.waveform import RECTANGLE
from sdengine.subject import survey_of

from .timing import bisect, head, row, seconds, timed, warm


@numba.njit(fastmath=True)
def _fused(state: np.ndarray, charges: np.ndarray, n: int, dx: float, dt: float, p: np.ndarray) -> None:
    """Explicit steps of ZFK (p = θ) or FitzHugh–Nagumo (p = β, γ, α), in one pass over the nodes."""
    u, new, v, r, level = state[0].copy(), np.empty_like(state[0]), state[-1], dt / dx**2, p[0]
    gamma, alpha = (p[1], p[2]) if len(p) > 1 else (0.0, 0.0)
    for charge in charges:
        u[n] = u[n - 2]
        first = u[0] + 2 * r * (u[1] - u[0]) + dt * u[0] * (u[0] - level) * (1 - u[0]) + 2 * charge / dx
        if len(p) == 1:
            for i in range(n - 1):
                c = u[i + 1]
                new[i + 1] = c + r * (u[i] - 2 * c + u[i + 2]) + dt * c * (c - level) * (1 - c)
        else:
            first -= dt * v[0]
            v[0] += dt * gamma * (alpha * u[0] - v[0])
            for i in range(n - 1):
                c, w = u[i + 1], v[i + 1]
                new[i + 1] = c + r * (u[i] - 2 * c + u[i + 2]) + dt * (c * (c - level) * (1 - c) - w)
                v[i + 1] = w + dt * gamma * (alpha * c - w)
        new[0] = first
        u, new = new, u
    state[0, :n] = u[:n]


class _FusedCable(UniformCable):
    def take_steps(self, charges: np.ndarray) -> None:
        _fused(self.progress.u, charges, self.grid.nodes, self.dx, self.dt, self.medium.parameters)


def _runner(
    model: sd.Model, duration: float, method: sd.Explicit | sd.Galerkin, work: list[float]
) -> Callable[[float], bool]:
    """Does a strength ignite? Each run appends its count of node steps to `work`."""
    found, kind = survey_of(model), _FusedCable if isinstance(method, sd.Explicit) else UniformCable
    cable = kind(found.scales, found.criteria, Stimulus(RECTANGLE, duration), method)

    def ignites(strength: float) -> bool:
        cable.start(strength)
        outcome = cable.decide()
        if outcome not in ("ignited", "failed"):
            raise RuntimeError(f"The baseline's run was {outcome}.")
        work.append(cable.clock["steps"] * len(cable.mesh.x))
        return bool(outcome == "ignited")

    return ignites


def _report(name: str, model: sd.Model, duration: float, exact: float, rtol: float, slow: float, *cells: str) -> None:
    fast, found = warm(lambda: sd.threshold(model, duration, rtol), 3 if name.startswith("I_Na") else 41)
    row(
        name,
        seconds(slow),
        *cells,
        seconds(fast),
        f"{abs(found.strength / exact - 1):.0e}",
        f"{slow / fast:,.0f}×",
    )


def _beeler_reuter() -> None:
    """Too slow to run: time 2000 steps, and scale by how long the bisection's runs must last."""
    model, exact, method = (
        sd.models.beeler_reuter(),
        reference.BEELER_REUTER[0.105][3],
        sd.Explicit(dx=0.03, length=30),
    )
    found, stimulus, lasted = survey_of(model), Stimulus(RECTANGLE, 3), []
    cable = AdaptiveCable(found.scales, found.criteria, stimulus, Resolution(5, 1, 1e-4), halvings=2)

    def ignites(strength: float) -> bool:
        cable.start(strength)
        outcome = cable.decide()
        # A failure is charged only until the cable went quiet, not for the wait that confirms it.
        lasted.append(cable.t if outcome == "ignited" else cable.evidence["last_active"].max())
        return outcome == "ignited"

    bisect(ignites, 2.1 * exact, 1e-3)
    grid = UniformCable(found.scales, found.criteria, stimulus, method)
    grid.start(exact)
    step = warm(lambda: grid.take_steps(np.zeros(2000)), 5)[0] / 2000
    slow = step * sum(lasted) / grid.dt
    cost = f"{1e9 * step / len(grid.mesh.x):.2g}"
    _report("Beeler–Reuter, t_s = 3 (recipe scaled up)", model, 3, exact, 1e-5, slow, cost, "not run")


def main() -> None:
    head("Case", "Recipe", "ns per node and step", "Its error", "sdlib", "Its error", "Ratio")
    cases: list[tuple[str, sd.Model, float, dict[float, float], float, sd.Explicit | sd.Galerkin]] = [
        ("ZFK θ = 0.05", sd.models.zfk(), 0.6, reference.ZFK[0.05], 1e-5, sd.Explicit(dx=0.03, length=100)),
        (
            "FitzHugh–Nagumo β = 0.05",
            sd.models.fhn(),
            3,
            reference.FHN[0.05],
            1e-5,
            sd.Explicit(dx=0.03, length=60),
        ),
        (
            "McKean a = 0.4",
            sd.models.mckean(),
            0.6,
            reference.MCKEAN[0.4],
            5e-4,
            sd.Galerkin(dx=0.03, length=10),
        ),
        ("I_Na τ = 8", sd.models.ina(8, 9 / 11), 3, reference.INA[8, 9 / 11], 5e-4, sd.Galerkin(dx=0.05)),
    ]
    for name, model, duration, table, rtol, method in cases:
        exact = table[duration]
        _runner(model, duration, method, [])(exact / 10)  # compile
        work: list[float] = []
        # Not twice exactly, or the first midpoint would be the answer.
        slow, found = timed(partial(bisect, _runner(model, duration, method, work), 2.1 * exact, 1e-5))
        cells = f"{1e9 * slow / sum(work):.2g}", f"{abs(found / exact - 1):.0e}"
        _report(f"{name}, t_s = {duration}", model, duration, exact, rtol, slow, *cells)
    _beeler_reuter()
