"""exp, log and pow on whole vectors, which are most of a cell's cost. The C library takes one lane at a time."""

import functools
import math
import sys

from .assembly import ONE, ZERO, Assembly, constant, double
from .jit import LANES

LARGEST_EXPONENT = 700  # e^±700 is a normal double, with room for a factor of 1e4
STEEPEST_EXPONENT = 620  # the slope of exp is capped here, which leaves room for that of a steep exponent in any units
_EXP_TERMS = 14  # the next is below rounding, for |r| <= ln 2 / 2
_LOG_TERMS = 10  # the next is below rounding, for |s| <= 0.18
_LN_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # in two parts, so that n times the first is exact
_FRACTION_BITS = 52  # of a double
_EXPONENT_BIAS = 1023  # what a double's exponent bits hold for 2^0


def _whole(number: int) -> str:
    return f"<{', '.join([f'i64 {number}'] * LANES)}>"


def _bits(number: float) -> int:
    return int(double(number), 16)


def _function(body: Assembly, result: str) -> str:
    """The lines that leave a value in %result."""
    once, each = body.lines([f"%result = bitcast $D {result} to $D"])
    return "\n".join(once + each)


def _exp(x: str) -> str:
    """e^x = 2^n e^r with |r| <= ln 2 / 2."""
    a = Assembly()
    # Adding this rounds x / ln 2 to a whole number n, and leaves the exponent bits of 2^n in the lowest places.
    rounder = constant(1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS)
    shifted = a.add(a.multiply(x, constant(1 / math.log(2))), rounder)
    n = a.subtract(shifted, rounder)
    r = x
    for part in _LN_2:
        r = a.subtract(r, a.multiply(n, constant(part)))

    shifted_bits = a(f"bitcast $D {shifted} to $I")
    power_bits = a(f"shl $I {shifted_bits}, {_whole(_FRACTION_BITS)}")
    series = a.series(r, [1 / math.factorial(k) for k in range(_EXP_TERMS)])
    power_of_two = a(f"bitcast $I {power_bits} to $D")
    return _function(a, a.multiply(series, power_of_two))


def _log(x: str) -> str:
    """ln x = n ln 2 + 2 artanh s, with x = 2^n m, √½ <= m < √2 and s = (m - 1) / (m + 1)."""
    a = Assembly()
    least_m = _bits(0.5**0.5)
    x_bits = a(f"bitcast $D {x} to $I")
    moved = a(f"add $I {x_bits}, {_whole(_bits(1) - least_m)}")  # so that the exponent goes up at √2, and not at 2
    exponent = a(f"lshr $I {moved}, {_whole(_FRACTION_BITS)}")
    fraction = a(f"and $I {moved}, {_whole(2**_FRACTION_BITS - 1)}")
    m_bits = a(f"add $I {fraction}, {_whole(least_m)}")
    m = a(f"bitcast $I {m_bits} to $D")

    # In the lowest places of 2^52, the exponent's bits are a whole number that is added to it.
    raised_bits = a(f"or $I {exponent}, {_whole(_bits(2**_FRACTION_BITS))}")
    raised = a(f"bitcast $I {raised_bits} to $D")
    n = a.subtract(raised, constant(2**_FRACTION_BITS + _EXPONENT_BIAS))

    s = a.divide(a.subtract(m, ONE), a.add(m, ONE))
    series = a.series(a.multiply(s, s), [2 / (2 * k + 1) for k in range(_LOG_TERMS)])
    return _function(a, a.add(a.multiply(n, constant(math.log(2))), a.multiply(s, series)))


@functools.cache
def library() -> str:
    """The three functions. Each takes a slower path if any lane is out of the ordinary."""
    branch = "%bits = bitcast $B %odd to i$N\n%any = icmp ne i$N %bits, 0\nbr i1 %any, label %slow, label %fast"
    branch += "\nfast:\nret $D %result\nslow:"
    return f"""
define internal fastcc $D @exp.v($D %x, double %factor, double %lowering, i64* %capped) nounwind {{
{_exp("%x")}
%size = call $D @llvm.fabs.v$Nf64($D %x)
%far = fcmp ogt $D %size, {constant(LARGEST_EXPONENT)}
%steep = fcmp ogt $D %x, {constant(STEEPEST_EXPONENT)}
%odd = or $B %far, %steep
{branch}
store i64 1, i64* %capped
%is_lowered = fcmp oeq double %lowering, 1.0
%changed = select i1 %is_lowered, $B %odd, $B %far
%by = select i1 %is_lowered, double %factor, double 1.0
%lone = insertelement $D undef, double %by, i32 0
%all = shufflevector $D %lone, $D undef, <$N x i32> zeroinitializer
%high = fdiv $D {constant(math.exp(LARGEST_EXPONENT))}, %all
%low = fmul $D {constant(math.exp(-LARGEST_EXPONENT))}, %all
%is_high = fcmp ogt $D %x, {ZERO}
%cap = select $B %is_high, $D %high, $D %low
%held = select $B %changed, $D %cap, $D %result
ret $D %held
}}
define internal fastcc $D @log.v($D %x) nounwind {{
{_log("%x")}
%small = fcmp ult $D %x, {constant(sys.float_info.min)}
%large = fcmp ogt $D %x, {constant(sys.float_info.max)}
%odd = or $B %small, %large
{branch}
%exact = call $D @llvm.log.v$Nf64($D %x)
%mixed = select $B %odd, $D %exact, $D %result
ret $D %mixed
}}
define internal fastcc $D @pow.v($D %x, $D %y, $D %exponent) nounwind {{
{_exp("%exponent")}
%size = call $D @llvm.fabs.v$Nf64($D %exponent)
%odd = fcmp ugt $D %size, {constant(LARGEST_EXPONENT)}
{branch}
%exact = call $D @llvm.pow.v$Nf64($D %x, $D %y)
%mixed = select $B %odd, $D %exact, $D %result
ret $D %mixed
}}
declare $D @llvm.pow.v$Nf64($D, $D)
"""
