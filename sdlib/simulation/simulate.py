"""One run, with its history."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import frozen
from ..description.model import Model, geometry_of, survey_of
from ..errors import finite
from ..ignition import Outcome
from ..solver.methods import Method, as_method
from ..stimulus.electrode import Electrode, shape_of
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import Waveform
from .film import as_times, frames_at, frames_until_plain, started_cable


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The history of one stimulus."""

    #: The nodes, or their radii, which need not be evenly spaced.
    x: np.ndarray
    #: Quadrature weights: `u[name] @ weights` integrates over the cable, with the weight r^(n-1) in n dimensions.
    weights: np.ndarray
    #: The time of each frame.
    t: np.ndarray
    #: For each variable, its values as [frame, node].
    u: Mapping[str, np.ndarray]
    #: "ignited", "failed", "undecided" or "blown up".
    outcome: Outcome
    #: The medium's geometry, as in `Model.with_geometry`.
    dimensions: int = 1
    spacing: float | None = None

    def __repr__(self) -> str:
        return f"<Run: {self.outcome}; {len(self.t)} frames to t = {self.t[-1]:.4g} on {len(self.x)} nodes>"


def simulate(
    model: Model,
    strength: float,
    duration: float,
    *,
    times: Iterable[float] | None = None,
    rtol: float | None = None,
    waveform: Waveform | None = None,
    method: Method | str | None = None,
    electrode: Electrode | None = None,
) -> Run:
    """Stimulate the cable from `model.start` and record what happens.

    Args:
        model: the medium. It need not be excitable.
        strength: the current, which by default is -D u_x at x = 0. It may be negative.
        duration: how long the stimulus lasts.
        times: when to take frames, in increasing order. The run then ends at the last, and is
            "undecided" if the evidence is not in by then. A fixed grid takes the first step at or after
            each. Default: the solver's own steps, until the outcome is plain to see.
        rtol: roughly how near to the threshold the outcome can be trusted. Default: as for `threshold`.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        method: as for `threshold`.
        electrode: as for `threshold`.

    >>> import sdlib as sd
    >>> [str(sd.simulate(sd.models.zfk(), strength, 0.6).outcome) for strength in (0.54, 0.56)]
    ['failed', 'ignited']
    """
    geometry = geometry_of(model)
    shape, level = shape_of(electrode, geometry), finite("The strength", strength)
    scheme = as_method(method, shape, geometry)
    stimulus = Stimulus(waveform, duration, sign=-1 if level < 0 else 1, shape=shape)
    moments = None if times is None else as_times(times)
    found = survey_of(model)
    found = next(iter(found.facing(stimulus)), found)
    cable = started_cable(found, stimulus, abs(level), rtol, scheme)
    frames = frames_until_plain(cable, found.is_bistable) if moments is None else frames_at(cable, moments)
    mesh, states = cable.mesh, np.empty((len(cable.u), len(frames), len(cable.mesh.x)))
    for i, frame in enumerate(frames):
        states[:, i] = frame.u if frame.mesh is mesh else frame.mesh.interpolate(frame.u, mesh.x)
    states.flags.writeable = False  # in place, since a copy may be large
    u = dict(zip(model.variables, states, strict=True))
    x, t = frozen(shape.surface + mesh.x), frozen([frame.t for frame in frames])
    return Run(x, frozen(mesh.weights), t, u, cable.outcome, geometry.dimensions, geometry.spacing or None)
