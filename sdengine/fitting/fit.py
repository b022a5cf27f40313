"""A law's constants from data, with a warning of whatever the data leave open."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..values import frozen
from .measurements import Column, measurements
from .regression import Law, Regression

_LEAST_MISS = 1e-4  # what the limits on τ can leave of an exact fit


def regress(law: Law, durations: Column, strengths: Column, errors: Column | None) -> dict[str, Any]:
    """What the data give of the fields of a `Fit`, by name."""
    t, measured, spreads = measurements(durations, strengths, errors)
    needed = 3 if law.accommodates else 2
    if (distinct := len(np.unique(t))) < needed:
        raise InputError(f"The {law.name} law needs data at {needed} different durations or more, not {distinct}.")

    problem = Regression(law, t, np.log(abs(measured)), None if spreads is None else spreads / abs(measured))
    best = problem.solve()
    misfit = problem.misfit(best)
    values = law.constants(best)
    relative_errors = problem.relative_errors(best)

    miss = abs(misfit).max()
    if len(t) == problem.count and miss > _LEAST_MISS:
        warn(f"No {law.name} law passes through these {len(t)} points, and the nearest is {miss:.2%} off.")
    elif len(t) == problem.count and errors is None:
        warn(f"{len(t)} points fix the {law.name} law exactly, so it has no standard errors: measure more.")
    elif remark := _what_is_open(values, relative_errors):
        warn(remark)
    if (excess := problem.excess_scatter(best)) > 1:
        warn(
            f"The {law.name} law misses these data by {excess:.2g} times their errors, so its own standard errors "
            "are too small. Check the errors, or try another law."
        )

    fitted = measured * np.exp(misfit)
    fields = {"durations": t, "strengths": fitted, "residuals": frozen(measured - fitted), "accommodation": math.inf}
    fields["standard_errors"] = {key: values[key] * error for key, error in relative_errors.items()}
    fields["intervals"] = intervals = problem.intervals(best)
    if measured[0] < 0:
        low, high = intervals["rheobase"]
        intervals["rheobase"] = -high, -low
        values["rheobase"] *= -1
    return fields | values


def _what_is_open(values: Mapping[str, float], errors: Mapping[str, float]) -> str:
    """A remark on the parameters that the data cannot fix, if there are any."""
    loose = [key.replace("_", " ") for key, error in errors.items() if not error < 1]
    if loose == ["chronaxie"] and math.isnan(values["chronaxie"]):
        return "These data cannot fix the chronaxie: the law accommodates before it comes down to twice its rheobase."
    if loose == ["accommodation"]:
        return (
            "These data cannot fix the accommodation: measure at longer durations. "
            'If the threshold does not rise again there, use law="lapicque-blair".'
        )
    if loose:
        return f"These data cannot fix the {' or the '.join(loose)}: measure at both shorter and longer durations."
    return ""
