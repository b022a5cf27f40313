"""The paper's Algorithm 1: a run at the threshold passes close to the critical nucleus."""

from dataclasses import dataclass

import numpy as np

from ..critical.results import CriticalSolution, nucleus
from ..critical.solution import require_upwards
from ..description.model import Model, for_theory, survey_of
from ..errors import InputError, NotConverged, positive
from ..simulation import Snapshot, motion_while_open, started_cable
from ..solver.cable import Cable
from ..solver.methods import Method, as_method
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import RECTANGLE
from ..values import frozen

_DIP = 1 / 2  # S must dip to this share of its values at both ends; near the threshold it dips by many decades
_NO_DIP = "The run never lingered, so it is far from the threshold. Find that with threshold, and the same method=."


def shoot(cable: Cable) -> tuple[list[float], list[float], Snapshot]:
    """Algorithm 1. The times, S(t) at each, and the state that moved most slowly."""
    t = []
    S = []
    # 1. Solve for u(x, t), on a cable that has the threshold stimulus.
    for now, u_t in motion_while_open(cable):
        # 2. S(t) = ∫ u_t² dx.
        t.append(now.t)
        S.append(u_t[0] ** 2 @ now.mesh.weights)
        # 3. Find the time at which S is least.
        if S[-1] == min(S):
            slowest = now
    if not S or min(S) > _DIP * min(S[0], S[-1]):
        raise NotConverged(_NO_DIP)
    # 4. The state at that time is the nucleus.
    return t, S, slowest


@dataclass(frozen=True, eq=False, repr=False)
class Shot:
    """A near-threshold run, and the state at which it moved most slowly."""

    #: Times from the end of the stimulus until the outcome was known.
    t: np.ndarray
    #: S(t) = ∫ u_t² dx over the half line, for the voltage.
    motion: np.ndarray
    #: The time at which S dips lowest.
    slowest: float
    #: The state then, as an estimate of the nucleus. It has not been verified to be one.
    critical: CriticalSolution

    def __repr__(self) -> str:
        return f"<Shot: S falls to {self.motion.min():.2e} at t = {self.slowest:.5g}>"


def shoot_nucleus(model: Model, strength: float, duration: float, *, method: Method | str | None = None) -> Shot:
    """Estimate a critical nucleus from one run at nearly the threshold strength.

    The minimum of S(t) is sought only while the outcome is open, since a run that fails is slower still
    when it has died away. The nearer `strength` is to the threshold of this same `method`, the better
    the estimate.

    Raises:
        NotConverged: S has no dip, so the run never lingered at a stationary state.
    """
    stimulus = Stimulus(RECTANGLE, duration)
    level = positive("The strength", strength)
    scheme = as_method(method)
    model = for_theory(model)
    found = survey_of(model)
    found.require_wave(InputError)
    if not found.is_bistable:
        raise InputError(f"Shooting needs a bistable model of one variable, not {model!r}. Use critical_solution.")
    require_upwards(model)

    cable = started_cable(found, stimulus, level, None, scheme)
    times, motion, slowest = shoot(cable)
    return Shot(frozen(times), frozen(motion), float(slowest.t), nucleus(model, slowest.mesh, slowest.u))
