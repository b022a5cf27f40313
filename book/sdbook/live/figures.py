"""The three live figures: what each needs from sdlib, and its HTML."""

import base64
import html
import io
import json
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import HTML
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

import sdlib as sd

from ..page import resource, stylesheet
from .cable import firing_level, half_line, kinetics, on_nodes
from .stills import curve_still, electrodes_still

_DURATIONS = 8  # of a true curve, between which a spline is as good as the line is thick
_POINTS = 40  # that are drawn of it
_RTOL = 2e-3  # likewise
_ROOM = 1.7  # the factor by which the plane reaches beyond the curves and the chronaxie
_MOST_ROOM = 4.0  # above the true ones, wherever the theory is: far stronger currents overflow the rates of a cell
_EXAMPLE = 3.5  # rheobases, for a chronaxie: the stimulus with which a figure opens, well clear of the threshold
_SHAPES = np.linspace(0.5, 2.5, 5)  # when the still draws its wave, in the times that it takes to ignite
_NEAR_MISS = 0.9  # of the threshold, for the still's failure
_NODES = 26  # of the fibre on each side
_SHOWN = 10  # of them, as in electrodes.js
_FINISH = 17  # nodes: beyond the reach of any contact's field
_WEAK, _STRONG, _PULSE = 0.25, 0.6, 0.3  # mA and ms, which send waves both ways and one way


def find_the_curve(
    model: sd.Model,
    durations: tuple[float, float],
    slider: tuple[str, str, Sequence[float]] | None = None,
    voltages: tuple[float, float] = (-0.3, 1.3),
    quantity: str = "voltage u",
    with_chord: bool = False,
    length: float = 0,
) -> HTML:
    """A fibre, over the plane of duration and strength in which the reader tries stimuli.

    Args:
        model: with the parameters at which the figure begins.
        durations: the least and the greatest. They are widened to hold the chronaxie.
        slider: a parameter's name, its symbol, and its values, to which the model's own is added.
        voltages: the range of the fibre's graph.
        quantity: the label of that range.
        with_chord: whether the chord theory is drawn beside the linear one.
        length: of the fibre, if it must be longer than a verdict needs, as to hold a whole pulse.
    """
    name, symbol, values = slider or ("", "", ())
    values = sorted({*values, model.parameters[name]}) if slider else []
    models = [model.with_parameters(**{name: value}) for value in values] or [model]
    chosen = values.index(model.parameters[name]) if slider else 0
    rheobases = [sd.rheobase(one, rtol=_RTOL) for one in models]
    chronaxies = [sd.chronaxie(one, rtol=_RTOL) for one in models]
    durations = (min(durations[0], min(chronaxies) / _ROOM), max(durations[1], max(chronaxies) * _ROOM))
    families = [_curves(one, np.geomspace(*durations, _DURATIONS), with_chord) for one in models]
    strengths = np.ma.masked_invalid([[curve.strengths for curve in family] for family in families])
    lowest = min(strengths.min(), *rheobases) / _ROOM
    highest = min(_ROOM * strengths.max(), _MOST_ROOM * strengths[:, 0].max())

    stops: list[dict[str, Any]] = [
        {
            "cable": half_line(one, length),
            "firingLevel": firing_level(one, voltages[1]),
            "rheobase": rheobase,
            "chronaxie": chronaxie,
            "example": [chronaxie, min(_EXAMPLE * rheobase, highest)],
            "truth": _smooth(truth),
            "theories": [{"name": curve.source, "points": _smooth(curve)} for curve in theories],
        }
        for one, rheobase, chronaxie, (truth, *theories) in zip(models, rheobases, chronaxies, families, strict=True)
    ]
    settings = {
        "stops": stops,
        "chosen": chosen,
        "symbol": symbol,
        "values": values,
        "durations": durations,
        "strengths": [lowest, highest],
        "voltages": voltages,
        "quantity": quantity,
    }
    duration, strength = stops[chosen]["example"]
    ignition_time = sd.simulate(model, strength, duration).t[-1]
    wave = sd.simulate(model, strength, duration, times=ignition_time * _SHAPES)
    brief, threshold = stops[chosen]["truth"][0]
    failure = sd.simulate(model, _NEAR_MISS * threshold, brief, times=[brief])
    still = curve_still(wave, failure, families[chosen], stops[chosen], quantity)
    return _markup(["fibre", "findTheCurve"], model, settings, *still)


def _curves(model: sd.Model, times: np.ndarray, with_chord: bool) -> list[sd.Curve]:
    """The true curve, and then the theories'."""
    with warnings.catch_warnings():  # where there is no answer, the figure has no line
        warnings.filterwarnings("ignore", "At duration .* No (shift|strength)", sd.ResultWarning)
        curves = [sd.strength_duration(model, times, rtol=_RTOL), sd.linear_theory(model, times)]
    return [*curves, sd.chord_theory(model, times)] if with_chord else curves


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
    """A run beside the nucleus, as the reader drags its strength.

    It takes the still picture's limits, and its line for the run at the linear theory's threshold.
    """
    nucleus = sd.critical_solution(model)
    cable = half_line(model)
    x = np.array(cable["x"])
    [ax] = still.axes
    [predicted] = [line for line in ax.lines if line.get_label() == "linear theory"]
    settings = {
        "cable": cable,
        "duration": duration,
        "threshold": sd.threshold(model, duration).strength,
        "theory": sd.linear_theory(nucleus, [duration]).strengths[0],
        "theoryPath": _rounded(np.array(predicted.get_xydata())),
        "nucleus": _rounded(np.transpose([x, nucleus.at(x)[model.variables[0]]])),
        "growth": sd.eigenmodes(nucleus, 1).eigenvalues[0].real,
        "areas": ax.get_xlim(),
        "heights": ax.get_ylim(),
    }
    return _markup(["saddle"], model, settings, still, description)


def electrodes(fibre: sd.Model, conductivity: float, contacts: Sequence[tuple[float, float]]) -> HTML:
    """A cathode and an anode that the reader drags over a chain. Each begins at a (place, distance), in cm."""
    spacing = sd.simulate(fibre, 0, 1, times=[0]).spacing or 0.0
    cable = on_nodes(fibre, spacing * np.arange(-_NODES, _NODES + 1), _FINISH * spacing)
    settings = {
        "cable": cable,
        "conductivity": conductivity,
        "contacts": contacts,
        "current": _WEAK,
        "duration": _PULSE,
    }

    x = spacing * np.arange(-_SHOWN - 1, _SHOWN + 2)
    sink, source = (1 / (4 * np.pi * conductivity * np.hypot(x - at, distance)) for at, distance in contacts)
    drive = _WEAK * np.diff(source - sink, 2)
    cathode, anode = (sd.Electrode.point(distance, conductivity, at) for at, distance in contacts)
    times = np.linspace(0, 2 * _PULSE, 120)
    runs = {size: sd.simulate(fibre, size, _PULSE, electrode=cathode - anode, times=times) for size in (_WEAK, _STRONG)}
    return _markup(["electrodes"], fibre, settings, *electrodes_still(x[1:-1], drive, contacts, runs))


def _markup(
    scripts: list[str], model: sd.Model, settings: Mapping[str, object], still: Figure, description: str
) -> HTML:
    """Each figure carries its own script and style, so that it works in a notebook. The last script draws it."""
    still.savefig(picture := io.BytesIO(), format="webp", dpi=still.dpi, pil_kwargs={"quality": 85})
    plt.close(still)
    script = "\n".join(resource(f"live/{name}.js") for name in ("solver", "scheduler", "plot", "stage", *scripts))
    data = json.dumps(settings, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    source = f"data:image/webp;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return HTML(
        f'<div class="sd-live">{stylesheet("controls.css", "live/live.css")}'
        f'<div class="sd-still"><img src="{source}" alt="{html.escape(description)}">'
        "<p>On a screen, with scripts allowed, this figure is live.</p></div>"
        f"<script>{{\n{script}\nmount(document.currentScript.parentElement, {scripts[-1]}, {kinetics(model)}, "
        f"{data});\n}}</script></div>"
    )
