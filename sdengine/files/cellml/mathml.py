"""A component's equations, as Myokit's expressions in the component's own names."""

import copy
import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import myokit
from lxml import etree
from lxml.etree import Element
from myokit.formats.mathml import MathMLParser

from .blemishes import MATHML, Blemishes, namespace, note_stray_text, place_of, refusal, tag

_ANNOTATIONS = ("annotation", "annotation-xml")
_RELATIONS = ("eq", "neq", "lt", "leq", "gt", "geq")
_LOGIC = ("and", "or", "xor", "not")
_ONE = re.compile(r"\+?1(\.0*)?([eE][-+]?0+)?")


class Equation(NamedTuple):
    """The two sides as they are written, and the variable by which any derivatives are taken."""

    left: myokit.Expression
    right: myokit.Expression
    clock: str | None
    element: Element


def equations(component: Element, names: Collection[str], blemishes: Blemishes) -> Iterator[Equation]:
    """Each equation of a component whose variables have these names."""
    for block in component.iterfind("{*}math"):
        if namespace(block) != MATHML:
            blemishes.note("mathematics outside MathML's namespace", place_of(block))
        for element in _statements(block, blemishes):
            _check(element, names, blemishes)
            if _operator(element) != "eq" or len(element) != 3:
                raise refusal(element, "mathematics that is not an equation with two sides")
            clocks: set[myokit.Name] = set()
            parser = MathMLParser(lambda name, _: myokit.Name(name), lambda value, _: myokit.Number(value), clocks)
            try:
                left, right = (_truncating(parser.parse(_number(side))) for side in copy.deepcopy(element)[1:])
            except (myokit.MyokitError, IndexError) as error:
                raise refusal(element, f"a formula that Myokit refuses ({str(error).rstrip('.')})") from error
            if len(clocks) > 1:
                raise refusal(element, "derivatives by several variables, and a cell's are by time alone")
            yield Equation(left, right, clocks.pop().var() if clocks else None, element)


def _statements(block: Element, blemishes: Blemishes) -> Iterator[Element]:
    note_stray_text(block, blemishes)
    for element in block:
        if tag(element) == "semantics":
            yield from _statements(element, blemishes)
        elif tag(element) not in _ANNOTATIONS:
            yield element


def _check(element: Element, names: Collection[str], blemishes: Blemishes) -> None:
    """Look for what Myokit would pass over."""
    if (kind := tag(element)) in _ANNOTATIONS:
        return
    if kind == "ci":
        if len(element) or (element.text or "").strip() not in names:
            raise refusal(element, f"the variable {''.join(element.itertext()).strip()!r}, which is not declared there")
    elif kind == "cn":
        if len(element) and element.get("type") not in ("e-notation", "rational"):
            raise refusal(element, 'a number in two parts, with neither type="e-notation" nor type="rational"')
        if not any(attribute.endswith("units") for attribute in element.attrib):
            blemishes.note("a number with no units", place_of(element))
    elif kind == "csymbol" or (_operator(element) == "diff" and not _is_first_derivative(element)):
        raise refusal(element, "a special symbol or a higher derivative, which sdlib does not support")
    elif kind == "piece" and [_operator(side) in _RELATIONS + _LOGIC for side in element] == [True, False]:
        raise refusal(element, "a <piece> with its condition before its value")
    else:
        note_stray_text(element, blemishes)
        for child in element:
            _check(child, names, blemishes)


def _is_first_derivative(element: Element) -> bool:
    """Its degree may be written beside its <bvar>, as well as inside it."""
    degrees = element.findall("{*}degree")
    orders = ["".join(degree.itertext()).strip() for degree in degrees]
    return len(element) - len(degrees) == 3 and all(_ONE.fullmatch(order) for order in orders)


def _operator(element: Element) -> str:
    name = tag(element[0]) if tag(element) == "apply" and len(element) else ""
    return "eq" if name == "equivalent" else name


def _node(name: str, *parts: Element, text: str | None = None) -> Element:
    element = etree.Element(name)
    element.text = text
    element.extend(parts)
    return element


def _apply(operator: str, *operands: Element) -> Element:
    return _node("apply", _node(operator), *operands)


def _number(element: Element) -> Element:
    """An operand where a number is wanted. A condition counts as 1 or 0."""
    plain = _plain(element)
    if _operator(plain) not in _RELATIONS + _LOGIC:
        return plain
    if_true = _node("piece", _node("cn", text="1"), plain)
    otherwise = _node("otherwise", _node("cn", text="0"))
    return _node("piecewise", if_true, otherwise)


def _condition(element: Element) -> Element:
    """An operand where a condition is wanted. Any number but 0 counts as true."""
    plain = _plain(element)
    return plain if _operator(plain) in _RELATIONS + _LOGIC else _apply("neq", plain, _node("cn", text="0"))


def _plain(element: Element) -> Element:
    """The same formula, in the part of MathML that Myokit reads."""
    kind = tag(element)
    if kind == "semantics" or (kind == "apply" and len(element) == 1):
        return _plain(element[0])
    if kind == "piecewise" and [tag(child) for child in element] == ["otherwise"]:
        return _plain(element[0][0])
    if kind == "apply":
        return _plain_operation(_operator(element), element[1:])
    if kind == "piece" and len(element) == 2:
        value, condition = element
        return _node(kind, _number(value), _condition(condition))
    if kind == "piecewise" and "otherwise" not in map(tag, element):  # Myokit would take it for 0
        return _node(kind, *map(_number, list(element)), _node("otherwise", _node("notanumber")))
    if kind in ("piecewise", "otherwise"):
        return _node(kind, *map(_number, list(element)))
    return element


def _plain_operation(operator: str, given: list[Element]) -> Element:
    if (operator, tag(given[0])) == ("root", "degree") and given[0].find(".//{*}ci") is not None:
        return _apply("power", *map(_number, given[1:]), _apply("divide", _node("cn", text="1"), _number(given[0][0])))
    if (operator, tag(given[0])) == ("log", "logbase") and given[0].find(".//{*}ci") is not None:
        return _apply("divide", _apply("ln", *map(_number, given[1:])), _apply("ln", *map(_number, list(given[0]))))

    convert = _condition if operator in _LOGIC else _number
    operands = [convert(operand) for operand in given]
    if len(operands) == 1 and operator in ("times", "and", "or", "min", "max"):
        return operands[0]
    while len(operands) > 2 and operator in ("min", "max"):
        operands[:2] = [_apply(operator, *operands[:2])]
    if len(operands) > 2 and operator in _RELATIONS:
        return _apply("and", *(_apply(operator, *map(copy.deepcopy, pair)) for pair in itertools.pairwise(operands)))
    return _apply(operator, *operands)


def _truncating(formula: myokit.Expression) -> myokit.Expression:
    """MathML's quotient and remainder round towards zero, and Myokit's round down."""
    while (node := next(formula.walk((myokit.Quotient, myokit.Remainder)), None)) is not None:
        ratio = myokit.Divide(*node)
        whole = myokit.If(myokit.Less(ratio, myokit.Number(0)), myokit.Ceil(ratio), myokit.Floor(ratio))
        remainder = myokit.Minus(node[0], myokit.Multiply(node[1], whole))
        formula = formula.clone(subst={node: whole if isinstance(node, myokit.Quotient) else remainder})
    return formula
