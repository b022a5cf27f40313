"""Products whose value is ordinary though their factors overflow, such as exp(3u)/(1 + exp(u))^3.

They are rewritten with one exponential outside, whose exponent is the sum of the factors' own. That also mends what
sympy does to exp(-20V - 1000), which it holds as 5e-435 exp(-20V). Beside an extreme constant a high power
counts as an exponential too, as in Hill's u^40/(1e-360 + u^40).
"""

import functools
import math
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from .tree import COMPARISONS, HALF, ONE, TWO, ZERO, Node, apply, number, parts, power, product, rebuilt, total, where

#: A number beyond e^±70, or 1e±30, is taken for part of an exponential. A milder one moves an exponential's cap
#: only from one huge value to another.
_EXTREME = 70
#: `exp` is capped, so a result that depends on its overflow can be found out. These functions reach infinity, as
#: the square of an exponential does.
_UNCAPPED = 2.0
#: A variable is taken to be within 1e±100, or else as good as zero. A double then holds its cube, but no higher power.
_LEAST_BASE = number(1e-100)
_HIGHEST_SAFE_POWER = 3
#: erfc underflows at 26.5. From a little before, this many terms of its asymptotic series are right to rounding.
_ERFC_TAIL = number(25)
_ERFC_TERMS = 7


class _Size(NamedTuple):
    """How a formula can leave the range of doubles."""

    degree: float = 0.0  # the number of exponentials that it multiplies, less the number that it divides by
    has_exponential: bool = False
    is_unruly: bool = False  # it has an extreme number, or a power of exponentials whose degree is not known
    has_high_power: bool = False  # of something that is no exponential


class _Scaled(NamedTuple):
    """rest × e^exponent."""

    rest: Node
    exponent: Node = ZERO


def _logarithm(node: Node) -> Node:
    return apply("log", apply("abs", node))


def is_extreme(node: Node) -> bool:
    """Is it a number so far from 1 that what it meets may be out of range?"""
    if isinstance(node.value, Decimal):
        return True
    return node.is_number and node.value != 0 and _EXTREME < abs(math.log(abs(float(node.value)))) < math.inf


def _is_high(exponent: Node) -> bool:
    return not exponent.is_number or abs(float(exponent.value)) > _HIGHEST_SAFE_POWER


def _scaled_power(base: Node, exponent: Node) -> _Scaled:
    """Its rest is ±1, except so near 0 that the logarithm would spoil the slope."""
    size = apply("abs", base)
    rest = where(apply(">", size, _LEAST_BASE), apply("sign", base), base / _LEAST_BASE)
    return _Scaled(power(rest, exponent), exponent * apply("log", apply("max", size, _LEAST_BASE)))


def _scaled_erfc(x: Node) -> _Scaled:
    """erfc x ~ e^(-x²) (1 - 1/(2x²) + 1·3/(2x²)² - ...) / (x √π)."""
    square = power(x, TWO)
    series = ONE
    for k in reversed(range(1, _ERFC_TERMS)):
        series = ONE - number(k - 0.5) * series / square
    is_tail = apply(">", x, _ERFC_TAIL)
    rest = where(is_tail, series / (x * number(math.sqrt(math.pi))), apply("erfc", x))
    return _Scaled(rest, where(is_tail, -square, ZERO))


class Rescaler:
    """Rewrites formulas, in which the definitions may be named. It costs time, so only where it is needed.

    The `extremes` are formulas in the parameters that are to be treated as extreme numbers are.
    """

    def __init__(
        self, definitions: Mapping[str, Node], parameters: Iterable[str] = (), extremes: Collection[Node] = ()
    ) -> None:
        self._definitions = definitions
        self._parameters = set(parameters)
        self._extremes = extremes
        self._size = functools.cache(self._measure)
        self._scaled = functools.cache(self._scale)
        self.rescaled = functools.cache(self._rescale)

    def _rescale(self, node: Node) -> Node:
        if node.kind == "product" and self._is_delicate(node):
            rest, exponent = self._split(node)
            return rest * apply("exp", exponent)
        if node.kind == "log" and self._can_overflow(node.args[0]):  # as in log(1 + exp(x)), a smooth maximum
            rest, exponent = self._split(node.args[0])
            return apply("log", rest) + exponent
        if node.kind in COMPARISONS and self._is_contest(difference := node.args[0] - node.args[1]):
            return apply(node.kind, self._split(difference).rest, ZERO)
        return rebuilt(node, self.rescaled)

    def _split(self, node: Node) -> _Scaled:
        return self._scaled(node, self._size(node).is_unruly)

    def is_exponential(self, node: Node) -> bool:
        """Is it e^x, or c^x for a number c, or for a parameter c and an x that varies?"""
        if node.kind != "power":
            return node.kind == "exp"
        base, exponent = node.args
        return base.is_number or (base.names <= self._parameters and not exponent.names <= self._parameters)

    def _can_overflow(self, node: Node) -> bool:
        size = self._size(node)
        return (size.has_exponential and size.degree > 0) or (size.is_unruly and size.has_high_power)

    def _is_contest(self, node: Node) -> bool:
        """Could its sign depend on which is the greater of two terms that are both out of range?"""
        return self._can_overflow(node) and sum(self._size(term) != _Size() for term in parts("sum", node)) > 1

    def _is_delicate(self, node: Node) -> bool:
        """Could the product be wrong or NaN where the same, written otherwise, is right?"""
        whole = self._size(node)
        varying = [factor for factor in node.args if not factor.names <= self._parameters]
        if whole.is_unruly and all(self._size(factor) == _Size() for factor in varying):
            return False  # its constants are multiplied together before any run, with no limit on their range
        if whole.is_unruly and whole.has_high_power:
            return True

        degrees = [self._size(factor).degree for factor in node.args]
        if not whole.has_exponential or sum(degree != 0 for degree in degrees) < 2 or max(degrees) <= 0:
            return False
        can_underflow = sum(degree for degree in degrees if degree < 0) < -1
        return can_underflow or whole.is_unruly or sum(map(self.is_exponential, node.args)) > 1

    def _measure(self, node: Node) -> _Size:
        if node in self._extremes or is_extreme(node):
            return _Size(1.0, is_unruly=True)
        if node.name in self._definitions:
            return self._size(self._definitions[node.name])
        if node.kind == "erfc":
            return _Size(-_UNCAPPED, has_exponential=True)
        if self.is_exponential(node) or node.kind in ("sinh", "cosh"):
            return _Size(1.0 if node.kind == "exp" else _UNCAPPED, has_exponential=True)
        if node.kind == "power":
            base = self._size(node.args[0])
            exponent = node.args[1]
            if _is_high(exponent) and not base.has_exponential:
                base = base._replace(has_high_power=True)
            if exponent.is_number:
                return base._replace(degree=base.degree * float(exponent.value))
            if base.has_exponential:
                if not base.degree:
                    return _Size()
                return _Size(_UNCAPPED, has_exponential=True, is_unruly=True, has_high_power=base.has_high_power)
            return base
        if node.kind not in ("sum", "product"):
            return _Size()

        sizes = [self._size(arg) for arg in node.args]
        degrees = [size.degree for size in sizes]
        return _Size(
            degree=max(degrees) if node.kind == "sum" else sum(degrees),
            has_exponential=any(size.has_exponential for size in sizes),
            is_unruly=any(size.is_unruly for size in sizes),
            has_high_power=any(size.has_high_power for size in sizes),
        )

    def _scale(self, node: Node, with_powers: bool) -> _Scaled:
        def scaled(part: Node) -> _Scaled:
            return self._scaled(part, with_powers)

        size = self._size(node)
        has_power = with_powers and size.has_high_power
        if not (size.has_exponential or size.is_unruly or has_power):
            return _Scaled(self.rescaled(node))
        if node.is_number or node in self._extremes:
            return _Scaled(apply("sign", node), _logarithm(node))
        match node.kind:
            case "name":
                return scaled(self._definitions[node.name]) if size.degree or has_power else _Scaled(node)
            case "erfc":
                return _scaled_erfc(self.rescaled(node.args[0]))
            case "exp":
                return _Scaled(ONE, self.rescaled(node.args[0]))
            case "cosh":
                return scaled(HALF * (apply("exp", node.args[0]) + apply("exp", -node.args[0])))
            case "sinh":  # a difference of exponentials would lose its digits near zero
                return scaled(apply("tanh", *node.args) * apply("cosh", *node.args))
            case "power" if self.is_exponential(node):
                base, exponent = map(self.rescaled, node.args)
                return _Scaled(power(apply("sign", base), exponent), _logarithm(base) * exponent)
            case "power":
                rest, exponent = scaled(node.args[0])
                times = self.rescaled(node.args[1])
                if has_power and _is_high(times):
                    rest, own = _scaled_power(rest, times)
                    return _Scaled(rest, own + exponent * times)
                return _Scaled(power(rest, times), exponent * times)

        rests, exponents = zip(*map(scaled, node.args), strict=True)
        if node.kind == "product":
            return _Scaled(product(*rests), total(*exponents))
        largest = apply("max", *exponents)
        terms = (rest * apply("exp", own - largest) for rest, own in zip(rests, exponents, strict=True))
        return _Scaled(total(*terms), largest)
