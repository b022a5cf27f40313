"""Edge tracking: staying on the boundary between ignition and failure, which leads to the critical solution."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..ignition import Outcome
from ..solver.adaptive import AdaptiveCable
from ..solver.mesh import Mesh
from ..solver.resolution import Resolution
from ..survey.findings import Survey
from ..survey.launch import no_stimulus, plateau

_RESOLUTION = Resolution(5, 1, 3e-4)  # the result is only a guess for Newton's method
_ROUNDS = 80  # each lasts a few times 1/λ1, which leaves slow stable modes time to decay
_HALVINGS, _PARTED = 10, 0.03  # a round brings the pair 1000 times closer, and ends when they differ by this share
_SPARE = 0.5  # of the pair's distance, searched on either side, in case errors have moved the boundary off them
_FIRST_LOOK, _LOOK = 1 / 4, 1 / 6  # of the rise time, and of the time so far: before the gap has grown much


class EdgeState(NamedTuple):
    """A state on the boundary, with where its peak and front are and how fast the front moves."""

    mesh: Mesh
    state: np.ndarray
    peak: float
    front: float
    speed: float


def track_edge(found: Survey) -> Iterator[EdgeState]:
    """Bisect between a state that fails and one that ignites, run both until they part, and repeat."""
    scales = dataclasses.replace(found.scales, fade=np.inf)
    probe, *pair = (AdaptiveCable(scales, found.criteria, no_stimulus(scales), _RESOLUTION) for _ in range(3))
    for cable in pair:
        cable.start(0.0)
    pair[1].u += plateau(scales, pair[1].mesh.x)
    low, high = 0.0, 1.0
    for _ in range(_ROUNDS):
        longer = max(pair, key=lambda cable: cable.extension)
        extension, mesh = longer.extension, longer.mesh
        weak, strong = (cable.mesh.interpolate(cable.u, mesh.x) for cable in pair)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            probe.start(0.0)
            probe.place(extension, mesh, weak + middle * (strong - weak))
            # An undecided run is as good as on the boundary, and Newton's method checks whatever comes of it.
            low, high = (middle, high) if probe.decide() == Outcome.FAILED else (low, middle)
        for cable, share in zip(pair, (low, high), strict=True):
            cable.start(0.0)
            cable.place(extension, mesh, weak + share * (strong - weak))
        speed = _run_until_parted(*pair)
        if speed is None:
            return
        mesh, state = pair[0].mesh, pair[0].u.copy()
        yield EdgeState(mesh, state, mesh.x[state[0].argmax()], pair[0].evidence["front"], speed)
        low, high = -_SPARE, 1 + _SPARE


def _run_until_parted(weak: AdaptiveCable, strong: AdaptiveCable) -> float | None:
    """The front's latest speed, or None if the pair has fallen off the boundary together."""
    scales, time, track = weak.scales, 0.0, []
    while weak.outcome == strong.outcome == Outcome.UNDECIDED and time < weak.time_limit:
        time += max(_FIRST_LOOK * scales.rise, _LOOK * time)
        for cable in (weak, strong):
            cable.run_to(time)
        track.append((time, weak.evidence["front"]))
        gap = abs(strong.mesh.interpolate(strong.u[0], weak.mesh.x) - weak.u[0]).max()
        if gap > _PARTED * max(scales.kick, weak.u[0].max() - scales.medium.rest[0]) and len(track) > 1:
            (t0, x0), (t1, x1) = track[len(track) // 2 - 1], track[-1]
            return (x1 - x0) / (t1 - t0)
    return None
