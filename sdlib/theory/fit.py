"""Fitting a classical law to data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..curve import Curve
from ..errors import InputError, warn
from ..values import frozen
from .laws import NAMES, Durations, constants_of, law_curve, law_key
from .measurements import Column, measurements
from .regression import Regression

_LEAST_MISS = 1e-4  # what the limits on τ can leave of an exact fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Curve):
    """A law fitted to data. As a Curve, it holds the law's strengths at the durations that were used.

    Its constants are the law's. Where the law misses the data, they can be far from the medium's own `rheobase` and
    `chronaxie`, and the intervals do not allow for that: look at `misfit`.
    """

    #: "weiss", "lapicque-blair" or "hill".
    law: str
    #: The law's I_rh, with the sign of the data.
    rheobase: float
    #: τ (Hill's κ).
    time_constant: float
    #: Where the law is twice its rheobase: τ for Weiss, but τ ln 2 for Lapicque–Blair.
    chronaxie: float
    #: Hill's λ; `inf` for the other laws.
    accommodation: float
    #: The standard error of each of the above that was fitted, by name. With few points, prefer `intervals`.
    standard_errors: Mapping[str, float]
    #: Measured minus fitted strength, at each duration used.
    residuals: np.ndarray
    #: For each of the same constants a 95 % interval, (low, high), by profile likelihood. An end may be 0 or infinite.
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def misfit(self) -> float:
        """The largest residual, as a share of its measured strength."""
        return float(abs(self.residuals / (self.strengths + self.residuals)).max())

    def columns(self) -> dict[str, np.ndarray]:
        """A Curve's columns, in which "strength" is the law's, and "measured"."""
        return super().columns() | {"measured": frozen(self.strengths + self.residuals)}

    def at(self, durations: Durations) -> Curve:
        """The fitted law at other durations."""
        return law_curve(durations, self.rheobase, self.time_constant, self.law, self.accommodation)

    def _rows(self) -> list[list[str]]:
        rows = [["duration", "measured", "law", "residual"]]
        for duration, fitted, residual in zip(self.durations, self.strengths, self.residuals, strict=True):
            measured = fitted + residual
            rows.append([f"{duration:.6g}", f"{measured:.6g}", f"{fitted:.6g}", f"{residual / measured:+.1%}"])
        return rows

    def _caption(self) -> str:
        lines = [f"{self.source}: misfit {100 * self.misfit:.2g}%. The law's constants, with 95% intervals, are"]
        for name, (low, high) in self.intervals.items():
            lines.append(f"{name.replace('_', ' ')} {getattr(self, name):.5g} ({low:.4g} to {high:.4g})")
        return f"{lines[0]}\n" + ",\n".join(lines[1:]) + "."


def fit_law(durations: Column, strengths: Column, law: str = "weiss", errors: Column | None = None) -> Fit:
    """Fit one of the laws in `law_curve`, by least squares on relative errors.

    The data may be lists, arrays or pandas columns, paired by position, in any order and units, with
    repeated durations. Numbers may be text. Pairs with a missing value are left out. Strengths may be
    all negative (cathodic). A ResultWarning says when the data cannot fix a parameter.

    `errors` gives each strength's standard error, in its own units. A point then counts by (strength / error)², and
    the fit's intervals follow from those given, and not from the scatter by Student's t. If the law misses by much
    more than they allow, a ResultWarning says so, and the intervals go by the scatter.

    >>> import sdlib as sd
    >>> fit = sd.fit_law([1, 2, 4, None], [6, 4, 3, 2.5])
    >>> round(fit.rheobase, 6), round(fit.chronaxie, 6)
    (2.0, 2.0)
    """
    name = law_key(law)
    t, measured, spreads = measurements(durations, strengths, errors)
    needed = 3 if name == "hill" else 2
    if (distinct := len(np.unique(t))) < needed:
        raise InputError(f"The {NAMES[name]} law needs data at {needed} different durations or more, not {distinct}.")

    problem = Regression(name, t, np.log(abs(measured)), None if spreads is None else spreads / abs(measured))
    best = problem.solve()
    misfit = problem.misfit(best)
    values = constants_of(name, best)
    relative_errors = problem.relative_errors(best)

    miss = abs(misfit).max()
    if len(t) == problem.count and miss > _LEAST_MISS:
        warn(f"No {NAMES[name]} law passes through these {len(t)} points, and the nearest is {miss:.2%} off.")
    elif len(t) == problem.count and errors is None:
        warn(f"{len(t)} points fix the {NAMES[name]} law exactly, so it has no standard errors: measure more.")
    elif remark := _what_is_open(values, relative_errors):
        warn(remark)
    if (excess := problem.excess_scatter(best)) > 1:
        warn(
            f"The {NAMES[name]} law misses these data by {excess:.2g} times their errors, so its own standard errors "
            "are too small. Check the errors, or try another law."
        )

    fitted = measured * np.exp(misfit)
    intervals = problem.intervals(best)
    if measured[0] < 0:
        low, high = intervals["rheobase"]
        intervals["rheobase"] = -high, -low
    return Fit(
        t,
        fitted,
        source=f"{NAMES[name]} law",
        law=name,
        rheobase=math.copysign(values["rheobase"], measured[0]),
        time_constant=values["time_constant"],
        chronaxie=values["chronaxie"],
        accommodation=values.get("accommodation", math.inf),
        standard_errors={key: values[key] * error for key, error in relative_errors.items()},
        residuals=frozen(measured - fitted),
        intervals=intervals,
    )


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
