"""Myokit's expressions as formulas."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..compiler.tree import HALF, UNDEFINED, Node, apply, named, number, power
from ..errors import InputError
from ..typed.functions import FUNCTIONS, as_number, choose

if TYPE_CHECKING:
    import myokit

_COMPARISONS = {"Equal": "==", "NotEqual": "!=", "More": ">", "Less": "<", "MoreEqual": ">=", "LessEqual": "<="}
_ARITHMETIC: dict[str, Callable[..., Node]] = {
    "Plus": operator.add,
    "Minus": operator.sub,
    "Multiply": operator.mul,
    "Divide": operator.truediv,
    "Power": power,
    "PrefixPlus": lambda x: x,
    "PrefixMinus": operator.neg,
    "Quotient": lambda x, y: apply("floor", x / y),
    "Remainder": FUNCTIONS["Mod"],
}
#: Myokit reads MathML's tanh(x/2) as 1 - 2/(exp(x) + 1), in which a constant exp(x) may be out of range.
_TANH = ("Minus", 1, ("Divide", 2, ("Plus", "Exp", 1)))


def _outline(expression: myokit.Expression, depth: int) -> object:
    """Its operations and numbers, down to a depth."""
    kind = type(expression).__name__
    if kind == "Number":
        return expression.eval()
    return (kind, *(_outline(operand, depth - 1) for operand in expression)) if depth else kind


def formula_of(expression: myokit.Expression, name_of: Callable[[myokit.LhsExpression], str]) -> Node:
    """`name_of` gives the name of each variable or derivative."""
    kind = type(expression).__name__
    if kind in ("Name", "Derivative"):
        return named(name_of(expression))
    if kind == "Number":
        return number(float(expression.eval()))
    if kind == "Minus" and _outline(expression, depth=3) == _TANH:
        return apply("tanh", HALF * formula_of(expression[1][1][0][0], name_of))
    args = [formula_of(operand, name_of) for operand in expression]
    if kind in ("If", "Piecewise"):
        *cases, result = args
        if result.is_number and math.isnan(result.value):  # files end with this where no case should be left
            result = UNDEFINED
        for condition, branch in reversed(list(zip(cases[::2], cases[1::2], strict=True))):
            result = choose(condition, branch, result)
        return result
    if kind in _COMPARISONS:
        return apply(_COMPARISONS[kind], *map(as_number, args))
    if kind in _ARITHMETIC:
        return _ARITHMETIC[kind](*map(as_number, args))
    if function := FUNCTIONS.get(kind) or FUNCTIONS.get(kind.lower()):
        return function(*args)
    raise InputError(f"sdlib cannot compile {expression.code()}, as it does not know Myokit's {kind}.")
