"""The derivatives of formulas. Switches count as flat."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from .tree import HALF, MINUS_ONE, ONE, TWO, ZERO, Node, apply, finder, is_whole, number, power, product, total, where

#: The kinds whose slope is infinite somewhere. It is zero all the same where their first argument is clipped, as in
#: sqrt(max(u, 0)) for u < 0. A smooth argument's zero slope settles nothing, as (u^3)^(1/3) shows.
SINGULAR = ("power", "log", "asin", "acos")


def clips(node: Node) -> bool:
    """Can it make a formula flat over a range?"""
    return node.kind in ("min", "max", "where", "abs")


def is_partial(node: Node) -> bool:
    """Has it, or its slope, no finite value for some arguments?"""
    if node.kind == "power":
        return not (is_whole(node.args[1]) and float(node.args[1].value) > 0)
    return node.kind in (*SINGULAR, "undefined")


def _square(x: Node) -> Node:
    return power(x, TWO)


def _bell(x: Node) -> Node:
    return number(2 / math.sqrt(math.pi)) * apply("exp", -_square(x))


#: The derivative of each function of one argument that is not flat.
SLOPES: dict[str, Callable[[Node], Node]] = {
    "exp": lambda x: apply("exp", x),
    "log": lambda x: power(x, MINUS_ONE),
    "abs": lambda x: apply("sign", x),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: -apply("sin", x),
    "tan": lambda x: ONE + _square(apply("tan", x)),
    "asin": lambda x: power(ONE - _square(x), -HALF),
    "acos": lambda x: -power(ONE - _square(x), -HALF),
    "atan": lambda x: ONE / (ONE + _square(x)),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: ONE - _square(apply("tanh", x)),
    "erf": _bell,
    "erfc": lambda x: -_bell(x),
}


def differentiator(variable: str, definitions: Mapping[str, Node]) -> Callable[[Node], Node]:
    """A function that gives the derivative of a formula, in which the definitions may be named."""
    is_clipped = finder(clips, definitions)

    def chained(outer: Node, argument: Node, node: Node) -> Node:
        """Zero if the argument's derivative is, even where the outer one is not finite."""
        inner = slope(argument)
        if inner == ZERO:
            return ZERO
        if node.kind not in SINGULAR or not is_clipped(argument):
            return outer * inner
        is_infinite = apply("not", apply("<", apply("abs", outer), number(math.inf)))
        return where(apply("and", apply("==", inner, ZERO), is_infinite), ZERO, outer * inner)

    @functools.cache
    def slope(node: Node) -> Node:
        args = node.args
        match node.kind:
            case "name" if node.name in definitions:
                return slope(definitions[node.name])
            case "name" if node.name == variable:
                return ONE
            case "sum":
                return total(*map(slope, args))
            case "product":
                return total(*(product(slope(arg), *args[:i], *args[i + 1 :]) for i, arg in enumerate(args)))
            case "power":
                base, exponent = args
                by_base = where(apply("==", exponent, ZERO), ZERO, exponent * power(base, exponent - ONE))
                return chained(by_base, base, node) + chained(node * apply("log", base), exponent, node)
            case "where":
                return where(args[0], slope(args[1]), slope(args[2]))
            case "min" | "max":
                others = apply(node.kind, *args[1:])
                first_wins = apply("<" if node.kind == "min" else ">", args[0], others)
                return where(first_wins, slope(args[0]), slope(others))
            case kind if kind in SLOPES:
                return chained(SLOPES[kind](args[0]), args[0], node)
        return ZERO

    return slope


class Line(NamedTuple):
    """slope × variable + offset."""

    slope: Node
    offset: Node

    @property
    def root(self) -> Node:
        """Where it is zero, which is not finite if it is flat."""
        return -self.offset / self.slope


def line(formula: Node, variable: str) -> Line | None:
    """The formula as a straight line in the variable, if it is written as one."""
    if variable not in formula.names:
        return Line(ZERO, formula)
    if formula.name:
        return Line(ONE, ZERO)
    if formula.kind not in ("sum", "product"):
        return None

    lines = []
    for arg in formula.args:
        found = line(arg, variable)
        if found is None:
            return None
        lines.append(found)
    slopes = [part.slope for part in lines if part.slope != ZERO]
    offsets = [part.offset for part in lines]

    if formula.kind == "sum":
        return Line(total(*slopes), total(*offsets))
    if len(slopes) > 1:
        return None
    factor = product(*(part.offset for part in lines if part.slope == ZERO))
    return Line(factor * total(*slopes), product(*offsets))
