"""Formulas as immutable trees.

sympy's own trees will not do. It rewrites one whenever it is rebuilt, as by a pickle or a substitution, and how it
does so depends on settings and a cache that the whole process shares. These depend on nothing but what was written.
Numbers are combined as the machine code would combine them, so a number and a parameter mean the same.
"""

import functools
import hashlib
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction

from . import arithmetic
from .arithmetic import Number

COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
#: The kinds of node whose value is 1 if they hold and 0 if not.
CONDITIONS = (*COMPARISONS, "and", "or", "not")
#: The kinds that are functions of one argument. "step" is Heaviside's.
FUNCTIONS = ("exp", "log", "abs", "step", "sign", "floor", "ceil", *arithmetic.C_LIBRARY)
#: The kinds that are constant between jumps.
SWITCHES = (*CONDITIONS, "step", "sign", "floor", "ceil")
_DIGEST_BYTES = 16  # no two formulas will ever share so many


class Node:
    """A formula. Make one with the functions below, which put it in a standard form.

    Its kind is "number", "name", "sum", "product", "power", "min", "max", "where", "undefined", or one of
    `CONDITIONS` or `FUNCTIONS`.
    """

    def __init__(self, kind: str, *args: "Node", value: Number = math.nan, name: str = "") -> None:
        self.kind = kind
        self.args = args
        self.value = value  # of a number. Otherwise it is NaN, and so equal to nothing.
        self.name = name
        self.names: frozenset[str] = frozenset([name] if name else []).union(*(arg.names for arg in args))
        # Parts are shared, so a walk over the whole tree could take very long. This stands for it in comparisons.
        content = f"{kind} {value!r} {name} ".encode() + b"".join(arg.digest for arg in args)
        self.digest: bytes = hashlib.blake2b(content, digest_size=_DIGEST_BYTES).digest()

    @property
    def is_number(self) -> bool:
        return self.kind == "number"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        if self.is_number:
            return str(self.value)
        return self.name or f"{self.kind}({', '.join(map(repr, self.args))})"

    def __add__(self, other: "Node") -> "Node":
        return total(self, other)

    def __neg__(self) -> "Node":
        return product(MINUS_ONE, self)

    def __sub__(self, other: "Node") -> "Node":
        return total(self, -other)

    def __mul__(self, other: "Node") -> "Node":
        return product(self, other)

    def __truediv__(self, other: "Node") -> "Node":
        return product(self, power(other, MINUS_ONE))


def number(value: Number | int) -> Node:
    return Node("number", value=arithmetic.tidy(value))


def named(name: str) -> Node:
    return Node("name", name=name)


ZERO = number(0)
ONE = number(1)
TWO = number(2)
MINUS_ONE = number(-1)
HALF = number(Fraction(1, 2))
#: What is left when none of a list of cases holds.
UNDEFINED = Node("undefined")


def parts(kind: str, *nodes: Node) -> list[Node]:
    """The nodes, with any of this kind replaced by its arguments: the terms of sums, or the factors of products."""
    return [part for node in nodes for part in (node.args if node.kind == kind else [node])]


def _joined(kind: str, nodes: Iterable[Node], if_none: Node) -> Node:
    """Arguments whose order does not matter, in a fixed order with any number first."""
    args = sorted(nodes, key=lambda node: (not node.is_number, node.digest))
    if not args:
        return if_none
    return Node(kind, *args) if len(args) > 1 else args[0]


def total(*terms: Node) -> Node:
    """A sum, with like terms collected."""
    coefficients: dict[Node, Number] = {}
    for term in parts("sum", *terms):
        coefficient, rest = _coefficient_and_rest(term)
        if rest in coefficients:
            coefficient = arithmetic.tidy(coefficients[rest] + coefficient)
        coefficients[rest] = coefficient
    collected = [_times(coefficient, rest) for rest, coefficient in coefficients.items() if coefficient != 0]
    if any(term.kind == "sum" for term in collected):  # as 2*(a + b) - (a + b) leaves
        return total(*collected)
    return _joined("sum", collected, ZERO)


def _coefficient_and_rest(term: Node) -> tuple[Number, Node]:
    first, *others = parts("product", term)
    if first.is_number:
        return first.value, _joined("product", others, ONE)
    return ONE.value, term


def _times(coefficient: Number, rest: Node) -> Node:
    if rest == ONE:
        return number(coefficient)
    return rest if coefficient == 1 else Node("product", number(coefficient), *parts("product", rest))


def product(*factors: Node) -> Node:
    """A product, with powers of one base collected. A number is not distributed over a sum."""
    coefficient = ONE.value
    alike: dict[Node, list[Node]] = {}
    for factor in parts("product", *factors):
        if factor.is_number:
            coefficient = arithmetic.multiply(coefficient, factor.value)
        else:
            alike.setdefault(base_and_exponent(factor)[0], []).append(factor)
    if coefficient == 0:
        return ZERO
    if all(len(powers) == 1 for powers in alike.values()):
        return _times(coefficient, _joined("product", (powers[0] for powers in alike.values()), ONE))

    collected = []
    for base, powers in alike.items():
        exponents = [base_and_exponent(factor)[1] for factor in powers]
        collected.append(power(base, total(*exponents)))
    return product(number(coefficient), *collected)


def base_and_exponent(node: Node) -> tuple[Node, Node]:
    """Of a power whose exponent is a number. Anything else is its own first power."""
    if node.kind == "power" and node.args[1].is_number:
        return node.args[0], node.args[1]
    return node, ONE


def is_whole(node: Node) -> bool:
    return float(node.value).is_integer()


def power(base: Node, exponent: Node) -> Node:
    if base.is_number and exponent.is_number:
        return number(arithmetic.power(base.value, exponent.value))
    if exponent.value == 0 or base.value == 1:
        return ONE
    if exponent.value == 1 or (base.kind == "step" and exponent.value > 0):
        return base
    if base.value == math.e:
        return apply("exp", exponent)
    if base.kind == "exp":
        return apply("exp", base.args[0] * exponent)
    if base.kind == "power" and is_whole(exponent):
        return power(base.args[0], base.args[1] * exponent)
    if base.kind == "product" and exponent.value == -1:  # no other power, lest (u/1e-9)^40 be taken apart
        return product(*(power(factor, MINUS_ONE) for factor in base.args))
    return Node("power", base, exponent)


def where(condition: Node, if_true: Node, if_false: Node) -> Node:
    if condition.is_number:
        return if_true if condition.value else if_false
    return if_true if if_true == if_false else Node("where", condition, if_true, if_false)


def _compare(kind: str, left: Node, right: Node) -> Node:
    """Nothing holds of NaN."""
    if not (left.is_number and right.is_number):
        return Node(kind, left, right)
    x, y = float(left.value), float(right.value)
    return ONE if COMPARISONS[kind](x, y) and not (math.isnan(x) or math.isnan(y)) else ZERO


def _connect(kind: str, *conditions: Node) -> Node:
    decisive = ZERO if kind == "and" else ONE
    if decisive in conditions:
        return decisive
    idle = ONE if kind == "and" else ZERO
    return _joined(kind, set(parts(kind, *conditions)) - {idle}, idle)


def _extreme(kind: str, *nodes: Node) -> Node:
    args = set(parts(kind, *nodes))
    numbers = sorted((arg for arg in args if arg.is_number), key=lambda arg: (arg.value, arg.digest))
    if any(math.isnan(arg.value) for arg in numbers):
        return number(math.nan)
    beaten = numbers[1:] if kind == "min" else numbers[:-1]
    return _joined(kind, args.difference(beaten), UNDEFINED)


def _function(kind: str, argument: Node) -> Node:
    if kind == "exp" and argument.kind == "log":
        return argument.args[0]
    return number(arithmetic.function(kind, argument.value)) if argument.is_number else Node(kind, argument)


def _negation(condition: Node) -> Node:
    return where(condition, ZERO, ONE) if condition.is_number else Node("not", condition)


_MAKERS: dict[str, Callable[..., Node]] = {
    **{"sum": total, "product": product, "power": power, "where": where, "not": _negation},
    **{kind: functools.partial(_compare, kind) for kind in COMPARISONS},
    **{kind: functools.partial(_connect, kind) for kind in ("and", "or")},
    **{kind: functools.partial(_extreme, kind) for kind in ("min", "max")},
    **{kind: functools.partial(_function, kind) for kind in FUNCTIONS},
}


def apply(kind: str, *args: Node) -> Node:
    """A node of any kind that has arguments."""
    return _MAKERS[kind](*args)


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node, with a change made to each of its arguments."""
    args = tuple(map(change, node.args))
    return node if args == node.args else apply(node.kind, *args)


def substitute(formula: Node, meanings: Mapping[str, Node]) -> Node:
    """The formula with names replaced."""

    @functools.cache
    def replaced(node: Node) -> Node:
        if meanings.keys().isdisjoint(node.names):
            return node
        return meanings[node.name] if node.name else rebuilt(node, replaced)

    return replaced(formula)


def walk(*formulas: Node) -> Iterator[Node]:
    """Each distinct part of some formulas, in a fixed order."""
    waiting = list(formulas)
    seen = set()
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.args
            yield node


def finder(is_sought: Callable[[Node], bool], definitions: Mapping[str, Node]) -> Callable[[Node], bool]:
    """A function that says whether a formula, or a definition that it relies on, has such a part."""

    @functools.cache
    def has_it(node: Node) -> bool:
        within = [definitions[node.name]] if node.name in definitions else node.args
        return is_sought(node) or any(map(has_it, within))

    return has_it
