"""An unmyelinated fibre under a point electrode, against NEURON."""

import math
import os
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
#: (segments, time step in ms). Its errors in space and in time are both of second order.
GRIDS = ((50, 0.01), (100, 0.005), (200, 0.0025), (400, 0.00125))
RTOLS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)  # sdlib is given the loosest that matches NEURON's error
EXACTLY = 1e-6  # a bisection that is not timed, to find a grid's own error


def neuron_ignites(segments: int, step: float) -> Callable[[float], bool]:
    """NEURON at its quickest: half the fibre, Crank–Nicolson, and the field as injected currents."""
    os.environ["NEURON_MODULE_OPTIONS"] = "-nogui"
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
    jobs = {rtol: partial(sd.threshold, fibre, DURATION, rtol, electrode=electrode) for rtol in RTOLS}
    errors = {rtol: abs(job().strength / exact - 1) for rtol, job in jobs.items()}
    for segments, step in GRIDS:
        ignites = neuron_ignites(segments, step)
        error = abs(bisect(ignites, 2.1 * exact, EXACTLY * exact) / exact - 1)
        slow, _ = timed(partial(bisect, ignites, 2.1 * exact, error * exact), repeats=3)
        rtol = next((rtol for rtol in RTOLS if errors[rtol] <= error), RTOLS[-1])
        fast, _ = warm(jobs[rtol])
        ours = f"{rtol:g}", seconds(fast), f"{errors[rtol]:.0e}"
        row(segments, seconds(slow), f"{error:.0e}", *ours, f"{slow / fast:.1f}×")
