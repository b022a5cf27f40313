"""CellML files as Myokit models, mended where Myokit's import departs from the specifications."""

import math
from pathlib import Path

import myokit
from lxml import etree
from myokit.formats.cellml import NS_CELLML_2_0, v1, v2


def read_cellml(path: Path) -> myokit.Model:
    """The file's model. A variable that it gives no value is NaN, where Myokit would make it 0."""
    root = etree.parse(str(path), etree.XMLParser(remove_comments=True)).getroot()
    is_second_version = NS_CELLML_2_0 in root.tag
    source = (v2 if is_second_version else v1).CellMLParser().parse(root)
    cell = source.myokit_model()
    for component in source:
        for variable in component:
            name = f"{component.name()}.{variable.name()}"
            is_unvalued = variable.is_free() if is_second_version else _is_unvalued(variable)
            if is_unvalued and cell.has_variable(name) and not cell.get(name).is_bound():
                cell.get(name).set_rhs(myokit.Number(math.nan))
    for variable in cell.variables(deep=True):
        variable.set_rhs(_truncating(variable.rhs()))
    clocks = {
        element.attrib["name"]: source[element.attrib["name"]][clock.strip()].units().myokit_unit()
        for element in root.iterfind("{*}component")
        if (clock := element.findtext(".//{*}bvar/{*}ci"))
    }
    if clocks:
        cell.time().set_unit(next(iter(clocks.values())))  # that of the first differential equation
    for name, unit in clocks.items():
        _use_one_clock(cell, cell[name], unit)
    return cell


def _is_unvalued(variable: v1.Variable) -> bool:
    """In CellML 1: is it given no equation and no value, and not connected to a variable that might be?"""
    return variable.value_source() is variable and variable.rhs() is None and variable.initial_value() is None


def _truncating(formula: myokit.Expression) -> myokit.Expression:
    """MathML's quotient and remainder round towards zero, and Myokit's round down."""
    while (node := next(formula.walk((myokit.Quotient, myokit.Remainder)), None)) is not None:
        ratio = myokit.Divide(*node)
        whole = myokit.If(myokit.Less(ratio, myokit.Number(0)), myokit.Ceil(ratio), myokit.Floor(ratio))
        remainder = myokit.Minus(node[0], myokit.Multiply(node[1], whole))
        formula = formula.clone(subst={node: whole if isinstance(node, myokit.Quotient) else remainder})
    return formula


def _use_one_clock(cell: myokit.Model, component: myokit.Component, unit: myokit.Unit) -> None:
    """Convert a component's derivatives from its own unit of time to the model's. Myokit leaves them as they are."""
    if unit == cell.time().unit():
        return
    factor = myokit.Number(float(myokit.Unit.conversion_factor(cell.time().unit(), unit)))
    for variable in component.variables():
        formula = variable.rhs()
        formula = formula.clone(subst={rate: myokit.Divide(rate, factor) for rate in formula.walk(myokit.Derivative)})
        variable.set_rhs(myokit.Multiply(formula, factor) if variable.is_state() else formula)
