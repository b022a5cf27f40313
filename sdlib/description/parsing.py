"""Text to sympy. The text is parsed as mathematics and never executed."""

import ast
import operator
import re
import unicodedata
from collections.abc import Callable, Collection
from typing import TypeAlias

import sympy as sp
from sympy.core.parameters import distribute

from ..compiler.program import LONGEST_PRODUCT
from ..errors import InputError, finite, suggest

#: What a user may give wherever a formula is wanted.
Formula: TypeAlias = str | float | sp.Expr

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<dot>\.(?=[*/]))|" + NAME.pattern)
_COMMENT = re.compile(r"#[^\r\n]*")
_MODULES = ("np", "numpy", "math", "sp", "sympy")  # only a spelling: np.exp is looked up in the table below
_NEAR_ZERO = 1e-3  # where exprel's series, good to 1e-14, takes over from a difference that is good to 1e-13
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "≤": "<=", "≥": ">="}
    | {"²": "**2", "³": "**3", "⁴": "**4"}
)
_SAME_IN_SYMPY = (
    "exp log sqrt sin cos tan asin acos atan sinh cosh tanh coth sech erf erfc "
    "Abs sign floor ceiling Min Max Heaviside Piecewise And Or Not Eq Ne"
)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent. Numbers go through floats, since exact arithmetic on 9^9^9 would never end."""
    if base.is_number and exponent.is_number:
        return sp.Float(float(base) ** float(exponent))
    return base ** (sp.Float(exponent) if exponent.is_Rational and abs(exponent) > LONGEST_PRODUCT else exponent)


def _choose(condition: sp.Basic, if_true: sp.Expr, if_false: sp.Expr) -> sp.Expr:
    return sp.Piecewise((if_true, condition), (if_false, True))


def _as_number(term: sp.Basic) -> sp.Expr:
    """In arithmetic, a condition counts as 1 if it holds and 0 if not."""
    return term if isinstance(term, sp.Expr) else _choose(term, sp.S.One, sp.S.Zero)


def _exprel(x: sp.Expr) -> sp.Expr:
    return _choose(x**2 < _NEAR_ZERO**2, 1 + x / 2 + x**2 / 6 + x**3 / 24, (sp.exp(x) - 1) / x)


_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{name: getattr(sp, name) for name in _SAME_IN_SYMPY.split()},
    **{"ln": sp.log, "log10": lambda x: sp.log(x, 10), "expm1": lambda x: sp.exp(x) - 1, "exprel": _exprel},
    **{"pow": _power, "power": _power, "abs": sp.Abs, "fabs": sp.Abs, "ceil": sp.ceiling},
    **{"min": sp.Min, "minimum": sp.Min, "max": sp.Max, "maximum": sp.Max},
    **{"arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan},
    **{"H": sp.Heaviside, "heaviside": sp.Heaviside, "heav": sp.Heaviside, "where": _choose, "if": _choose},
}
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "True": sp.true, "False": sp.false}
_MODULE_CONSTANTS = {"pi": sp.pi, "e": sp.E}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_OPERATORS: dict[type, Callable[..., sp.Expr]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.Pow: _power, ast.USub: operator.neg, ast.UAdd: operator.pos},
    **{ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge, ast.Eq: sp.Eq, ast.NotEq: sp.Ne},
    **{ast.And: sp.And, ast.BitAnd: sp.And, ast.Or: sp.Or, ast.BitOr: sp.Or, ast.Not: sp.Not},
}


def expression(source: Formula, names: Collection[str], where: str) -> sp.Expr:
    """A string, number or sympy expression, as an expression in plain symbols of the given names."""
    if isinstance(source, str):
        result = _parse(source, names, where)
    elif isinstance(source, sp.Basic):
        result = source
        dressed = {s: sp.Symbol(s.name) for s in source.free_symbols if s != sp.Symbol(s.name)}
        if dressed:
            result = source.xreplace(dressed)
    else:
        result = sp.Float(finite(where, source))
    if not isinstance(result, sp.Expr):
        raise InputError(f"{where} must be a formula with a numerical value, not {source!r}.")
    for symbol in result.free_symbols:
        _known(symbol.name, names, where)
    if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise InputError(f"{where} is not finite and real (it has NaN, a division by zero or i): {result}.")
    return result


def spelling(name: str, names: Collection[str]) -> str:
    """The name if it is known, or else the one known name that looks the same, as µ (micro) does to μ (mu)."""
    if name in names:
        return name
    alike = [known for known in names if unicodedata.normalize("NFKC", known) == unicodedata.normalize("NFKC", name)]
    return alike[0] if len(alike) == 1 else name


def _known(name: str, names: Collection[str], where: str) -> None:
    if name not in names:
        hint = "Write exp(x) for e^x." if name == "e" else suggest(name, names)
        raise InputError(f"{where} uses {name!r}, which is not a variable or a parameter here. {hint}")


def _parse(text: str, names: Collection[str], where: str) -> sp.Expr:
    # Python's parser sees placeholders only, so `lambda` is a name like any other.
    words: list[str] = []
    bare = _COMMENT.sub("", text).translate(_TYPOGRAPHY).strip().removesuffix(";")
    keywords = ["and", "or", "not"]
    if "else" in NAME.findall(bare) and "else" not in names:
        keywords += ["if", "else"]

    def mask(match: re.Match[str]) -> str:
        if match["dot"]:  # of MATLAB's .* and ./
            return ""
        if match["number"] or match[0] in keywords:
            return match[0]
        words.append(match[0])
        return f" _{len(words) - 1}"

    def word(node: ast.AST) -> str:
        """The name at a node, without any np. or math. in front of it."""
        match node:
            case ast.Name(id=mark):
                return words[int(mark[1:])]
            case ast.Attribute(ast.Name() as module, mark) if word(module) in _MODULES:
                return words[int(mark[1:])]
        raise SyntaxError("only arithmetic, comparisons and known functions are allowed")

    def apply(op: ast.AST, *operands: ast.AST) -> sp.Expr:
        terms = map(build, operands)
        return _OPERATORS[type(op)](*(map(_as_number, terms) if isinstance(op, _ARITHMETIC) else terms))

    def build(node: ast.AST) -> sp.Expr:
        match node:
            case ast.Constant(value=int(value)):
                return sp.Integer(value)
            case ast.Constant(value=float(value)):
                return sp.Float(value)
            case ast.Attribute() if word(node) in _MODULE_CONSTANTS:
                return _MODULE_CONSTANTS[word(node)]
            case ast.Name():
                name = spelling(word(node), names)
                if name in _CONSTANTS and name not in names:
                    return _CONSTANTS[name]
                _known(name, names, where)
                return sp.Symbol(name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return apply(op, left, right)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return apply(op, operand)
            case ast.BoolOp(op, values):
                return apply(op, *values)
            case ast.IfExp(condition, if_true, if_false):
                return _choose(build(condition), build(if_true), build(if_false))
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                sides = [build(side) for side in (left, *others)]
                return sp.And(*(_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops)))
            case ast.Tuple(items):
                return sp.Tuple(*map(build, items))
            case ast.Call(function, args, []):
                name = word(function)
                if name not in _FUNCTIONS:
                    hint = f"Write {name}*(...) for a product." if name in names else suggest(name, _FUNCTIONS)
                    raise InputError(f"{where} calls {name!r}, which is not a known function. {hint}")
                return _FUNCTIONS[name](*map(build, args))
        raise SyntaxError("only arithmetic, comparisons and known functions are allowed")

    try:
        masked = _TOKEN.sub(mask, bare)
        with distribute(False):  # keep 0.1*(V + 47) as it was typed
            return build(ast.parse(" ".join(masked.split()), mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(
            f"{where} cannot be read as a formula ({reason}): {text[:200]!r}. "
            "Check the brackets, and write every product with *."
        ) from None
