"""Formulas whose parts may overflow. A logistic function stays right, and any other rate that is spoilt is NaN.

The machine code holds `exp` within e^±700, and `kinetics.py` finds out a rate that depends on its caps. This file
sees to what that misses: a huge factor that meets one which has underflowed to 0, and two capped terms compared.
"""

import functools
import math
from collections.abc import Callable, Collection, Mapping

from .tree import (
    COMPARISONS,
    HALF,
    MINUS_ONE,
    ONE,
    UNDEFINED,
    ZERO,
    Node,
    apply,
    base_and_exponent,
    finder,
    number,
    parts,
    power,
    product,
    rebuilt,
    total,
    walk,
    where,
)

_HUGE = 1e280  # times what is lost to underflow, this is still nothing
_HIGHEST_SAFE_POWER = 3  # a variable is taken to be within 1e±100, so a double holds its cube
_LEAST_SAFE_POWER = number(0.3)  # such a power of what has overflowed is still over 1e90
_UNCAPPED = 2  # the degree of a function that can reach 0 or infinity, as the square of an exponential can


def _merged(*factors: Node) -> tuple[Node, list[Node]]:
    """The exponent of all the exponentials in a product, and its other factors."""
    exponents = [factor.args[0] for factor in parts("product", *factors) if factor.kind == "exp"]
    return total(*exponents), [factor for factor in parts("product", *factors) if factor.kind != "exp"]


def _times(factor: Node, x: Node) -> Node:
    """Term by term, so that like terms can cancel."""
    return total(*(factor * term for term in parts("sum", x)))


def _over_exponential(term: Node, x: Node) -> Node:
    """term / e^x."""
    exponent, others = _merged(term)
    return product(apply("exp", exponent + _times(MINUS_ONE, x)), *others)


def _divided_through(x: Node, denominators: list[Node]) -> Node:
    """e^x times negative powers of sums, with e^x taken into them: e^x/(1 + e^x) is 1/(e^-x + 1).

    In a product of logistic functions, each takes the part of x that it has itself. The highest power takes the rest.
    """
    denominators = sorted(denominators, key=lambda factor: factor.args[1].value)
    left = set(parts("sum", x))
    shares = []
    for base, exponent in map(base_and_exponent, denominators):
        own = (set(parts("sum", _times(-exponent, _merged(term)[0]))) for term in base.args)
        shares.append(next((share for share in own if share <= left), set()))
        left -= shares[-1]
    shares[0] |= left

    divided = []
    for (base, exponent), share in zip(map(base_and_exponent, denominators), shares, strict=True):
        y = _times(MINUS_ONE / exponent, total(*share))
        divided.append(power(total(*(_over_exponential(term, y) for term in base.args)), exponent))
    return product(*divided)


def guard(variables: Collection[str], definitions: Mapping[str, Node]) -> Callable[[Node], Node]:
    """A function that rewrites a formula, in which the definitions may be named."""
    varies = finder(lambda node: node.name in variables, definitions)

    @functools.cache
    def degree(node: Node) -> float:
        """The number of exponentials that it multiplies, less the number that it divides by."""
        if not varies(node):
            return 0
        if node.name in definitions:
            return degree(definitions[node.name])
        if node.kind in ("exp", "cosh", "sinh", "erfc"):
            return -_UNCAPPED if node.kind == "erfc" else 1
        if node.kind == "power":
            base, exponent = node.args
            if not exponent.is_number:
                return _UNCAPPED
            if degree(base):
                return degree(base) * float(exponent.value)
            return _UNCAPPED if abs(float(exponent.value)) > _HIGHEST_SAFE_POWER else 0
        if node.kind == "product":
            return sum(map(degree, node.args))
        return max(map(degree, node.args)) if node.kind in ("sum", "where", "min", "max", "abs") else 0

    def is_delicate(node: Node) -> bool:
        """Could some of a product's factors together leave the range of doubles, and the others bring it back?"""
        degrees = [abs(degree(factor)) for factor in node.args if degree(factor)]
        return node.kind == "product" and len(degrees) > 1 and sum(degrees) > _UNCAPPED

    may_be_spoilt = finder(is_delicate, definitions)

    def can_be_made(comparison: Node) -> Node:
        """A comparison of NaN, or of two terms that are capped alike, would be false in silence."""
        terms = parts("sum", comparison.args[0]) + parts("sum", comparison.args[1])
        if sum(degree(term) > 0 for term in terms) < 2 and not may_be_spoilt(comparison):
            return ONE
        size = total(*(apply("abs", term) for term in terms))
        return apply("and", apply("<", number(1 / _HUGE), size), apply("<", size, number(_HUGE)))

    def is_denominator(factor: Node) -> bool:
        base, exponent = base_and_exponent(factor)
        return base.kind == "sum" and exponent.value < 0 and degree(base) > 0

    @functools.cache
    def simplified(node: Node) -> Node:
        node = rebuilt(node, simplified)
        if node.kind == "cosh":
            return HALF * apply("exp", node.args[0]) + HALF * apply("exp", -node.args[0])
        if node.kind == "power" and varies(node.args[1]) and not (varies(node.args[0]) or node.args[0].value <= 0):
            return apply("exp", node.args[1] * apply("log", node.args[0]))  # as 10^x is
        if node.kind == "sinh":  # a difference of exponentials would lose its digits near zero
            return apply("tanh", *node.args) * simplified(apply("cosh", *node.args))
        if node.kind == "log" and node.args[0].kind == "sum" and degree(node.args[0]) > 0:  # as in log(1 + e^x)
            largest = apply("max", *(_merged(term)[0] for term in node.args[0].args))
            return largest + apply("log", total(*(_over_exponential(term, largest) for term in node.args[0].args)))
        if node.kind != "product" or not any(factor.kind == "exp" for factor in node.args):
            return node
        x, others = _merged(node)
        if x != ZERO and (denominators := list(filter(is_denominator, others))):
            return product(_divided_through(x, denominators), *(other for other in others if other not in denominators))
        return product(apply("exp", x), *others)

    @functools.cache
    def guarded(node: Node) -> Node:
        result = rebuilt(node, guarded)
        if is_delicate(node):
            sizes = [apply("max", apply("abs", guarded(factor)), ONE) for factor in node.args if degree(factor)]
            return where(apply("<", product(*sizes), number(_HUGE)), result, UNDEFINED)
        if node.kind == "power" and degree(node.args[0]) > 0:  # a high root would bring an infinite base back in range
            size, exponent = (apply("abs", guarded(arg)) for arg in node.args)
            is_safe = apply("or", apply("<", size, number(math.inf)), apply(">", exponent, _LEAST_SAFE_POWER))
            return where(is_safe, result, UNDEFINED)
        if node.kind == "where":
            tests = [can_be_made(part) for part in walk(node.args[0]) if part.kind in COMPARISONS]
            return where(guarded(apply("and", *tests)), result, UNDEFINED)
        return result

    return lambda formula: guarded(simplified(formula))
