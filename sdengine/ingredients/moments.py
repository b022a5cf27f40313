"""A run of a bistable medium, moment by moment."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..critical.results import CriticalSolution, nucleus
from ..errors import InputError
from ..ignition import Outcome
from ..medium.mesh import Mesh
from ..simulation import started_cable
from ..solver.methods import Method, as_method
from ..stimulus.stimulus import Stimulus
from ..subject import require_upwards, survey_of
from ..typed.model import Model

_LOOK = 1 / 20  # between looks, of the time since the stimulus: some fifty looks a decade
_FIRST_LOOK = 1e-6  # of its duration, so that they can begin


class Moment(NamedTuple):
    """The middle of one step in time."""

    model: Model
    mesh: Mesh
    t: float
    u: np.ndarray
    u_t: np.ndarray

    def integral(self, values: np.ndarray) -> float:
        """Over the half line, of values at the nodes."""
        return values @ self.mesh.weights

    def as_nucleus(self) -> CriticalSolution:
        return nucleus(self.model, self.mesh, self.u[None])


def moments(model: Model, strength: float, duration: float, method: Method | str | None) -> Iterator[Moment]:
    """Those from the end of a rectangular stimulus until the outcome is known."""
    scheme = as_method(method)
    found = survey_of(model)
    found.require_wave(InputError)
    if not found.is_bistable:
        raise InputError(f"Shooting needs a bistable model of one variable, not {model!r}. Use critical_solution.")
    require_upwards(model)

    cable = started_cable(found, Stimulus(None, duration), strength, None, scheme)
    while cable.outcome == Outcome.UNDECIDED:
        t, mesh, u = cable.t, cable.mesh, cable.u[0].copy()
        # Looks are frequent at first, when a narrow nucleus may come and go.
        next_look = duration if t < duration else t + _LOOK * (t - duration) + _FIRST_LOOK * duration
        cable.advance(next_look, most_steps=1)
        if cable.t > cable.time_limit or cable.is_exhausted:
            return
        if t >= duration and cable.mesh is mesh and cable.t > t:
            yield Moment(model, mesh, (t + cable.t) / 2, (cable.u[0] + u) / 2, (cable.u[0] - u) / (cable.t - t))
