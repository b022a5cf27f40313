"""Arithmetic on the numbers in a formula. It is that of doubles, except that nothing overflows or underflows."""

import decimal
import math
import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import scipy

#: A fraction stays exact while it is short, so that it is shown as typed. A Decimal is beyond the range of doubles.
Number: TypeAlias = Fraction | float | Decimal

#: Twice a double's digits. With this rounding, not even the ends of its own range give 0 or infinity.
WIDE = decimal.Context(34, decimal.ROUND_05UP, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
_E = WIDE.exp(1)
_LONGEST = 2**53  # a double holds every whole number up to this
_LONGEST_EXACT_POWER = 53  # beyond it no fraction stays short, and exact arithmetic on 9^9^9 would never end
#: The functions that the machine code takes from the C library.
C_LIBRARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "erfc")


def wide(x: Number) -> Decimal:
    if isinstance(x, Fraction):
        return WIDE.divide(x.numerator, x.denominator)
    return x if isinstance(x, Decimal) else WIDE.create_decimal_from_float(x)


def _is_normal(x: float) -> bool:
    return sys.float_info.min <= abs(x) <= sys.float_info.max


def tidy(x: Number | int) -> Number:
    """The number as the narrowest of the three kinds that holds it."""
    if isinstance(x, float):
        return float(x) + 0.0  # which drops numpy's class, and the sign of a zero
    if isinstance(x, int | Fraction):
        x = Fraction(x)
        if max(abs(x.numerator), x.denominator) <= _LONGEST:
            return x
    x = wide(x)
    if x.is_zero() or not x.is_finite() or _is_normal(float(x)):
        return float(x) + 0.0
    return WIDE.normalize(x)


def is_held(x: Number) -> bool:
    """Does it become a double without turning into 0 or infinity?"""
    return not isinstance(x, Decimal) or 0 < abs(float(x)) < math.inf


def _either(in_doubles: Callable[..., float], in_decimals: Callable[..., Decimal], *operands: Number) -> Number:
    """The result in doubles, unless that may have been spoilt by their range."""
    if not any(isinstance(x, Decimal) for x in operands):
        try:
            if _is_normal(result := in_doubles(*map(float, operands))):
                return result
        except (OverflowError, ValueError):
            pass
    return tidy(in_decimals(*map(wide, operands)))


def add(x: Number, y: Number) -> Number:
    if isinstance(x, Fraction) and isinstance(y, Fraction):
        return tidy(x + y)
    if not isinstance(x, Decimal) and not isinstance(y, Decimal) and float(x) == -float(y) and math.isfinite(x):
        return 0.0  # as 0.1 - 1/10 is in doubles, but not with more digits
    return _either(operator.add, WIDE.add, x, y)


def multiply(x: Number, y: Number) -> Number:
    if isinstance(x, Fraction) and isinstance(y, Fraction):
        return tidy(x * y)
    return _either(operator.mul, WIDE.multiply, x, y)


def power(x: Number, y: Number) -> Number:
    if y == 0:
        return Fraction(1)
    is_exact = isinstance(x, Fraction) and isinstance(y, Fraction) and y.denominator == 1
    if is_exact and x != 0 and abs(float(y)) <= _LONGEST_EXACT_POWER:
        return tidy(Fraction(x) ** int(y))
    return _either(math.pow, WIDE.power, x, y)


def sign(x: Number) -> float:
    """-1, 0, 1 or NaN."""
    return float(WIDE.compare(wide(x), 0))


def order(x: Number, y: Number) -> float:
    """The sign of x - y."""
    return 0.0 if x == y else sign(add(x, multiply(-1.0, y)))


def function(name: str, x: Number) -> Number:
    """A function of one number, which is NaN where it is not real."""
    if name == "exp":
        return _either(math.exp, lambda z: WIDE.power(_E, z), x)
    if name == "log":
        return _either(math.log, WIDE.ln, x)
    if name == "abs":
        return multiply(Fraction(-1), x) if sign(x) < 0 else x
    if name == "step":
        return Fraction(sign(x) > 0)
    if name == "sign":
        return Fraction((sign(x) > 0) - (sign(x) < 0))
    if name in ("floor", "ceil"):
        rounding = decimal.ROUND_FLOOR if name == "floor" else decimal.ROUND_CEILING
        return tidy(wide(x).to_integral_value(rounding, WIDE))
    return _from_c_library(name, x)


def _from_c_library(name: str, x: Number) -> Number:
    try:
        result = getattr(math, name)(float(x))
    except ValueError:
        return math.nan
    except OverflowError:  # sinh or cosh, which is half an exponential by then
        return multiply(sign(x) / 2 if name == "sinh" else 0.5, function("exp", abs(float(x))))
    if name == "erfc" and result < sys.float_info.min:
        return multiply(float(scipy.special.erfcx(float(x))), function("exp", -float(x) * float(x)))
    return math.nan if result == 0 and isinstance(x, Decimal) else result
