"""Formulas from sympy and back. Nothing is evaluated on the way, so sympy's settings and cache have no part in it."""

import functools
import math
from fractions import Fraction

import sympy as sp

from ..compiler.arithmetic import C_LIBRARY, Number, out_of_range
from ..compiler.tree import UNDEFINED, Node, apply, named, number, where
from ..errors import InputError
from .functions import FUNCTIONS, as_condition, heaviside

_CLASSES = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sign", "floor", *C_LIBRARY)},
    **{"sum": sp.Add, "product": sp.Mul, "power": sp.Pow, "abs": sp.Abs, "ceil": sp.ceiling},
    **{"min": sp.Min, "max": sp.Max, "step": sp.Heaviside, "and": sp.And, "or": sp.Or, "not": sp.Not},
    **{"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne},
}
_KINDS = {sympy_class: kind for kind, sympy_class in _CLASSES.items()}
_DOUBLE_BITS = 53
_EXTREME = 70  # a coefficient beyond e^±70, or 1e±30, is taken for a part of the exponential that it multiplies


def from_sympy(source: sp.Basic) -> Node:
    """A sympy expression as a formula. A symbol counts by its name alone, and is real."""

    @functools.cache
    def read(part: sp.Basic) -> Node:
        if part.is_Symbol:
            return named(part.name)
        if part.is_Atom:
            return number(_number(part))
        if isinstance(part, sp.Piecewise):
            result = UNDEFINED
            for branch, condition in reversed([case.args for case in part.args]):
                holds = as_condition(read(condition))
                value = UNDEFINED if branch is sp.nan else read(branch)
                result = where(holds, value, result)
            return result
        if part.is_Mul and (joined := product(part.args)):
            return joined
        name = type(part).__name__
        if not isinstance(part, sp.core.function.AppliedUndef):
            if isinstance(part, sp.UnevaluatedExpr | sp.re | sp.conjugate):
                return read(part.args[0])
            if isinstance(part, sp.im):
                return number(0)
            if isinstance(part, sp.Heaviside) and part.args[1] is sp.S.Half:  # which sympy puts if no value is given
                return heaviside(read(part.args[0]))
            if name in FUNCTIONS:
                return FUNCTIONS[name](*map(read, part.args))
            if type(part) in _KINDS:
                return apply(_KINDS[type(part)], *map(read, part.args))
        raise InputError(f"sdlib cannot compile {name}. Write it with elementary functions.")

    def product(factors: tuple[sp.Basic, ...]) -> Node | None:
        """sympy turns exp(-20.0*(V + 50)) into 5e-435*exp(-20.0*V). Put such a coefficient back, if there is one."""
        logarithms = {factor: _logarithm(factor) for factor in factors}
        extreme = {factor: size for factor, size in logarithms.items() if abs(size) > _EXTREME}
        others = [read(factor) for factor in factors if factor not in extreme]
        exponential = next((other for other in others if other.kind == "exp"), None)
        if not extreme or exponential is None:
            return None
        others.remove(exponential)
        sign = number(math.prod(-1 if factor.is_negative else 1 for factor in extreme))
        return apply("product", sign, apply("exp", exponential.args[0] + number(sum(extreme.values()))), *others)

    return read(source)


def _logarithm(factor: sp.Basic) -> float:
    """Of the size of a float, or of the exponential of a number, however far out of range. Otherwise 0."""
    if isinstance(factor, sp.exp) and factor.args[0].is_Number:
        return float(factor.args[0])
    return float(sp.log(abs(factor))) if factor.is_Float and not factor.is_zero else 0.0


def _number(atom: sp.Basic) -> Number:
    """NaN unless it is finite and real."""
    if isinstance(atom, sp.logic.boolalg.BooleanAtom):
        return Fraction(bool(atom))
    if atom.is_Rational:
        return Fraction(int(atom.p), int(atom.q))
    if atom.is_Float:
        if not (atom.is_zero or 0 < abs(float(atom)) < math.inf):
            raise out_of_range(str(atom))
        return float(atom)
    return float(atom) if atom.is_NumberSymbol else math.nan


def to_sympy(formula: Node) -> sp.Expr:
    """A formula as a sympy expression in plain symbols, with 0.1*(V + 47) left as it was typed."""

    @functools.cache
    def write(node: Node) -> sp.Basic:
        if node.name:
            return sp.Symbol(node.name)
        if node.is_number:
            return _sympy_number(node.value)
        if node == UNDEFINED:
            return sp.nan
        if node.kind == "where":
            return sp.Piecewise(*cases(node), evaluate=False)
        args = list(map(write, node.args))
        if node.kind in ("sum", "product"):  # in sympy's own order, so that it equals the same built there
            args.sort(key=functools.cmp_to_key(sp.Basic.compare))
            args.sort(key=lambda arg: not arg.is_Number)
        return _CLASSES[node.kind](*args, evaluate=False)

    def cases(node: Node) -> list[tuple[sp.Basic, sp.Basic]]:
        if node.kind == "where":
            condition, if_true, if_false = node.args
            return [(write(if_true), write(condition)), *cases(if_false)]
        return [] if node == UNDEFINED else [(write(node), sp.true)]

    return write(formula)


def _sympy_number(x: Number) -> sp.Number:
    if isinstance(x, Fraction):
        return sp.Rational(x.numerator, x.denominator)
    return sp.Float(x, precision=_DOUBLE_BITS)
