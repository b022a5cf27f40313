"""Edge tracking: staying on the boundary between ignition and failure, which leads to the critical solution."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..ground.errors import Array
from ..simulation.adaptive import AdaptiveCable, Resolution
from ..simulation.judge import Outcome
from ..simulation.launch import blow, idle
from ..simulation.mesh import Mesh
from ..simulation.scales import Medium

_ROUNDS = 80
_HALVINGS = 10


class Glimpse(NamedTuple):
    """A state on the boundary, with where its peak and front are and how fast the front moves."""

    mesh: Mesh
    state: Array
    peak: float
    front: float
    speed: float


def track_edge(medium: Medium) -> Iterator[Glimpse]:
    """Bisect between a state that fails and one that ignites, run both until they part, and repeat."""
    scales = dataclasses.replace(medium.scales, fade=np.inf)
    probe, *pair = (AdaptiveCable(scales, medium.evidence, idle(scales), Resolution(5, 1, 3e-4)) for _ in range(3))
    for cable in pair:
        cable.start(0.0)
    pair[1].u[0] += blow(scales, pair[1].mesh.x)
    low, high = 0.0, 1.0
    for _ in range(_ROUNDS):
        longer = max(pair, key=lambda cable: cable.extension)
        extension, mesh = longer.extension, longer.mesh
        weak, strong = (cable.mesh.interpolate(cable.u, mesh.x) for cable in pair)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            probe.start(0.0)
            probe.place(extension, mesh, weak + middle * (strong - weak))
            low, high = (middle, high) if probe.decide() == Outcome.FAILED else (low, middle)
        for cable, share in zip(pair, (low, high), strict=True):
            cable.start(0.0)
            cable.place(extension, mesh, weak + share * (strong - weak))
        speed = _run_until_parted(*pair)
        if speed is None:
            return
        first = pair[0]
        yield Glimpse(first.mesh, first.u.copy(), first.mesh.x[first.u[0].argmax()], first.now["front"], speed)
        low, high = -0.5, 1.5  # in case the errors of the steps have moved the boundary off the pair


def _run_until_parted(weak: AdaptiveCable, strong: AdaptiveCable) -> float | None:
    """The front's latest speed, or None if the pair has fallen off the boundary together."""
    scales, time, track = weak.scales, 0.0, []
    while weak.outcome == strong.outcome == Outcome.UNDECIDED and time < weak.time_limit:
        time += max(scales.rise / 4, time / 6)
        for cable in (weak, strong):
            while cable.advance(time):
                pass
        track.append((time, weak.now["front"]))
        gap = abs(strong.mesh.interpolate(strong.u[0], weak.mesh.x) - weak.u[0]).max()
        if gap > 0.03 * max(scales.sizes[0], weak.u[0].max() - scales.rest[0]) and len(track) > 1:
            (t0, x0), (t1, x1) = track[len(track) // 2 - 1], track[-1]
            return (x1 - x0) / (t1 - t0)
    return None
