"""What stands in for each live figure in print and with scripts off. Each shows what the text beside it describes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

import sdlib as sd

from ..figures import BLUE, RED, panels, zero_line

_AHEAD = 1.4  # the fibre that is shown, over the distance that the wave has run
_TRIALS = (0.7, 1.4)  # times the threshold, for the marks on either side of the curve
_EXCITED = -30  # mV, about half way up a node's action potential


def curve_still(
    wave: sd.Run, curves: Sequence[sd.Curve], rheobase: float, chronaxie: float, quantity: str
) -> tuple[Figure, str]:
    """A wave, over the true curve, which is the first, and the theories'."""
    fibre, plane = panels(1, 2, height_ratios=[1, 2.2])
    voltage = next(iter(wave.u.values()))
    fibre.plot(wave.x, voltage[:-1].T, color=RED, linewidth=1, alpha=0.35)
    fibre.plot(wave.x, voltage[-1], color=RED)
    front = wave.x[voltage[-1] > (voltage.min() + voltage.max()) / 2].max()
    fibre.set(xlabel="distance from the electrode", ylabel=quantity.partition(" ")[0], xlim=(0, _AHEAD * front))

    truth, *theories = curves
    sd.plot_curves(truth, ax=plane, legend=False, marker="", label="true threshold")
    sd.plot_curves(*theories, ax=plane, legend=False)
    weak, strong = (factor * truth.strengths for factor in _TRIALS)
    plane.plot(truth.durations, strong, "o", color=RED, markersize=4, label="ignited")
    plane.plot(truth.durations, weak, "o", color=BLUE, markersize=4, fillstyle="none", label="failed")
    plane.axhline(rheobase, color="grey", linestyle=":", label=f"rheobase {rheobase:.2g}")
    plane.plot(chronaxie, 2 * rheobase, "ks", label=f"chronaxie {float(f'{chronaxie:.2g}'):g}")
    plane.figure.legend(loc="outside lower center", ncols=3, columnspacing=1)
    description = (
        "A wave runs along a fibre. Below it, currents that ignite lie above a curve that falls with the duration and "
        "levels off at the rheobase, and those that fail lie under it. The chronaxie and the theory are marked."
    )
    return plane.figure, description


def electrodes_still(x: np.ndarray, drive: np.ndarray, runs: Mapping[float, sd.Run]) -> tuple[Figure, str]:
    """The activating function for 1 mA, over the nodes that each of two currents excites."""
    field, *records = panels(1, 3, sharex=True)
    field.figure.set_figheight(5)
    field.bar(x, drive, 0.6 * (x[1] - x[0]), color="grey")
    field.set(title="the activating function for 1 mA", ylabel="mV", xlim=(x[0], x[-1]))
    zero_line(field)
    for ax, (current, run) in zip(records, runs.items(), strict=True):
        voltage = next(iter(run.u.values()))
        times, nodes = np.nonzero(voltage > _EXCITED)
        ax.plot(run.x[nodes], run.t[times], "_", color=RED, markersize=9)
        ax.set(title=f"the nodes that {current} mA excites", ylabel="time (ms)", ylim=(0, run.t[-1]))
    records[-1].set_xlabel("$x$ (cm)")
    description = (
        "The activating function has a tall positive bar at the cathode, and a deep negative one at the anode. "
        "A weak pulse sends a wave each way from the first. A stronger one stops the wave that meets the second."
    )
    return field.figure, description
