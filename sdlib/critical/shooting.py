"""The paper's Algorithm 1: a run at the threshold passes close to the critical nucleus."""

from dataclasses import dataclass

import numpy as np

from ..ground.errors import Array, InputError, NotConverged, frozen, positive
from ..ground.model import Model
from ..ground.waveform import RECTANGLE
from ..simulation.judge import Outcome
from ..simulation.methods import Method, as_method
from ..simulation.simulate import display_cable
from ..simulation.stimulus import Stimulus
from .results import CriticalSolution, nucleus


@dataclass(frozen=True, eq=False, repr=False)
class Shot:
    """A near-threshold run, and the state at which it moved most slowly."""

    #: Times from the end of the stimulus until the outcome was known.
    t: Array
    #: S(t) = ∫ u_t² dx over the half line, for the voltage.
    motion: Array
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
    stimulus = Stimulus(RECTANGLE, positive("The duration", duration))
    cable = display_cable(model, stimulus, positive("The strength", strength), None, as_method(method))
    if cable.scales.barrier is None:
        raise InputError(
            f"Shooting needs a bistable model of one variable, and {model!r} is not. Use critical_solution."
        )
    times, motion, best = [], [], (cable.mesh, cable.u)
    while cable.outcome == Outcome.UNDECIDED:
        start, mesh, before = cable.now["t"], cable.mesh, cable.u.copy()
        # Looks are frequent at first, when a narrow nucleus may come and go.
        cable.advance(duration if start < duration else start + (start - duration) / 20 + 1e-6 * duration, brief=True)
        if cable.now["t"] > cable.time_limit or cable.now["steps"] >= cable.step_limit:
            break
        if start >= duration and cable.mesh is mesh and cable.now["t"] > start:
            times.append((start + cable.now["t"]) / 2)
            motion.append(((cable.u[0] - before[0]) / (cable.now["t"] - start)) ** 2 @ mesh.weights)
            if motion[-1] == min(motion):
                best = mesh, (cable.u + before) / 2
    if not motion or min(motion) > min(motion[0], motion[-1]) / 2:
        raise NotConverged(f"The run never lingered: strength {strength:g} is too far from this method's threshold.")
    return Shot(frozen(times), frozen(motion), float(times[np.argmin(motion)]), nucleus(model, *best))
