"""A model as the browser's solver takes it: its rates in JavaScript, and a grid and rules from sdlib's survey."""

import functools
import math

import numpy as np
import sympy as sp

import sdlib as sd
from sdengine.subject import survey_of

# These give thresholds to about a third of the 1 % that is tested, or of the 3 % with a step.
_NODES_PER_ELEMENT = 12
_NODES_PER_ELEMENT_WITH_STEP = 36
_TOLERANCE = 1e-3
_FIRST_GAP = 1 / 8  # of the others, for the thin layer at the electrode
_WIDENING = 1.06  # of each gap over the last, from there
_WIDTHS = 12  # of a front, that a wave must travel at the least
_SETTLINGS = 2  # and so many times the distance in which it settles: only a near miss gets so far and dies
_DECAY_LENGTHS = 7  # and so many of those, so that the cable's end is not felt
_MARGIN = 1.1  # the cable's length, over that distance
_LEVELS = 2000  # voltages that are tried for the firing level, which places its line to a pixel
_PATIENCE = 1000  # times the slowest time scale, until a run is undecided. A nearly balanced front needs over 100.


@functools.cache
def _kinetics(rates: tuple[sp.Expr, ...], variables: tuple[str, ...], parameters: tuple[str, ...]) -> str:
    state = sp.symbols(f"s:{len(variables)}")
    constants = sp.symbols(f"p:{len(parameters)}")
    names = dict(zip(map(sp.Symbol, variables + parameters), state + constants, strict=True))
    share = sp.Function("share")
    spread = sp.Symbol("spread")
    named = [rate.xreplace(names) for rate in rates]
    slopes = [rate.diff(own).replace(sp.DiracDelta, lambda *_: 0) for rate, own in zip(named, state, strict=True)]
    formulas = [
        formula.replace(sp.Heaviside, lambda x, *_: share(x, spread * abs(x.diff(state[0]))))
        for formula in named + slopes
    ]
    common, results = sp.cse(formulas, sp.numbered_symbols("c"))
    write = functools.partial(sp.jscode, user_functions={"share": "share"})
    lines = [f"const {name} = u[{k}][i];" for k, name in enumerate(state)]
    lines += [f"const {name} = parameters[{k}];" for k, name in enumerate(constants)]
    lines += [f"const {name} = {write(formula)};" for name, formula in common]
    targets = [f"{table}[{k}][i]" for table in ("rates", "slopes") for k in range(len(state))]
    lines += [f"{target} = {write(formula)};" for target, formula in zip(targets, results, strict=True)]
    return f"(u, i, parameters, share, spread, rates, slopes) => {{ {' '.join(lines)} }}"


def kinetics(model: sd.Model) -> str:
    """A function that fills in each rate at a node, and its slope by its own variable.

    All its names are generated, so that no text of the model's is run. A step becomes the share of the node's cell in
    which it is on, given the `spread` of the voltage across that cell.
    """
    rates = list(model.kinetics.values())
    for name, formula in reversed(list(model.definitions.items())):
        rates = [rate.xreplace({sp.Symbol(name): formula}) for rate in rates]
    return _kinetics(tuple(rates), model.variables, tuple(model.parameters))


def firing_level(model: sd.Model, highest: float) -> float:
    """The least voltage that rises by itself, in a lone cell whose other variables are at rest."""
    rest, *others = model.rest.values()
    voltages = np.linspace(rest, highest, _LEVELS)[1:]
    rates = model.rates([voltages, *(np.full_like(voltages, value) for value in others)])
    return float(voltages[np.argmax(rates[0] > 0)])


def half_line(model: sd.Model, least_length: float = 0) -> dict[str, object]:
    """A cable that is stimulated at its end."""
    found = survey_of(model)
    scales = found.scales
    distances = [least_length, _WIDTHS * scales.width]
    if found.is_bistable:
        distances.append(_DECAY_LENGTHS * scales.medium.diffusion_length(scales.slow))
    else:
        distances.append(_SETTLINGS * scales.coarsening_length)
    finish = max(distances)
    gap = scales.element / (_NODES_PER_ELEMENT_WITH_STEP if scales.medium.has_step else _NODES_PER_ELEMENT)
    x = [0.0]
    while x[-1] < _MARGIN * finish:
        x.append(x[-1] + gap * min(1, _FIRST_GAP * _WIDENING ** len(x)))
    return on_nodes(model, np.array(x), finish)


def on_nodes(model: sd.Model, x: np.ndarray, finish: float) -> dict[str, object]:
    """A wave that gets as far as `finish` from x = 0 has left. A run fails by the library's own rule."""
    found = survey_of(model)
    scales = found.scales
    criteria = found.criteria
    if len(model.diffusion) > 1 or scales.fires_downwards or criteria.is_moving:
        raise ValueError(
            "The browser's solver needs a medium at rest that fires upwards, and only its voltage diffusing."
        )
    slowest = max(scales.rise, criteria.latency, scales.slow if math.isfinite(scales.slow) else 0)
    huge = np.finfo(np.float32).max.item()  # JSON has no infinity
    rules = {
        "level": criteria.front_level,
        "quietLow": max(criteria.quiet_low, -huge),
        "quietHigh": criteria.quiet_high,
        "quietRate": max(criteria.quiet_rate, -huge),
        "creep": min(criteria.creep, huge),
        "latency": criteria.latency,
    }
    return {
        "x": [float(f"{place:.6g}") for place in x],
        "parameters": list(model.parameters.values()),
        "diffusion": scales.medium.diffusion[0],
        "rest": scales.base.tolist(),
        "sizes": scales.error_sizes.tolist(),
        "height": scales.height,
        "rise": scales.rise,
        "tolerance": _TOLERANCE,
        "patience": _PATIENCE * slowest,
        "finish": finish,
        **rules,
    }
