"""Arithmetic on the numbers in a formula. It is that of doubles, and what they cannot hold is refused."""

import math
import sys
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import scipy

from ..errors import InputError

#: A fraction stays exact while it is short, so that it is shown as typed.
Number: TypeAlias = Fraction | float

_LONGEST = 2**53  # a double holds every whole number up to this
_LONGEST_EXACT_POWER = 53  # beyond it no fraction stays short, and exact arithmetic on 9^9^9 would never end
_LEAST_POWER = 1e-250  # a smaller one, or a greater than 1 over this, may meet a variable's that has left the range
#: The functions that the machine code takes from the C library.
C_LIBRARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "erfc")


class OutOfRange(InputError):
    """A constant that a double cannot hold."""


def out_of_range(constant: str) -> OutOfRange:
    return OutOfRange(
        f"The constant {constant} is beyond the range in which double precision can work. Join it to what it meets, "
        "as in exp(x - 1000) for exp(x)*exp(-1000) or (u/K)^n for u^n/K^n, or choose other units. A Hill "
        "function with n in the hundreds is nearly 1/(1 + exp(n*(1 - u/K)))."
    )


def _in_range(result: float, form: str, *operands: Number, least: float = sys.float_info.min) -> float:
    """A result that is 0 or infinite only if an operand is."""
    is_extreme = abs(result) < least or abs(result) > 1 / least  # NaN is not
    if is_extreme and all(0 < math.fabs(x) < math.inf for x in operands):
        raise out_of_range(form.format(*(f"{float(x):g}" for x in operands)))
    return float(result)


def tidy(x: Number | int) -> Number:
    """The number as a fraction if that is short, and otherwise as a float."""
    if isinstance(x, float):
        return float(x) + 0.0  # which drops numpy's class, and the sign of a zero
    if max(abs(x.numerator), x.denominator) <= _LONGEST:
        return Fraction(x)
    if not sys.float_info.min <= abs(Fraction(x)) <= sys.float_info.max:
        raise out_of_range(f"of about 1e{math.log10(abs(x.numerator)) - math.log10(x.denominator):.0f}")
    return float(x)


def multiply(x: Number, y: Number) -> Number:
    if isinstance(x, Fraction) and isinstance(y, Fraction):
        return tidy(x * y)
    return _in_range(float(x * y), "{}*{}", x, y)


@np.errstate(all="ignore")
def power(x: Number, y: Number) -> Number:
    least = _LEAST_POWER if math.fabs(y) > 1 else sys.float_info.min
    result = _in_range(np.power(float(x), float(y)), "{}^{}", x, y, least=least)
    is_exact = isinstance(x, Fraction) and isinstance(y, Fraction) and y.denominator == 1
    return tidy(Fraction(x) ** int(y)) if is_exact and x != 0 and math.fabs(y) <= _LONGEST_EXACT_POWER else result


@np.errstate(all="ignore")
def function(name: str, x: Number) -> Number:
    """A function of one number, which is NaN where it is not real."""
    if name == "abs":
        return -x if x < 0 else x
    if name in ("step", "sign"):
        return Fraction((x > 0) - (name == "sign" and x < 0))
    result = getattr(scipy.special if "erf" in name else np, name)(float(x))
    if name in ("exp", "sinh", "cosh", "erfc") and math.fabs(x) > 1:
        return _in_range(result, name + "({})", x)
    return float(result)
