"""The classical strength-duration laws, and fitting them to data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..ground.curve import Curve
from ..ground.errors import Array, InputError, as_durations, choice, finite, frozen, positive, warn

_NAMES = {"weiss": "Weiss", "lapicque-blair": "Lapicque–Blair", "hill": "Hill"}
#: The time constant is sought within this factor of the durations measured.
_RANGE = 1e4


def _log_shape(law: str, t: Array, time_constant: float, ratio: float = 0.0) -> Array:
    """ln(I / rheobase). `ratio` is Hill's κ/λ; at 0 his law is Lapicque and Blair's."""
    s = t / time_constant
    return np.log1p(1 / s) if law == "weiss" else ratio * s - np.log(s * scipy.special.exprel((ratio - 1) * s))


def law_curve(
    durations: Any, rheobase: float, time_constant: float, law: str = "weiss", accommodation: float = math.inf
) -> Curve:
    """A classical law, with I_rh the rheobase, τ the time constant and λ the time of accommodation.

    - "weiss": I = I_rh (1 + τ/t)
    - "lapicque-blair": I = I_rh / (1 - exp(-t/τ))
    - "hill": I = I_rh (1 - τ/λ) / (exp(-t/λ) - exp(-t/τ)), which rises again after its minimum

    >>> import sdlib as sd
    >>> sd.law_curve([1, 4], rheobase=2, time_constant=1).strengths.round(9).tolist()
    [4.0, 2.5]
    """
    times, tau, name = (
        as_durations(durations),
        positive("time_constant", time_constant),
        choice("law", law, _NAMES),
    )
    ratio = 0.0 if accommodation == math.inf else tau / positive("accommodation", accommodation)
    if ratio and name != "hill":
        raise InputError('Only law="hill" has an accommodation time.')
    with np.errstate(over="ignore"):
        strengths = finite("rheobase", rheobase) * np.exp(_log_shape(name, times, tau, ratio))
    return Curve(times, strengths, source=f"{_NAMES[name]} law")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Curve):
    """A law fitted to data. As a Curve, it holds the law's strengths at the durations that were used."""

    #: "weiss", "lapicque-blair" or "hill".
    law: str
    #: I_rh, with the sign of the data.
    rheobase: float
    #: τ (Hill's κ).
    time_constant: float
    #: The duration that needs twice the rheobase: τ for Weiss, but τ ln 2 for Lapicque–Blair.
    chronaxie: float
    #: Hill's λ; `inf` for the other laws.
    accommodation: float
    #: The standard error of each of the above that was fitted, by name.
    standard_errors: Mapping[str, float]
    #: Measured minus fitted strength, at each duration used.
    residuals: Array

    def at(self, durations: Any) -> Curve:
        """The fitted law at other durations."""
        return law_curve(durations, self.rheobase, self.time_constant, self.law, self.accommodation)

    def _caption(self) -> str:
        values = (f"{n.replace('_', ' ')} {getattr(self, n):.5g} ± {e:.2g}" for n, e in self.standard_errors.items())
        return f"{self.source}: {', '.join(values)}"


def fit_law(durations: Any, strengths: Any, law: str = "weiss") -> Fit:
    """Fit one of the laws in `law_curve`, by least squares on relative errors.

    The data may be lists, arrays or pandas columns, paired by position, in any order and units, with
    repeated durations. Pairs with a missing value are left out. Strengths may be all negative (cathodic).
    A ResultWarning says when the data cannot fix a parameter.

    >>> import sdlib as sd
    >>> fit = sd.fit_law([1, 2, 4, None], [6, 4, 3, 2.5])
    >>> round(fit.rheobase, 6), round(fit.chronaxie, 6)
    (2.0, 2.0)
    """
    name = choice("law", law, _NAMES)
    count = 2 + (name == "hill")
    t, measured = _clean(durations, strengths)
    if len(np.unique(t)) < count:
        raise InputError(
            f"The {_NAMES[name]} law needs data at {count} different durations or more, not {len(np.unique(t))}."
        )
    logs = np.log(abs(measured))

    def misfit(p: Array) -> Array:  # p = ln rheobase, ln time constant, and Hill's ratio
        return p[0] + _log_shape(name, t, math.exp(p[1]), *p[2:]) - logs

    low, high = math.log(t.min() / _RANGE), math.log(t.max() * _RANGE)
    starts = [np.array([0, s, r][:count]) for s in np.linspace(low + 1, high - 1, 40) for r in (1e-6, 0.03, 0.3)]
    start = min(starts, key=lambda p: float(np.var(misfit(p))))
    start[0] -= misfit(start).mean()
    bounds = ([-np.inf, low, 0][:count], [np.inf, high, 1][:count])
    found = scipy.optimize.least_squares(
        misfit, start, "3-point", bounds, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=2000
    )
    values = _parameters(name, found.x)
    errors = _relative_errors(name, found.x, found.jac, found.fun)
    if min(found.x[1] - low, high - found.x[1]) < 1:
        errors["time_constant"] = errors["chronaxie"] = math.inf
    if high - found.x[1] < 1:  # only their product, the charge, is known
        errors["rheobase"] = math.inf
    if len(t) == count:
        warn(f"{count} points fix the {_NAMES[name]} law exactly, so it has no standard errors: measure more.")
    elif loose := [key.replace("_", " ") for key, error in errors.items() if not error < 1]:
        warn(f"These data cannot fix the {' or the '.join(loose)}: measure at both shorter and longer durations.")
    fitted = measured * np.exp(found.fun)
    return Fit(
        t,
        fitted,
        source=f"{_NAMES[name]} law",
        law=name,
        rheobase=math.copysign(values["rheobase"], measured[0]),
        time_constant=values["time_constant"],
        chronaxie=values["chronaxie"],
        accommodation=values.get("accommodation", math.inf),
        standard_errors={key: values[key] * error for key, error in errors.items()},
        residuals=frozen(measured - fitted),
    )


def _parameters(law: str, p: Array) -> dict[str, float]:
    tau = math.exp(p[1])
    values = {
        "rheobase": math.exp(p[0]),
        "time_constant": tau,
        "chronaxie": tau * (1 if law == "weiss" else math.log(2)),
    }
    if law == "hill":
        ratio = min(max(float(p[2]), 1e-300), 1 - 1e-9)
        lowest = math.log(ratio) / (ratio - 1)

        def excess(s: float) -> float:
            return float(_log_shape(law, np.array(s), 1, ratio)) - math.log(2)

        values["chronaxie"] = (
            tau * scipy.optimize.brentq(excess, 0.1, lowest, xtol=1e-14) if excess(lowest) < 0 else math.nan
        )
        values["accommodation"] = tau / ratio if ratio > 1e-12 else math.inf
    return values


def _relative_errors(law: str, p: Array, jacobian: Array, residuals: Array) -> dict[str, float]:
    """From the linearised fit, with the scatter estimated from the residuals."""
    spare = len(residuals) - len(p)
    scatter = max(math.sqrt(residuals @ residuals / spare), 1e-12) if spare else math.nan
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    base, steps = _parameters(law, p), [1e-6, 1e-6, -1e-6 * p[-1]][: len(p)]
    nudged = [_parameters(law, p + step * axis) for step, axis in zip(steps, np.eye(len(p)), strict=True)]
    with np.errstate(all="ignore"):
        slopes = {key: np.log([n[key] / value for n in nudged]) / steps for key, value in base.items()}
        errors = {
            key: scatter * float(np.linalg.norm(axes @ s / np.maximum(singular, 1e-15))) for key, s in slopes.items()
        }
    return {key: math.inf if spare and math.isnan(error) else error for key, error in errors.items()}


def _column(name: str, values: Any) -> Array:
    """Floats, with `nan` for None, pandas's NA and masked entries."""
    if not np.iterable(values) or isinstance(values, str | Mapping) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be one list, array or column of numbers.")
    column = []
    for item in values:
        if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
            column.append(math.nan)
        elif isinstance(item, float | np.floating):
            column.append(float(item))
        else:
            column.append(finite(f"Each of the {name}", item))
    return np.array(column)


def _clean(durations: Any, strengths: Any) -> tuple[Array, Array]:
    t, measured = _column("durations", durations), _column("strengths", strengths)
    if len(t) != len(measured):
        raise InputError(f"There are {len(t)} durations and {len(measured)} strengths: give one of each per point.")
    if (endless := np.isinf(measured)).any():
        warn(f"Left out of the fit, having no threshold: duration {', '.join(f'{d:g}' for d in t[endless])}.")
    keep = ~np.isnan(t) & np.isfinite(measured)
    t, measured = t[keep], measured[keep]
    if not np.all((t > 0) & (t < np.inf)):
        raise InputError("Every duration must be positive and finite: mark a missing one with NaN or None.")
    if not (np.all(measured > 0) or np.all(measured < 0)):
        raise InputError("Strengths must be all positive or all negative, and none zero: fit each polarity alone.")
    return t, measured
