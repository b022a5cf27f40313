"""Mending the MathML that Myokit would refuse, or would misread in silence."""

import myokit
from lxml.builder import E
from lxml.etree import Element

from .document import Blemishes, note, refusal


def mend(component: Element) -> None:
    for piecewise in component.xpath(".//piecewise[not(otherwise)]"):  # Myokit would take it for 0
        piecewise.append(E.otherwise(E.notanumber()))
    for degree in component.xpath(".//apply[diff and bvar]/degree"):  # Myokit looks for it only inside
        degree.getparent().find("bvar").append(degree)
    for lone in component.xpath(".//apply[count(*) = 2][times or and or or]"):  # Myokit wants two operands
        lone.getparent().replace(lone, lone[1])
    for truth in component.xpath(".//piece/*[2][self::true or self::false]"):  # it takes them for numbers
        truth.getparent().replace(truth, E.apply(E("eq" if truth.tag == "true" else "neq"), E.cn("0"), E.cn("0")))
    for number in component.xpath(".//cn[* and @base != 10]"):
        raise refusal(number, "a number in two parts whose base is not 10")
    for number in component.xpath(".//cn[* and not(@type = 'e-notation' or @type = 'rational')]"):
        raise refusal(number, 'a number in two parts, with neither type="e-notation" nor type="rational"')
    for order in component.xpath(".//apply[root or log]/*[self::degree or self::logbase][.//ci]"):
        raise refusal(order, "a root or a logarithm whose order is a variable. Write it with power or ln")


def subject_of(equation: Element, blemishes: Blemishes, valued: set[str]) -> str:
    """The name of the variable that an equation defines, which is put on its left."""
    if len(equation) != 3 or equation[0].tag != "eq":
        raise refusal(equation, "mathematics that is not an equation with two sides")
    _, left, right = equation
    if left.xpath("self::ci | diff"):
        return left.xpath("string((self::ci | ci)[1])")
    if right.find("diff") is None and (right.tag != "ci" or right.text in valued):
        raise refusal(equation, "an implicit equation. sdlib needs each in the form x = ... or dx/dt = ...")
    note(blemishes, "an equation with its sides swapped", equation)
    equation.append(left)
    return subject_of(equation, blemishes, valued)


def scale(formula: Element, factor: float) -> None:
    """Multiply a formula, where it stands."""
    if factor != 1:
        formula.addnext(product := E.apply(E.times(), E.cn(repr(factor))))
        product.insert(1, formula)


def truncating(formula: myokit.Expression) -> myokit.Expression:
    """MathML's quotient and remainder round towards zero, and Myokit's round down."""
    while (node := next(formula.walk((myokit.Quotient, myokit.Remainder)), None)) is not None:
        ratio = myokit.Divide(*node)
        whole = myokit.If(myokit.Less(ratio, myokit.Number(0)), myokit.Ceil(ratio), myokit.Floor(ratio))
        remainder = myokit.Minus(node[0], myokit.Multiply(node[1], whole))
        formula = formula.clone(subst={node: whole if isinstance(node, myokit.Quotient) else remainder})
    return formula
