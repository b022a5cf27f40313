"""Products whose value is ordinary though their factors overflow, such as exp(3u)/(1 + exp(u))^3.

They are rewritten with one exponential outside, whose exponent is the sum of the factors' own. That also mends what
sympy does to exp(-20V - 1000), which it holds as 5e-435 exp(-20V).
"""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from . import arithmetic
from .tree import HALF, ONE, ZERO, Node, apply, number, power, product, rebuilt, total

#: A number beyond e^±70, or 1e±30, is taken for part of an exponential. A milder one moves an exponential's cap
#: only from one huge value to another.
_EXTREME = 70
#: `exp` is capped, so a result that depends on its overflow can be found out. These functions reach infinity, as
#: the square of an exponential does.
_UNCAPPED = 2.0


class _Size(NamedTuple):
    """How a formula can leave the range of doubles."""

    degree: float = 0.0  # the number of exponentials that it multiplies, less the number that it divides by
    has_exponential: bool = False
    is_unruly: bool = False  # it has an extreme number, or a power of exponentials whose degree is not known


class _Scaled(NamedTuple):
    """rest × e^exponent."""

    rest: Node
    exponent: Node = ZERO


def _logarithm(node: Node) -> Node:
    return apply("log", apply("abs", node))


class Rescaler:
    """Rewrites formulas, in which the definitions may be named. It costs time, so only where it is needed."""

    def __init__(self, definitions: Mapping[str, Node], parameters: Iterable[str] = ()) -> None:
        self._definitions, self._parameters = definitions, set(parameters)
        self._size = functools.cache(self._measure)
        self._scaled = functools.cache(self._scale)
        self.rescaled = functools.cache(self._rescale)

    def _rescale(self, node: Node) -> Node:
        if node.kind == "product" and self._is_delicate(node):
            rest, exponent = self._scaled(node)
            return rest * apply("exp", exponent)
        if node.kind == "log" and self._can_overflow(node.args[0]):  # as in log(1 + exp(x)), a smooth maximum
            rest, exponent = self._scaled(node.args[0])
            return apply("log", rest) + exponent
        return rebuilt(node, self.rescaled)

    def _is_exponential(self, node: Node) -> bool:
        """Is it e^x, or c^x for a number c, or for a parameter c and an x that varies?"""
        if node.kind != "power":
            return node.kind == "exp"
        base, exponent = node.args
        return base.is_number or (base.names <= self._parameters and not exponent.names <= self._parameters)

    def _can_overflow(self, node: Node) -> bool:
        return self._size(node).has_exponential and self._size(node).degree > 0

    def _is_delicate(self, node: Node) -> bool:
        """Could the product be wrong or NaN where the same, written otherwise, is right?"""
        whole, degrees = self._size(node), [self._size(factor).degree for factor in node.args]
        if not whole.has_exponential or sum(degree != 0 for degree in degrees) < 2 or max(degrees) <= 0:
            return False
        can_underflow = sum(degree for degree in degrees if degree < 0) < -1
        return can_underflow or whole.is_unruly or sum(map(self._is_exponential, node.args)) > 1

    def _measure(self, node: Node) -> _Size:
        if node.name in self._definitions:
            return self._size(self._definitions[node.name])
        if node.is_number and node.value != 0 and abs(float(_logarithm(node).value)) > _EXTREME:
            return _Size(1.0, is_unruly=True)
        if self._is_exponential(node) or node.kind in ("sinh", "cosh"):
            return _Size(1.0 if node.kind == "exp" else _UNCAPPED, has_exponential=True)
        if node.kind == "power":
            base, exponent = self._size(node.args[0]), node.args[1]
            if exponent.is_number:
                return base._replace(degree=base.degree * float(exponent.value))
            return _Size(_UNCAPPED, True, True) if base.has_exponential and base.degree else _Size()
        if node.kind not in ("sum", "product"):
            return _Size()
        degrees, exponentials, unruly = zip(*map(self._size, node.args), strict=True)
        return _Size(max(degrees) if node.kind == "sum" else sum(degrees), any(exponentials), any(unruly))

    def _scale(self, node: Node) -> _Scaled:
        size = self._size(node)
        if not (size.has_exponential or size.is_unruly):
            return _Scaled(self.rescaled(node))
        match node.kind:
            case "name":
                return self._scaled(self._definitions[node.name]) if size.degree else _Scaled(node)
            case "number":
                return _Scaled(number(arithmetic.sign(node.value)), _logarithm(node))
            case "exp":
                return _Scaled(ONE, self.rescaled(node.args[0]))
            case "cosh":
                return self._scaled(HALF * (apply("exp", node.args[0]) + apply("exp", -node.args[0])))
            case "sinh":  # a difference of exponentials would lose its digits near zero
                return self._scaled(apply("tanh", *node.args) * apply("cosh", *node.args))
            case "power" if self._is_exponential(node):
                base, exponent = map(self.rescaled, node.args)
                return _Scaled(power(apply("sign", base), exponent), _logarithm(base) * exponent)
            case "power":
                rest, exponent = self._scaled(node.args[0])
                times = self.rescaled(node.args[1])
                return _Scaled(power(rest, times), exponent * times)
        rests, exponents = zip(*map(self._scaled, node.args), strict=True)
        if node.kind == "product":
            return _Scaled(product(*rests), total(*exponents))
        largest = apply("max", *exponents)
        terms = (rest * apply("exp", own - largest) for rest, own in zip(rests, exponents, strict=True))
        return _Scaled(total(*terms), largest)
