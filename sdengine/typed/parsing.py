"""What users give as formulas, to trees. Text is parsed as mathematics and never executed."""

import ast
import functools
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

from ..compiler.arithmetic import out_of_range
from ..compiler.tree import CONDITIONS, ONE, UNDEFINED, ZERO, Node, apply, named, number, power, walk
from ..errors import InputError, finite, suggest
from .functions import FUNCTIONS, as_number, choose
from .symbolic import from_sympy

#: What a user may give wherever a formula is wanted.
Formula: TypeAlias = str | float | sp.Expr

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<dot>\.(?=[*/]))|" + NAME.pattern)
_IN_SPACE = re.compile(r"(\w+?)_?x{1,2}")  # u_x, ux or u_xx
_COMMENT = re.compile(r"#[^\r\n]*")
_MODULES = ("np", "numpy", "math", "sp", "sympy")  # only a spelling: np.exp is looked up in the table below
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "≤": "<=", "≥": ">="}
    | {"²": "**2", "³": "**3", "⁴": "**4"}
)
_CONSTANTS = {"pi": number(math.pi), "π": number(math.pi), "True": ONE, "False": ZERO}
_MODULE_CONSTANTS = {"pi": number(math.pi), "e": number(math.e)}
_ARITHMETIC: dict[type, Callable[..., Node]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: power,
    ast.USub: operator.neg,
    ast.UAdd: lambda x: x,
}
_LOGIC = {ast.And: "And", ast.BitAnd: "And", ast.Or: "Or", ast.BitOr: "Or", ast.Not: "Not"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_MOST_QUOTED = 200  # characters of a formula in a message
_ONLY = "only arithmetic, comparisons and known functions are allowed"


def expression(source: Formula | Node, names: Collection[str], where: str, definitions: Collection[str] = ()) -> Node:
    """A string, number or sympy expression, as a checked formula in the given names, some of which are definitions."""
    if isinstance(source, str):
        result = _parse(source, names, where, definitions)
    elif isinstance(source, sp.Basic):
        result = from_sympy(source)
    elif isinstance(source, Node):
        result = source
    else:
        result = number(held(where, source))

    if result.kind in CONDITIONS:
        raise InputError(
            f"{where} must be a formula with a numerical value, not {source!r}. "
            "To count a condition as 1 or 0, multiply it by 1."
        )
    for name in sorted(result.names):
        _known(name, names, where)
    if result == UNDEFINED or not all(math.isfinite(node.value) for node in walk(result) if node.is_number):
        raise InputError(f"{where} is not finite and real: it has NaN, a division by zero or i.")
    return result


def held(name: str, value: object) -> float:
    """The value as a float, if it is a finite real number that does not round to zero."""
    result = finite(name, value)
    if result == 0 and bool(value):
        raise InputError(f"{name} is not zero, but is beyond the range of double precision. Choose other units.")
    return result


def _literal(text: str) -> Node:
    """A typed number. A whole one stays exact."""
    value = float(text)
    is_zero = float(text.lower().partition("e")[0]) == 0
    if not (is_zero or 0 < value < math.inf):
        raise out_of_range(text[:_MOST_QUOTED])
    return number(Fraction(value) if text.isdigit() else value)


def spelling(name: str, names: Collection[str]) -> str:
    """The name if it is known, or else the one known name that looks the same, as µ (micro) does to μ (mu)."""
    if name in names:
        return name
    alike = [known for known in names if unicodedata.normalize("NFKC", known) == unicodedata.normalize("NFKC", name)]
    return alike[0] if len(alike) == 1 else name


def _known(name: str, names: Collection[str], where: str) -> None:
    if name not in names:
        hint = "Write exp(x) for e^x." if name == "e" else suggest(name, names)
        if (derivative := _IN_SPACE.fullmatch(name)) and derivative[1] in names:
            hint = "A rate has no derivatives in space: there is no advection, and diffusion is given by diffusion=."
        raise InputError(f"{where} uses {name!r}, which is not a variable or a parameter here. {hint}")


def _parse(text: str, names: Collection[str], where: str, definitions: Collection[str]) -> Node:
    # Python's parser sees placeholders only, so `lambda` is a name like any other, and 1e-400 is not rounded.
    words: list[str] = []
    bare = _COMMENT.sub("", text).translate(_TYPOGRAPHY).strip().removesuffix(";")
    keywords = ["and", "or", "not"]
    if "else" in NAME.findall(bare) and "else" not in names:
        keywords += ["if", "else"]

    def mask(match: re.Match[str]) -> str:
        if match["dot"]:  # of MATLAB's .* and ./
            return ""
        if match[0] in keywords:
            return match[0]
        words.append(match[0])
        return f" _{len(words) - 1} "

    def word(node: ast.AST) -> str:
        """The name at a node, without any np. or math. in front of it."""
        match node:
            case ast.Name(id=mark):
                return words[int(mark[1:])]
            case ast.Attribute(ast.Name() as module, mark) if word(module) in _MODULES:
                return words[int(mark[1:])]
        raise SyntaxError(_ONLY)

    def operate(op: ast.AST, *operands: ast.AST) -> Node:
        terms = map(build, operands)
        if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](*map(as_number, terms))
        if type(op) in _LOGIC:
            return FUNCTIONS[_LOGIC[type(op)]](*terms)
        raise SyntaxError(_ONLY)

    def add_case(otherwise: Node, case: ast.AST) -> Node:
        match case:
            case ast.Tuple([value, condition]):
                return choose(build(condition), build(value), otherwise)
        raise SyntaxError("Piecewise takes pairs of a value and a condition")

    def build(node: ast.AST) -> Node:
        match node:
            case ast.Attribute() if word(node) in _MODULE_CONSTANTS:
                return _MODULE_CONSTANTS[word(node)]
            case ast.Name() if not NAME.fullmatch(word(node)):
                return _literal(word(node))
            case ast.Name():
                name = spelling(word(node), names)
                if name in _CONSTANTS and name not in names:
                    return _CONSTANTS[name]
                _known(name, names, where)
                return named(name)
            case ast.BinOp(left, op, right):
                return operate(op, left, right)
            case ast.UnaryOp(op, operand):
                return operate(op, operand)
            case ast.BoolOp(op, values):
                return operate(op, *values)
            case ast.IfExp(condition, if_true, if_false):
                return choose(build(condition), build(if_true), build(if_false))
            case ast.Compare(left, ops, others) if all(type(op) in _COMPARISONS for op in ops):
                sides = [as_number(build(side)) for side in (left, *others)]
                links = [apply(_COMPARISONS[type(op)], sides[i], sides[i + 1]) for i, op in enumerate(ops)]
                return apply("and", *links)
            case ast.Call(function, cases, []) if word(function) == "Piecewise":
                return functools.reduce(add_case, reversed(cases), UNDEFINED)
            case ast.Call(function, args, []):
                return call(word(function), list(map(build, args)))
        raise SyntaxError(_ONLY)

    def call(name: str, args: list[Node]) -> Node:
        if name not in FUNCTIONS:
            is_factor = name in names or not NAME.fullmatch(name)
            hint = f"Write {name}*(...) for a product." if is_factor else suggest(name, [*FUNCTIONS, "Piecewise"])
            if name in definitions:  # as one is called in XPP
                hint = f"A definition takes no arguments: write {name} alone."
            raise InputError(f"{where} calls {name!r}, which is not a known function. {hint}")
        try:
            return FUNCTIONS[name](*args)
        except TypeError:
            raise InputError(f"{where} gives {name} the wrong number of arguments ({len(args)}).") from None

    try:
        masked = " ".join(_TOKEN.sub(mask, bare).split())
        return build(ast.parse(masked, mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(
            f"{where} cannot be read as a formula ({reason}): {text[:_MOST_QUOTED]!r}. "
            "Check the brackets, and write every product with *."
        ) from None
