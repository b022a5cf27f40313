"""Section 1.3 of the paper: the classical strength-duration laws, and their fit to measurements."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from sdengine import Curve, InputError, as_durations, choice, finite, frozen, positive, regress

Column = Iterable[float | str | None]

_NAMES = {"weiss": "Weiss", "lapicque-blair": "Lapicque–Blair", "hill": "Hill"}
_LEAST_RATIO = 1e-12  # a τ/λ below this is rounding, and means no accommodation
_EXACT = 1e-15  # the tolerance of a root of order 1


class Law(NamedTuple):
    """One of the three. Hill's κ is called τ here, and his law with τ/λ = 0 is Lapicque and Blair's."""

    key: str

    @property
    def name(self) -> str:
        return _NAMES[self.key]

    @property
    def accommodates(self) -> bool:
        return self.key == "hill"

    def log_shape(self, t_s: np.ndarray, τ: np.ndarray | float, ratio: np.ndarray | float = 0.0) -> np.ndarray:
        """ln(I_s / I_rh), where `ratio` is τ/λ."""
        s = t_s / τ
        if self.key == "weiss":
            return np.log1p(1 / s)  # (8)
        # (9) and (10) are I_s/I_rh = e^(rs) / (s exprel((r - 1)s)), where r is the ratio and exprel(x) = (e^x - 1)/x.
        # In that form nothing overflows or cancels.
        return ratio * s - np.log(s * scipy.special.exprel((ratio - 1) * s))

    def constants(self, p: np.ndarray) -> dict[str, float]:
        """By name, from what a fit varies: ln I_rh, ln τ and, for Hill's law, τ/λ."""
        I_rh, τ = math.exp(p[0]), math.exp(p[1])
        values = {"rheobase": I_rh, "time_constant": τ, "chronaxie": τ if self.key == "weiss" else τ * math.log(2)}
        if self.accommodates:
            ratio = min(max(float(p[2]), _LEAST_RATIO), 1 - _LEAST_RATIO)
            values["chronaxie"] = τ * self._hills_chronaxie(ratio)
            values["accommodation"] = τ / ratio if ratio > _LEAST_RATIO else math.inf
        return values

    def _hills_chronaxie(self, ratio: float) -> float:
        """In units of τ. Every curve is above 2 I_rh at τ/2, and one that accommodates quickly stays above it."""

        def excess(s: float) -> float:
            return float(self.log_shape(np.array(s), 1, ratio)) - math.log(2)

        lowest = math.log(ratio) / (ratio - 1)
        return scipy.optimize.brentq(excess, 1 / 2, lowest, xtol=_EXACT) if excess(lowest) < 0 else math.nan


def _as_law(text: str) -> Law:
    """However its name is capitalised or joined."""
    key = "-".join(re.findall(r"[a-z]+", str(text).lower()))
    if key in ("lapicque", "blair"):
        key = "lapicque-blair"
    return Law(key if key in _NAMES else choice("law", text, _NAMES))


@np.errstate(under="ignore", over="ignore")
def law_curve(
    durations: Iterable[float] | float,
    rheobase: float,
    time_constant: float,
    law: str = "weiss",
    accommodation: float = math.inf,
) -> Curve:
    """A classical law, with I_rh the rheobase, τ the time constant and λ the time of accommodation.

    - "weiss": I = I_rh (1 + τ/t)
    - "lapicque-blair": I = I_rh / (1 - exp(-t/τ))
    - "hill": I = I_rh (1 - τ/λ) / (exp(-t/λ) - exp(-t/τ)), which rises again after its minimum

    >>> import sdlib as sd
    >>> sd.law_curve([1, 4], rheobase=2, time_constant=1).strengths.round(9).tolist()
    [4.0, 2.5]
    """
    t_s = as_durations(durations)
    τ = positive("time_constant", time_constant)
    chosen = _as_law(law)
    ratio = 0.0 if accommodation == math.inf else τ / positive("accommodation", accommodation)
    if ratio and not chosen.accommodates:
        raise InputError('Only law="hill" has an accommodation time.')
    I_s = finite("rheobase", rheobase) * np.exp(chosen.log_shape(t_s, τ, ratio))
    return Curve(t_s, I_s, source=f"{chosen.name} law")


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

    def at(self, durations: Iterable[float] | float) -> Curve:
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


@np.errstate(under="ignore")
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
    chosen = _as_law(law)
    return Fit(source=f"{chosen.name} law", law=chosen.key, **regress(chosen, durations, strengths, errors))
