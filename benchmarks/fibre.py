"""An unmyelinated fibre under a point electrode, against NEURON."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from sdbook import reference

import sdlib as sd

from .timing import bisect, head, row, seconds, timed, warm

PHI, DIAMETER, RESISTIVITY, DIFFUSION = 12, 1.0, 100.0, 0.00025  # µm, Ω cm, and so cm²/ms at 1 µF/cm²
DISTANCE, CONDUCTIVITY, DURATION = 0.01, 0.01, 0.1  # cm, S/cm and ms
LENGTH, WATCHED = 0.1, 0.05  # cm: of half the fibre, which is symmetric, and the place that only a wave reaches
LOOK = 0.1  # ms between looks for an early exit
#: (segments, time step in ms, the rtol asked of sdlib). Each grid has a quarter of the error of the one before.
GRIDS = ((100, 0.005, 3e-3), (200, 0.0025, 1e-3), (400, 0.00125, 3e-4), (800, 0.000625, 1e-4))


def neuron_ignites(segments: int, step: float) -> Callable[[float], bool]:
    """NEURON at its quickest: half the fibre, Crank–Nicolson, and the field as injected currents."""
    from neuron import h

    fibre = h.Section()
    fibre.L, fibre.diam, fibre.Ra, fibre.nseg = 1e4 * LENGTH, DIAMETER, RESISTIVITY, segments
    fibre.insert("hh")
    fibre.el_hh, fibre.ena, fibre.ek = -54.4, 50, -77
    h.celsius, h.usetable_hh, h.secondorder, h.dt = 6.3 + 10 * math.log(PHI, 3), 0, 2, step
    dx = LENGTH / segments
    outside = -1 / (4 * math.pi * CONDUCTIVITY * np.hypot(dx * (np.arange(-1, segments + 1) + 0.5), DISTANCE))
    nanofarads = 1e3 * math.pi * 1e-4 * DIAMETER * dx
    currents = nanofarads * DIFFUSION * np.diff(outside, 2) / dx**2  # nA for each mA
    clamps = [h.IClamp(segment) for segment in fibre]
    centre, watched, runner = fibre(0.5 / segments), fibre(WATCHED / LENGTH), h.ParallelContext()
    runner.set_maxstep(10)

    def ignites(strength: float) -> bool:
        for clamp, current in zip(clamps, currents, strict=True):
            clamp.dur, clamp.amp = DURATION, strength * current
        h.finitialize(-65)
        while True:
            runner.psolve(h.t + LOOK)
            if watched.v > -50:
                return True
            if h.t > 2 * DURATION and centre.v < -62 and max(segment.v for segment in fibre) < -62:
                return False

    return ignites


def main() -> None:
    head("NEURON's segments", "Its time", "Its error", "sdlib's rtol", "Its time", "Its error", "Ratio")
    exact, electrode = reference.BARE_FIBRE, sd.Electrode.point(DISTANCE, CONDUCTIVITY)
    fibre = sd.models.hodgkin_huxley(phi=PHI, diffusion=DIFFUSION)
    for segments, step, rtol in GRIDS:
        slow, theirs = timed(partial(bisect, neuron_ignites(segments, step), 2.1 * exact, rtol * exact / 3))
        fast, ours = warm(partial(sd.threshold, fibre, DURATION, rtol, electrode=electrode))
        errors = [f"{abs(value / exact - 1):.0e}" for value in (theirs, ours.strength)]
        row(segments, seconds(slow), errors[0], f"{rtol:g}", seconds(fast), errors[1], f"{slow / fast:.2g}×")
