"""The functions that a formula may call, by each of their names."""

from collections.abc import Callable
from fractions import Fraction

from ..compiler import tree
from ..compiler.arithmetic import C_LIBRARY
from ..compiler.tree import HALF, ONE, TWO, ZERO, Node, apply, number, power, total, where

_NEAR_ZERO = 1e-3  # where exprel's series, good to 1e-14, takes over from a difference that is good to 1e-13


def as_number(term: Node) -> Node:
    """In arithmetic, a condition counts as 1 if it holds and 0 if not."""
    return where(term, ONE, ZERO) if term.kind in tree.CONDITIONS else term


def as_condition(term: Node) -> Node:
    """A number holds unless it is 0."""
    return term if term.kind in tree.CONDITIONS else apply("!=", term, ZERO)


def choose(condition: Node, if_true: Node, if_false: Node) -> Node:
    return where(as_condition(condition), as_number(if_true), as_number(if_false))


def heaviside(x: Node, at_zero: Node = ZERO) -> Node:
    if at_zero.value == 1:
        return as_number(apply(">=", x, ZERO))
    return apply("step", x) + where(apply("==", x, ZERO), at_zero, ZERO)


def _logarithm(x: Node, base: Node | None = None) -> Node:
    return apply("log", x) if base is None else apply("log", x) / apply("log", base)


def _expm1(x: Node) -> Node:
    """e^x - 1 as a product, in which nothing cancels."""
    return apply("tanh", HALF * x) * (apply("exp", x) + ONE)


def _exprel(x: Node) -> Node:
    series = total(*(number(Fraction(1, divisor)) * power(x, number(n)) for n, divisor in enumerate((1, 2, 6, 24))))
    return where(apply("<", power(x, TWO), number(_NEAR_ZERO**2)), series, (apply("exp", x) - ONE) / x)


def _of_one(kind: str) -> Callable[..., Node]:
    return lambda x: apply(kind, x)


def _reciprocal(kind: str) -> Callable[..., Node]:
    return lambda x: ONE / apply(kind, x)


def _of_two(kind: str) -> Callable[..., Node]:
    return lambda x, y: apply(kind, x, y)


def _of_several(kind: str) -> Callable[..., Node]:
    return lambda first, *others: apply(kind, first, *others)


def _on_numbers(function: Callable[..., Node]) -> Callable[..., Node]:
    return lambda *args: function(*map(as_number, args))


def _on_conditions(function: Callable[..., Node]) -> Callable[..., Node]:
    return lambda *args: function(*map(as_condition, args))


_RECIPROCALS = {"coth": "tanh", "sech": "cosh", "csch": "sinh", "cot": "tan", "sec": "cos", "csc": "sin"}
_NUMERICAL: dict[str, Callable[..., Node]] = {
    **{name: _of_one(name) for name in ("exp", "sign", "floor", *C_LIBRARY)},
    **{f"arc{name}": _of_one(f"a{name}") for name in ("sin", "cos", "tan")},
    **{name: _reciprocal(kind) for name, kind in _RECIPROCALS.items()},
    **dict.fromkeys(("abs", "Abs", "fabs"), _of_one("abs")),
    **dict.fromkeys(("ceil", "ceiling"), _of_one("ceil")),
    **dict.fromkeys(("min", "Min", "minimum"), _of_several("min")),
    **dict.fromkeys(("max", "Max", "maximum"), _of_several("max")),
    **dict.fromkeys(("H", "Heaviside", "heaviside", "heav"), heaviside),
    **dict.fromkeys(("log", "ln"), _logarithm),
    **dict.fromkeys(("pow", "power"), power),
    "log10": lambda x: _logarithm(x, number(10)),
    "expm1": _expm1,
    "exprel": _exprel,
    "sqrt": lambda x: power(x, HALF),
    "Mod": lambda x, y: x - y * apply("floor", x / y),
    "Eq": _of_two("=="),
    "Ne": _of_two("!="),
}
FUNCTIONS: dict[str, Callable[..., Node]] = {
    **{name: _on_numbers(function) for name, function in _NUMERICAL.items()},
    **dict.fromkeys(("where", "if"), choose),
    "ITE": lambda *args: as_condition(choose(*args)),
    "And": _on_conditions(_of_several("and")),
    "Or": _on_conditions(_of_several("or")),
    "Not": _on_conditions(_of_one("not")),
}
