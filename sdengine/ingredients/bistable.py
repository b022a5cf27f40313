"""The kinetics of a medium of one variable, as a plain function."""

import math

import numpy as np
import scipy

from ..errors import NoCriticalSolution, NoThreshold
from ..solver.scales import Numbers
from ..subject import require_upwards, survey_of
from ..typed.model import Model

_QUADRATURE = {"epsabs": 0, "epsrel": 1e-10, "limit": 200}  # relative, for any units; with room to bisect at a step
_POINTS = 20_000  # at which the sign of f is looked at: as finely as the survey does
_NEAR = 1e-3  # of the first unstable level, where those points begin


class Bistable:
    """u_t = D u_xx + f(u), with u measured from rest. One that fires downwards is refused, or `mirrored` if allowed."""

    def __init__(self, model: Model, mirrored: bool = False) -> None:
        found = survey_of(model)
        found.require_wave(NoThreshold if mirrored else NoCriticalSolution)
        if not mirrored:
            require_upwards(model)
        self._scales = found.scales
        self.D = float(found.medium.diffusion[0])
        #: The value of u in the excited state.
        self.excited = found.scales.height
        #: f'(u).
        self.slope = found.scales.excess_slope

    def f(self, u: Numbers) -> np.ndarray:
        return self._scales.excess_rate([self._scales.voltage_at(u)])

    def integral(self, low: float, high: float) -> float:
        """∫ f du."""
        jumps = self._scales.excess(self._scales.medium.kinetics.levels)
        return scipy.integrate.quad(self.f, low, high, points=jumps[(low < jumps) & (jumps < high)], **_QUADRATURE)[0]

    def zeros(self) -> list[float]:
        """Where f changes sign, between rest and the excited state."""
        kick = self._scales.kick
        u = np.geomspace(_NEAR * kick, self.excited, _POINTS, endpoint=False)
        return [
            scipy.optimize.bisect(lambda x: (self.f(x) > 0) - 0.5, u[i], u[i + 1], xtol=math.ulp(kick))
            for i in np.flatnonzero(np.diff(self.f(u) > 0))
        ]
