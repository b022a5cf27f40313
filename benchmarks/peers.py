"""Bisection over other people's solvers: SciPy's banded LSODA, and Myokit's cable, which needs a C compiler."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import myokit
import numpy as np
from scipy.integrate import solve_ivp
from sdbook import reference

import sdlib as sd

from .timing import bisect, head, row, seconds, timed, warm

BEELER_REUTER_FILE = Path(myokit.DIR_DATA) / "beeler-1977.mmt"
_ZFK_FILE = """[[model]]
c.u = 0
[c]
t = 0 bind time
pace = 0 bind pace
leak = 0 bind diffusion_current
dot(u) = u * (u - 0.05) * (1 - u) + pace - leak
    label membrane_potential
"""


def lsoda_ignites(strength: float, theta: float = 0.05, duration: float = 0.6, dx: float = 0.05) -> bool:
    """ZFK by central differences on a cable of length 50."""

    def rate(_: float, u: np.ndarray, current: float) -> np.ndarray:
        bend = np.diff(u, 2, prepend=u[1] + 2 * dx * current, append=u[-2])
        return bend / dx**2 + u * (u - theta) * (1 - u)

    def decided(_: float, u: np.ndarray, current: float) -> float:
        return (u[0] - theta) * (2.5 * theta - u[0]) if u[0] < 2.5 * theta or rate(0, u, 0)[0] > 0 else 1

    decided.terminal = True  # type: ignore[attr-defined]
    options = {"method": "LSODA", "lband": 1, "uband": 1, "rtol": 1e-6, "atol": 1e-9}
    u = solve_ivp(rate, (0, duration), np.zeros(round(50 / dx)), args=(strength,), **options).y[:, -1]
    return bool(
        u[0] > theta and solve_ivp(rate, (0, 1e4), u, args=(0,), events=decided, **options).y[0, -1] > 2 * theta
    )


class MyokitCable:
    """Cells of size dx coupled by D/dx², with the current I/dx into the first."""

    def __init__(self, cell: myokit.Model, gain: float, diffusion: float, dx: float, dt: float, length: float) -> None:
        self.simulation = myokit.Simulation1d(cell, ncells=round(length / dx))
        self.simulation.set_conductance(diffusion / dx**2)
        self.simulation.set_paced_cells(1)
        self.simulation.set_step_size(dt)
        self._level, self._count = 1 / (gain * dx), cell.count_states()

    def ignites(
        self, duration: float, look: float, verdict: Callable[[np.ndarray], bool | None], strength: float
    ) -> bool:
        """Run until `verdict` of the voltages, asked every `look`, is not None."""
        self.simulation.reset()
        self.simulation.set_protocol(myokit.pacing.blocktrain(1e9, duration, level=strength * self._level, limit=1))
        self.simulation.run(duration, log=myokit.LOG_NONE)
        for _ in range(10_000):
            if (answer := verdict(np.array(self.simulation.state()[:: self._count]))) is not None:
                return answer
            self.simulation.run(look, log=myokit.LOG_NONE)
        raise RuntimeError("Myokit's run stayed undecided.")


def beeler_reuter_ignites(dx: float) -> Callable[[float], bool]:
    """Myokit's Beeler–Reuter cable with D = 0.1, under a pulse of 1 ms. Its error is O(dx²)."""
    cell = myokit.load_model(str(BEELER_REUTER_FILE))
    rest = sd.load_model(BEELER_REUTER_FILE).rest
    cell.set_initial_values([rest[state.name()] for state in cell.states()])
    cable = MyokitCable(cell, -cell.get("stimulus.amplitude").eval(), 0.1, dx, 2.5 * dx**2, 3)

    def verdict(voltage: np.ndarray) -> bool | None:
        return True if voltage[len(voltage) // 2] > 0 else False if voltage.max() < -70 else None

    return partial(cable.ignites, 1, 0.5, verdict)


def _zfk_verdict(u: np.ndarray) -> bool | None:
    return True if u[len(u) // 10] > 0.1 else False if u.max() < 0.05 else None


def main() -> None:
    head("Case", "Peer", "Its time", "Its error", "sdlib", "Its error", "Ratio")
    exact = reference.ZFK[0.05][0.6]
    fast, ours = warm(lambda: sd.threshold(sd.models.zfk(), 0.6, 1e-5).strength, 41)
    cable = MyokitCable(myokit.parse_model(_ZFK_FILE), 1, 1, 0.05, 1e-3, 50)
    peers: dict[str, Callable[[float], bool]] = {
        "LSODA, dx = 0.05": lsoda_ignites,
        "Myokit, dx = 0.05": partial(cable.ignites, 0.6, 2, _zfk_verdict),
    }
    for name, ignites in peers.items():
        slow, found = timed(partial(bisect, ignites, 2.1 * exact, 1e-5))
        errors = [f"{abs(value / exact - 1):.0e}" for value in (found, ours)]
        row(
            "ZFK θ = 0.05, t_s = 0.6",
            name,
            seconds(slow),
            errors[0],
            seconds(fast),
            errors[1],
            f"{slow / fast:,.0f}×",
        )
    model = sd.load_model(BEELER_REUTER_FILE, diffusion=0.1, start="rest")
    fast, ours = warm(lambda: sd.threshold(model, 1).strength)
    runs = [timed(partial(bisect, beeler_reuter_ignites(dx), 2.1 * ours, 1e-4 * ours)) for dx in (0.04, 0.02, 0.01)]
    converged = runs[-1][1] + (runs[-1][1] - runs[-2][1]) / 3
    for dx, (slow, found) in zip((0.04, 0.02, 0.01), runs, strict=True):
        errors = [f"{abs(value / converged - 1):.0e}" for value in (found, ours)]
        case = "Beeler–Reuter file, t_s = 1"
        row(
            case,
            f"Myokit, dx = {dx}",
            seconds(slow),
            errors[0],
            seconds(fast),
            errors[1],
            f"{slow / fast:,.0f}×",
        )
