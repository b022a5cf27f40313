"""The paper's Algorithm 1: a run at the threshold passes close to the critical nucleus."""

from dataclasses import dataclass

import numpy as np

from sdengine import (
    Adaptive,
    CriticalSolution,
    Explicit,
    Galerkin,
    Model,
    NotConverged,
    for_theory,
    frozen,
    moments,
    positive,
)

Method = Adaptive | Explicit | Galerkin | str | None

_DIP = 1 / 2  # S must dip to this share of its values at both ends; near the threshold it dips by many decades
_NO_DIP = "The run never lingered, so it is far from the threshold. Find that with threshold, and the same method=."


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


def shoot(model: Model, I_s: float, t_s: float, method: Method = None) -> Shot:
    """Algorithm 1. I_s should be the threshold for the duration t_s."""
    t = []
    S = []
    # 1. Solve for u(x, t), from the end of the stimulus until the outcome is known.
    for now in moments(model, I_s, t_s, method):
        # 2. S(t) = ∫ u_t² dx.
        t.append(now.t)
        S.append(now.integral(now.u_t**2))
        # 3. Find the time at which S is least.
        if S[-1] == min(S):
            slowest = now
    if not S or min(S) > _DIP * min(S[0], S[-1]):
        raise NotConverged(_NO_DIP)
    # 4. The state at that time is the nucleus.
    return Shot(frozen(t), frozen(S), float(slowest.t), slowest.as_nucleus())


@np.errstate(under="ignore")
def shoot_nucleus(model: Model, strength: float, duration: float, *, method: Method = None) -> Shot:
    """Estimate a critical nucleus from one run at nearly the threshold strength.

    The minimum of S(t) is sought only while the outcome is open, since a run that fails is slower still
    when it has died away. The nearer `strength` is to the threshold of this same `method`, the better
    the estimate.

    Raises:
        NotConverged: S has no dip, so the run never lingered at a stationary state.
    """
    I_s = positive("The strength", strength)
    t_s = positive("The duration", duration)
    return shoot(for_theory(model), I_s, t_s, method)
