"""Durations, strengths and their errors, as laboratories have them."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ..errors import InputError, finite, warn, warn_of_units

Column = Iterable[float | str | None]

_MISSING = ("", "na", "n/a")  # in a column of text, besides "nan"


def _column(name: str, values: Column) -> np.ndarray:
    """Floats, with `nan` for None, pandas's NA and masked entries."""
    if not np.iterable(values) or isinstance(values, str | Mapping) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be one list, array or column of numbers.")
    warn_of_units(name, values)
    column = []
    for item in values:
        if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
            column.append(math.nan)
        elif isinstance(item, float | np.floating):
            column.append(float(item))
        elif isinstance(item, str):
            column.append(_read_number(name, item))
        else:
            column.append(finite(f"Each of the {name}", item))
    return np.array(column)


def _read_number(name: str, text: str) -> float:
    try:
        return math.nan if text.strip().lower() in _MISSING else float(text.replace("−", "-"))
    except ValueError:
        raise InputError(f"The {name} include {text!r}: write a plain number, with a point and no unit.") from None


def measurements(
    durations: Column, strengths: Column, errors: Column | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The three columns as arrays, without the points that lack a value."""
    t = _column("durations", durations)
    measured = _column("strengths", strengths)
    if len(t) != len(measured):
        raise InputError(f"There are {len(t)} durations and {len(measured)} strengths: give one of each per point.")

    endless = t[np.isinf(measured)]
    if len(endless):
        listed = ", ".join(f"{duration:g}" for duration in endless)
        warn(f"Left out of the fit, having no threshold: duration {listed}.")
    keep = ~np.isnan(t) & np.isfinite(measured)
    t = t[keep]
    measured = measured[keep]

    if not np.all((t > 0) & (t < np.inf)):
        raise InputError("Every duration must be positive and finite: mark a missing one with NaN or None.")
    if not measured.all():
        raise InputError(f"The strength at duration {t[measured == 0][0]:g} is 0: mark a missing one with NaN or None.")
    if not (np.all(measured > 0) or np.all(measured < 0)):
        raise InputError("Strengths must be all positive or all negative: fit each polarity alone.")
    return t, measured, None if errors is None else _errors_of(keep, errors)


def _errors_of(keep: np.ndarray, errors: Column) -> np.ndarray:
    """Those of the points that are kept."""
    column = _column("errors", errors)
    if len(column) != len(keep):
        raise InputError(f"There are {len(keep)} strengths and {len(column)} errors: give one of each per point.")
    column = column[keep]
    if not np.all((column > 0) & (column < np.inf)):
        raise InputError("Each strength needs an error that is positive and finite: estimate it, or drop the point.")
    return column
