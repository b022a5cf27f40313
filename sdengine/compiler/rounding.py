"""A bound on the rounding error of a formula, to first order.

It tells a value that cancellation has spoilt from a true one. Sampling cannot: (1 - cos u)/u² is a steady 0 near 0.
"""

import functools
import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from .elementary import LARGEST_EXPONENT
from .tree import COMPARISONS, Node

_EPSILON = sys.float_info.epsilon
_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    **{name: getattr(np, name) for name in ("log", "abs", "sign", "floor", "ceil", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    "exp": lambda x: np.exp(np.clip(x, -LARGEST_EXPONENT, LARGEST_EXPONENT)),
    "erf": lambda x: scipy.special.erf(x),  # which is loaded only if it is used
    "erfc": lambda x: scipy.special.erfc(x),
    "step": lambda x: 1.0 * (x > 0),
}


class Rounded(NamedTuple):
    """Values at some states, and how far rounding may have moved them."""

    value: np.ndarray
    error: np.ndarray


def exact(value: np.ndarray) -> Rounded:
    return Rounded(np.asarray(value, dtype=float), np.zeros(()))


def rounded(value: np.ndarray | float, inherited: np.ndarray | float = 0.0) -> Rounded:
    return Rounded(np.asarray(value), inherited + _EPSILON * np.abs(value))


def _multiply(x: Rounded, y: Rounded) -> Rounded:
    return rounded(x.value * y.value, x.error * abs(y.value) + y.error * abs(x.value))


def evaluator(known: Mapping[Node, Rounded], definitions: Mapping[str, Node]) -> Callable[[Node], Rounded]:
    """A function that evaluates formulas with numpy, whose warnings the caller must silence."""

    @functools.cache
    def evaluate(node: Node) -> Rounded:
        if node.name:
            return known[node] if node in known else evaluate(definitions[node.name])
        if not node.args:
            return rounded(float(node.value))
        args = list(map(evaluate, node.args))
        values = [arg.value for arg in args]
        match node.kind:
            case "sum":
                return rounded(sum(values), sum(rounded(*arg).error for arg in args))
            case "product" | "and":
                return functools.reduce(_multiply, args)
            case "power":
                (base, base_error), (exponent, exponent_error) = args
                result = base**exponent
                relative = abs(exponent / base) * base_error + abs(np.log(abs(base))) * exponent_error
                return rounded(result, np.where(result == 0, 0, abs(result) * relative))
            case "where":
                condition, if_true, if_false = args
                value = np.where(condition.value, if_true.value, if_false.value)
                return Rounded(value, np.where(condition.value, if_true.error, if_false.error))
            case "min" | "max" | "or":
                result = functools.reduce(np.minimum if node.kind == "min" else np.maximum, values)
                return rounded(result, sum(np.where(arg.value == result, arg.error, 0) for arg in args))
            case "not":
                return exact(1 - values[0])
            case kind if kind in COMPARISONS:
                return exact(COMPARISONS[kind](*values))
        function = _FUNCTIONS[node.kind]
        x, error = args[0]
        result = function(x)
        return rounded(result, abs(function(x + error) - result))

    return evaluate
