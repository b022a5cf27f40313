"""The places where a denominator may vanish. `singularities.py` looks at each, given the parameters' values."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from .arithmetic import OutOfRange
from .calculus import line
from .tree import ONE, ZERO, Node, apply, parts, product, substitute, total, walk


class Zero(NamedTuple):
    """A value of one variable at which the base of a power is zero. The nodes are formulas in the parameters."""

    variable: int
    exponent: Node  # the power is a denominator if this is negative
    centre: Node  # not finite if there is no such value
    scale: Node = ZERO  # of the exponential in the base, if it has one
    residue: Node = ZERO  # the base's value there, if it takes a parameter to make that zero


def zeros(formulas: Iterable[Node], variables: Sequence[str], in_voltage: Callable[[Node], Node | None]) -> list[Zero]:
    """Those of a variable, of a + b c^line, and of a formula in the voltage where that or a line within it is zero."""

    def within(base: Node, exponent: Node) -> Iterator[Zero]:
        written_out = in_voltage(base) or base
        if written_out.kind == "product":
            for factor in written_out.args:
                yield from within(factor, exponent)
        elif written_out.kind in ("power", "abs"):
            yield from within(written_out.args[0], product(exponent, *written_out.args[1:]))
        elif written_out.name in variables:
            yield Zero(variables.index(written_out.name), exponent, ZERO)
        elif in_voltage(base) and variables[0] in written_out.names:
            yield from _in_voltage(written_out, exponent, variables[0])

    found: list[Zero] = []
    for node in walk(*formulas):
        if node.kind == "power":
            base, exponent = node.args
            if _may_be_negative(exponent):
                found.extend(within(base, exponent))
    return [zero for zero in dict.fromkeys(found) if _may_be_negative(zero.exponent)]


def _may_be_negative(exponent: Node) -> bool:
    return not exponent.value > 0


def _in_voltage(base: Node, exponent: Node, voltage: str) -> Iterator[Zero]:
    if found := line(base, voltage):
        yield Zero(0, exponent, found.root)
        return

    argument = base.args[0] if base.kind in ("sinh", "tanh") else _log_ratio(base, voltage)
    if argument is not None and (found := line(argument, voltage)):
        yield Zero(0, exponent, found.root, scale=ONE / found.slope)
        return

    lines = (line(part, voltage) for part in walk(base) if voltage in part.names)
    for root in dict.fromkeys(found.root for found in lines if found):
        with contextlib.suppress(OutOfRange):  # a steep exponential is far from its own middle there
            residue = substitute(base, {voltage: root})
            if substitute(residue, dict.fromkeys(residue.names, ZERO)).value == 0:
                yield Zero(0, exponent, root, residue=residue)


def _log_ratio(formula: Node, voltage: str) -> Node | None:
    """ln(-x/y) for a sum x + y, of which each is a constant or a constant times exponentials."""
    terms = parts("sum", formula)
    sides = [term for term in terms if voltage in term.names]
    if constants := [term for term in terms if voltage not in term.names]:
        sides.append(total(*constants))
    if len(sides) != 2:
        return None
    factors = parts("product", -sides[0] / sides[1])
    constants = []
    logarithms = []
    for factor in factors:
        if factor.kind == "exp":
            logarithms.append(factor.args[0])
        elif voltage not in factor.names:
            constants.append(factor)
        elif factor.kind == "power":
            logarithms.append(factor.args[1] * apply("log", factor.args[0]))
        else:
            return None
    return total(apply("log", product(*constants)), *logarithms)
