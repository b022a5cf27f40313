"""Launching a wave and timing it: in a medium of several variables, its speed is the mark of ignition."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..ground.errors import Array, InputError
from ..ground.waveform import RECTANGLE
from .adaptive import AdaptiveCable, Resolution, ladder, scouting
from .judge import Outcome
from .scales import Medium, Scales
from .stimulus import Stimulus

#: A launch is given up after this many updates of a value, which take some ten seconds.
_MOST_WORK = 1e8


def idle(scales: Scales) -> Stimulus:
    """A stimulus for runs at zero strength, which start from a state of their own."""
    return Stimulus(RECTANGLE, scales.rise)


def blow(scales: Scales, x: Array) -> Array:
    """A rise in voltage that is tall and wide enough to start a wave, if the medium can carry one."""
    return scales.height * (1 - np.tanh(x / scales.width - 5)) / 2


def time_the_wave(medium: Medium) -> Medium:
    """Add the stable wave's speed, shrinking the elements until the coarsest mesh gets it right."""
    fine, finer = ladder(1e-4, medium.stepped)[not medium.stepped :][:2]
    medium = _widened(medium)
    for _ in range(8):
        scales = medium.scales
        speed, settling = _launch(medium, fine)
        if settling == np.inf:
            break
        # Near the fold where the slow and fast waves meet, their speeds are close and the wave settles slowly.
        band = min(0.04, max(0.004, scales.width / settling))
        if speed == 0 and _launch(medium, finer)[0] == 0:
            return dataclasses.replace(medium, obstacle="a wave launched at full height dies out")
        if abs(_launch(medium, scouting(medium.stepped))[0] - speed) < band / 4 * speed:
            evidence = medium.evidence._replace(speed=speed, band=band, lap=max(2 * scales.width, settling / 8))
            return Medium(dataclasses.replace(scales, fade=settling), evidence, medium.stepped)
        smaller = dataclasses.replace(scales, element=scales.element / 1.5, span=int(np.ceil(scales.span * 1.5)))
        medium = dataclasses.replace(medium, scales=smaller)
    raise InputError(
        f"The speed of a wave in {medium.scales.model!r} does not settle, so ignition cannot be recognised. The wave "
        "may be unsteady, or blow up, or the medium may be at the very edge of carrying one: change its parameters."
    )


def _widened(medium: Medium, tries: int = 4) -> Medium:
    """The medium with wider scales if its front is far wider than a lone cell suggests, as a flame's is."""
    scales = medium.scales
    for cable in _flight(medium, scouting(medium.stepped)):
        if cable.extension > 4:
            voltage = cable.u[0]
            measured = np.ptp(voltage) / abs(np.diff(voltage) / np.diff(cable.mesh.x)).max()
            if tries and (factor := measured / scales.width / 3) > 2.5:
                wider = dataclasses.replace(scales, rise=scales.rise * factor**2, element=scales.element * factor)
                return _widened(dataclasses.replace(medium, scales=wider), tries - 1)
            break
    return medium


def _flight(medium: Medium, fineness: Resolution) -> Iterator[AdaptiveCable]:
    """The cable after each step from a blow, the last included."""
    scales = medium.scales
    cable = AdaptiveCable(scales, medium.evidence, idle(scales), fineness)
    cable.start(0.0)
    cable.u[0] += blow(scales, cable.mesh.x)
    going, work = True, 0
    while going and work < _MOST_WORK and cable.extension < 15:
        going = cable.advance(cable.time_limit, brief=True) and cable.outcome == Outcome.UNDECIDED
        work += cable.u.size
        yield cable


def _launch(medium: Medium, fineness: Resolution) -> tuple[float, float]:
    """The final speed of a wave from a blow, and the distance that it takes to settle.

    The speed is 0 if the wave dies and NaN if it is unknown. The distance is inf if it goes on changing.
    """
    width = medium.scales.width
    track: list[tuple[float, float]] = []
    marks: list[tuple[float, float]] = []
    for cable in _flight(medium, fineness):
        track.append((cable.now["front"], cable.now["t"]))
        if cable.extension > len(marks):
            marks.append(track[-1])
            x, t = np.array(marks).T
            speeds = np.diff(x) / np.diff(t)
            if len(speeds) > 1 and abs(speeds[-1] / speeds[-2] - 1) < min(3e-3, 0.3 * width / x[-1]):
                return speeds[-1], x[np.argmax(abs(speeds / speeds[-1] - 1) < 0.01)]
    if cable.outcome == Outcome.FAILED:
        return 0.0, width
    if cable.outcome == Outcome.UNDECIDED:  # a front that stands still may only be stuck on a coarse mesh
        return np.nan, width if cable.now["t"] >= cable.time_limit else np.inf
    # What blew up may be the wave's back. A front that had settled by then still has a speed.
    x, t = np.array(track).T
    if x[-1] > 12 * width:
        before, last = 0.15 * x[-1] / np.diff(np.interp(x[-1] * np.array([0.65, 0.8, 0.95]), x, t))
        if abs(last / before - 1) < 0.01:
            return last, 0.65 * x[-1]
    return np.nan, width
