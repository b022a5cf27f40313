"""What stands in for each live figure in print and with scripts off. Each shows what the text beside it describes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import sdlib as sd

from ..figures import BLUE, RED, panels, zero_line

_AHEAD = 1.4  # the fibre that is shown, over the distance that the wave has run
_TRIALS = (0.7, 1.4)  # times the threshold, for the marks on either side of the curve
_EXCITED = -30  # mV, about half way up a node's action potential


def curve_still(
    wave: sd.Run, failure: sd.Run, curves: Sequence[sd.Curve], stop: Mapping[str, Any], quantity: str
) -> tuple[Figure, str]:
    """A wave and a failure, over the true curve, which is the first, and the theories'. `stop` has their landmarks."""
    rheobase, chronaxie = stop["rheobase"], stop["chronaxie"]
    fibre, plane = panels(1, 2, height_ratios=[1, 2])
    plane.figure.set_figheight(5.8)
    voltage = next(iter(wave.u.values()))
    fibre.plot(wave.x, voltage[:-1].T, color=RED, linewidth=1, alpha=0.35)
    fibre.plot(wave.x, voltage[-1], color=RED)
    fibre.plot(failure.x, next(iter(failure.u.values()))[0], color=BLUE)
    fibre.axhline(stop["firingLevel"], color="black", linestyle=":", linewidth=1)
    fibre.annotate(
        "firing level", (1, stop["firingLevel"]), xycoords=("axes fraction", "data"), ha="right", va="bottom"
    )
    fibre.set_title("a wave (red), and a brief current that fails (blue)")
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
        "A wave runs along a fibre, beside a hump that is above the firing level and yet fails. "
        "Below them, currents that ignite lie above a curve that falls with the duration and "
        "levels off at the rheobase, and those that fail lie under it. The chronaxie and the theory are marked."
    )
    return plane.figure, description


def electrodes_still(
    x: np.ndarray, drive: np.ndarray, contacts: Sequence[tuple[float, float]], runs: Mapping[float, sd.Run]
) -> tuple[Figure, str]:
    """The activating function for the first of two currents, over the nodes that each excites."""
    field, *records = panels(1, 3, sharex=True)
    field.figure.set_figheight(5)
    field.bar(x, drive, 0.6 * (x[1] - x[0]), color="grey")
    for (place, _), name, side in zip(contacts, ("cathode", "anode"), (-1, 1), strict=True):
        field.annotate(name, (place, side * 0.4 * drive.max()), ha="center", va="center")
    field.set(title=f"the activating function for {min(runs)} mA", ylabel="mV", xlim=(x[0], x[-1]))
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
