"""The classical strength-duration laws."""

import math
import re
from collections.abc import Iterable

import numpy as np
import scipy

from ..curve import Curve
from ..errors import InputError, as_durations, choice, finite, positive

Durations = Iterable[float] | float

NAMES = {"weiss": "Weiss", "lapicque-blair": "Lapicque–Blair", "hill": "Hill"}
_OTHER_NAMES = {"lapicque": "lapicque-blair", "blair": "lapicque-blair"}
_LN_2 = math.log(2)
LEAST_RATIO = 1e-12  # a τ/λ below this is rounding, and means no accommodation


def law_key(text: str) -> str:
    """The key of a law, however its name is capitalised or joined."""
    if isinstance(text, str):
        key = "-".join(re.findall(r"[a-z]+", text.lower()))
        if (key := _OTHER_NAMES.get(key, key)) in NAMES:
            return key
    return choice("law", text, NAMES)


def log_shape(
    law: str, t: np.ndarray, time_constant: float | np.ndarray, ratio: float | np.ndarray = 0.0
) -> np.ndarray:
    """ln(I / rheobase). `ratio` is Hill's κ/λ; at 0 his law is Lapicque and Blair's."""
    s = t / time_constant
    if law == "weiss":
        return np.log1p(1 / s)
    return ratio * s - np.log(s * scipy.special.exprel((ratio - 1) * s))


def law_curve(
    durations: Durations, rheobase: float, time_constant: float, law: str = "weiss", accommodation: float = math.inf
) -> Curve:
    """A classical law, with I_rh the rheobase, τ the time constant and λ the time of accommodation.

    - "weiss": I = I_rh (1 + τ/t)
    - "lapicque-blair": I = I_rh / (1 - exp(-t/τ))
    - "hill": I = I_rh (1 - τ/λ) / (exp(-t/λ) - exp(-t/τ)), which rises again after its minimum

    >>> import sdlib as sd
    >>> sd.law_curve([1, 4], rheobase=2, time_constant=1).strengths.round(9).tolist()
    [4.0, 2.5]
    """
    times = as_durations(durations)
    tau = positive("time_constant", time_constant)
    name = law_key(law)
    ratio = 0.0 if accommodation == math.inf else tau / positive("accommodation", accommodation)
    if ratio and name != "hill":
        raise InputError('Only law="hill" has an accommodation time.')
    with np.errstate(over="ignore"):
        strengths = finite("rheobase", rheobase) * np.exp(log_shape(name, times, tau, ratio))
    return Curve(times, strengths, source=f"{NAMES[name]} law")


def constants_of(law: str, p: np.ndarray) -> dict[str, float]:
    """By name, from ln rheobase, ln τ and, for Hill's law, the ratio τ/λ."""
    tau = math.exp(p[1])
    values = {"rheobase": math.exp(p[0]), "time_constant": tau, "chronaxie": tau if law == "weiss" else tau * _LN_2}
    if law == "hill":
        ratio = min(max(float(p[2]), LEAST_RATIO), 1 - LEAST_RATIO)
        lowest = math.log(ratio) / (ratio - 1)  # where the curve has its minimum, in units of τ

        def excess(s: float) -> float:
            return float(log_shape(law, np.array(s), 1, ratio)) - _LN_2

        # Every curve is above twice its rheobase at τ/2, but one that accommodates quickly never comes down to it.
        if excess(lowest) < 0:
            values["chronaxie"] = tau * scipy.optimize.brentq(excess, 0.5, lowest, xtol=1e-15)
        else:
            values["chronaxie"] = math.nan
        values["accommodation"] = tau / ratio if ratio > LEAST_RATIO else math.inf
    return values
