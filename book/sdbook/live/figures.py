"""The three live figures: what each needs from sdlib, its still picture, and its HTML."""

import base64
import html
import io
import json
import warnings
from collections.abc import Mapping, Sequence
from importlib import resources

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import HTML
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

import sdlib as sd

from ..figures import BLUE, RED, panels, zero_line
from .cable import half_line, kinetics, on_nodes

_DURATIONS = 8  # of a true curve, between which a spline is as good as the line is thick
_POINTS = 40  # that are drawn of it
_RTOL = 2e-3  # likewise
_ROOM = 2.0  # the factor by which the plane reaches below and above the curves
_MOST_ROOM = 4.0  # above the true ones, wherever the theory is: far stronger currents overflow the rates of a cell
_NODES = 26  # of the fibre on each side, of which the figure shows 10
_FINISH = 17  # nodes: beyond the reach of any contact's field


def find_the_curve(
    model: sd.Model,
    durations: tuple[float, float],
    slider: tuple[str, str, Sequence[float]] | None = None,
    voltages: tuple[float, float] = (-0.3, 1.3),
    quantity: str = "voltage u",
) -> HTML:
    """The plane of duration and strength, in which the reader tries stimuli.

    Args:
        model: with the parameters at which the figure begins.
        durations: the least and the greatest.
        slider: a parameter's name, its symbol, and its values.
        voltages: the range of the cable's picture.
        quantity: the label of that range.
    """
    name, symbol, values = slider or ("", "", ())
    values = sorted({*values, model.parameters[name]}) if slider else []
    models = [model.with_parameters(**{name: value}) for value in values] or [model]
    times = np.geomspace(*durations, _DURATIONS)
    pairs = [(sd.strength_duration(one, times, rtol=_RTOL), _theory(one, times)) for one in models]
    strengths = np.array([[curve.strengths for curve in pair] for pair in pairs])
    strengths[np.isinf(strengths)] = np.nan
    highest = min(_ROOM * np.nanmax(strengths), _MOST_ROOM * np.nanmax(strengths[:, 0]))
    start = models.index(model)

    ax = panels(1)
    sd.plot_curves(*pairs[start], ax=ax)
    stops = [
        {"cable": half_line(one), "truth": _smooth(truth), "theory": _smooth(theory)}
        for one, (truth, theory) in zip(models, pairs, strict=True)
    ]
    settings = {
        "stops": stops,
        "start": start,
        "symbol": symbol,
        "values": list(values),
        "durations": durations,
        "strengths": [np.nanmin(strengths) / _ROOM, highest],
        "voltages": voltages,
        "quantity": quantity,
    }
    description = "The threshold strength falls as the duration grows, and levels off. The theory's curve is beside it."
    return _markup("findTheCurve", model, settings, ax.figure, description)


def _theory(model: sd.Model, times: np.ndarray) -> sd.Curve:
    with warnings.catch_warnings():  # where it has no answer, the figure has no line
        warnings.filterwarnings("ignore", "At duration .* No shift", sd.ResultWarning)
        return sd.linear_theory(model, times)


def _smooth(curve: sd.Curve) -> list[list[float]]:
    """Points (duration, strength), over the durations that have one."""
    known = np.isfinite(curve.strengths)
    if known.sum() < 2:
        return []
    logs = np.log(curve.durations[known])
    dense = np.linspace(logs[0], logs[-1], _POINTS)
    spline = PchipInterpolator(logs, np.log(curve.strengths[known]))
    return _rounded(np.exp([dense, spline(dense)]).T)


def _rounded(points: np.ndarray) -> list[list[float]]:
    return [[float(f"{value:.5g}") for value in point] for point in points]


def saddle(model: sd.Model, duration: float, still: Figure, description: str) -> HTML:
    """A run beside the nucleus, as the reader drags its strength. It takes the limits of the still picture's axes."""
    nucleus = sd.critical_solution(model)
    cable = half_line(model)
    x = np.array(cable["x"])
    [ax] = still.axes
    settings = {
        "cable": cable,
        "duration": duration,
        "threshold": sd.threshold(model, duration).strength,
        "theory": sd.linear_theory(nucleus, [duration]).strengths[0],
        "nucleus": _rounded(np.transpose([x, nucleus.at(x)[model.variables[0]]])),
        "growth": sd.eigenmodes(nucleus, 1).eigenvalues[0].real,
        "areas": ax.get_xlim(),
        "heights": ax.get_ylim(),
    }
    return _markup("saddle", model, settings, still, description)


def electrodes(fibre: sd.Model, conductivity: float, contacts: Sequence[tuple[float, float]]) -> HTML:
    """A cathode and an anode that the reader drags over a chain. Each begins at a (place, distance), in cm."""
    spacing = sd.simulate(fibre, 0, 1, times=[0]).spacing or 0.0
    x = spacing * np.arange(-_NODES, _NODES + 1)
    cathode, anode = (1 / (4 * np.pi * conductivity * np.hypot(x - at, distance)) for at, distance in contacts)
    outside = anode - cathode
    drive = np.pad(np.diff(outside, 2), 1)
    left, right = panels(sharex=True)
    left.plot(x, outside, "ko-", markersize=4)
    left.set(xlabel="$x$ (cm)", ylabel="$V_e$ (mV) for 1 mA", xlim=(-10 * spacing, 10 * spacing))
    right.bar(x, drive, 0.6 * spacing, color=np.where(drive > 0, RED, BLUE))
    right.set(xlabel="$x$ (cm)", ylabel="second difference (mV)")
    zero_line(right)
    settings = {"cable": on_nodes(fibre, x, _FINISH * spacing), "conductivity": conductivity, "contacts": contacts}
    description = "The potential along a fibre, and its second difference, which is positive at the cathode."
    return _markup("electrodes", fibre, settings, left.figure, description)


def _read(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _markup(kind: str, model: sd.Model, settings: Mapping[str, object], still: Figure, description: str) -> HTML:
    """Each figure carries its own script and style, so that it works by itself in a notebook."""
    still.savefig(picture := io.BytesIO(), format="webp", dpi=still.dpi, pil_kwargs={"quality": 85})
    plt.close(still)
    script = "\n".join(_read(f"{name}.js") for name in ("solver", "scheduler", "plot", "stage", kind))
    data = json.dumps(settings, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    source = f"data:image/webp;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return HTML(
        f'<div class="sd-live"><style>{_read("live.css")}</style>'
        f'<img class="sd-still" src="{source}" alt="{html.escape(description)}">'
        f"<script>{{\n{script}\nmount(document.currentScript.parentElement, {kind}, {kinetics(model)}, {data});\n}}"
        "</script></div>"
    )
