"""A model's quantities: the variables that connections make one, and the equation or the value that each has."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import myokit
from lxml.etree import Element

from ...errors import InputError
from .blemishes import Blemishes, check, children, refusal, required
from .document import Address, Component
from .mathml import Equation, equations
from .units import UnitTable

_INTERFACES = ("public_interface", "private_interface", "interface")
_TWO_WAY = {"public", "private", "public_and_private"}  # CellML 2's interfaces, which do not say what is an input

#: A component's variables, by name.
Scope = dict[str, "Variable"]


class Variable:
    """A quantity as one component declares it."""

    def __init__(self, component: str, source: Component, element: Element, units: UnitTable, scope: Scope) -> None:
        self.component = component
        self.element = element
        self.scope = scope
        self.name = required(element, "name")
        self.unit_name = element.get("units", "").strip()
        self.unit = units.find(self.unit_name, *source) if self.unit_name else None
        self.value = element.get("initial_value", "").strip()
        self.mark = source.document.mark(element)
        self.interfaces = {element.get(name) for name in _INTERFACES} - {None, "none"}
        self.is_input = "in" in self.interfaces
        self.quantity = Quantity([self])

    def __str__(self) -> str:
        return f"{self.component}.{self.name}"


@dataclass(eq=False)
class Quantity:
    """Variables that are connected. The owner is the one in whose name and unit the model has it."""

    variables: list[Variable]
    defined: Variable | None = None  # the one that has an equation
    equation: Equation | None = None  # with that one, or its derivative, on the left
    valued: Variable | None = None  # the one whose initial value counts
    clocks: list[Variable] = field(default_factory=list)  # those by which derivatives are taken
    namesakes: list[Variable] = field(default_factory=list)  # those that it seems to lack a connection to

    @property
    def is_state(self) -> bool:
        return self.equation is not None and self.equation.left.is_derivative()

    @property
    def owner(self) -> Variable:
        givers = [variable for variable in self.variables if not variable.is_input]
        return self.defined or self.valued or (self.clocks or givers or self.variables)[0]


def declare(
    components: dict[str, Component], connections: list[tuple[Address, Address]], blemishes: Blemishes
) -> list[Variable]:
    """All the variables in order, each with its quantity worked out."""
    units = UnitTable(blemishes)
    scopes = {name: _scope(name, source, units, blemishes) for name, source in components.items()}
    for ends in connections:
        _connect(*(scopes[component][name] for component, name in ends), blemishes=blemishes)

    stated = []
    for name, source in components.items():
        for equation in equations(source.element, scopes[name], blemishes):
            stated.append((equation, scopes[name]))

    clocks = [scope[equation.clock] for equation, scope in stated if equation.clock]
    for clock in clocks:
        if clock.quantity is not clocks[0].quantity:
            raise refusal(clock.element, f"the time {clock}, which is not connected to the time {clocks[0]}")
        clock.quantity.clocks.append(clock)

    _assign_equations(stated, blemishes)
    variables = [variable for scope in scopes.values() for variable in scope.values()]
    for quantity in dict.fromkeys(variable.quantity for variable in variables):
        _find_namesakes(quantity, variables, blemishes)
        if not quantity.namesakes:
            _assign_value(quantity, blemishes)
    return variables


def factor(source: Variable, target: Variable, blemishes: Blemishes) -> float:
    """What turns a value in one variable's unit into the same in another's."""
    if source.unit == target.unit and (source.unit is not None or source.unit_name == target.unit_name):
        return 1.0
    pair = f"{source} in {source.unit_name or 'no unit'} and {target} in {target.unit_name or 'no unit'}"
    if source.unit is None or target.unit is None:
        raise InputError(f"The model connects {pair}, and one of those units is not defined. Define it in the file.")
    if not myokit.Unit.can_convert(source.unit.scale, target.unit.scale):
        blemishes.note("a connection between units of different kinds, which passes the number as it is", pair)
        return 1.0
    if source.unit.offset or target.unit.offset:
        raise InputError(f"The model connects {pair}, whose zeros differ. Give both the same unit in the file.")
    return float(myokit.Unit.conversion_factor(source.unit.scale, target.unit.scale))


def number(text: str) -> float | None:
    """An initial value as a number, if it is one."""
    try:
        return None if text.isidentifier() else float(text)
    except ValueError:
        return None


def _scope(name: str, source: Component, units: UnitTable, blemishes: Blemishes) -> Scope:
    check(source.element, blemishes)
    scope: Scope = {}
    for element in children(source.element, "variable"):
        variable = Variable(name, source, element, units, scope)
        if not variable.unit_name:
            blemishes.note("a variable with no units", str(variable))
        first = scope.setdefault(variable.name, variable)
        if first is not variable:
            if (first.unit_name, first.value) != (variable.unit_name, variable.value):
                raise refusal(element, f"a second and different declaration of {variable}")
            blemishes.note("a variable that is declared twice", str(variable))
    return scope


def _connect(first: Variable, second: Variable, *, blemishes: Blemishes) -> None:
    """An interface says which variables may be connected, and has no part in what a connection means."""
    is_head_on = first.interfaces == second.interfaces and first.interfaces in ({"in"}, {"out"})
    if not first.interfaces or not second.interfaces or is_head_on:
        pair = " and ".join(sorted(map(str, (first, second))))
        blemishes.note("a connection that the interfaces do not allow, which is made", pair)
    kept = first.quantity
    merged = second.quantity
    if kept is not merged:
        kept.variables += merged.variables
        for variable in merged.variables:
            variable.quantity = kept


def _subject(side: myokit.Expression, scope: Scope) -> Variable | None:
    """The variable of a side that is just that variable, or its derivative."""
    return scope[side.var()] if isinstance(side, myokit.LhsExpression) else None


def _is_known(side: myokit.Expression, scope: Scope) -> bool:
    """Does a side have a value without the equation that it is in?"""
    if (variable := _subject(side, scope)) is None:
        return True
    quantity = variable.quantity
    if quantity.equation is not None or quantity.clocks:
        return True
    return not side.is_derivative() and any(other.value for other in quantity.variables)


def _assign_equations(stated: list[tuple[Equation, Scope]], blemishes: Blemishes) -> None:
    """An equation defines its left side, unless only the right is in need of it.

    In a = b that depends on the other equations, so those that have a formula on one side are taken first.
    """
    copies = []
    for equation, scope in stated:
        left = _subject(equation.left, scope)
        right = _subject(equation.right, scope)
        if left and right:
            copies.append((equation, scope))
        else:
            _define(equation, scope, blemishes, is_swapped=left is None)
    while copies:
        known = [(_is_known(equation.left, scope), _is_known(equation.right, scope)) for equation, scope in copies]
        # Which sides are known, from the clearest case to the least.
        case = next(case for case in ((False, True), (True, True), (True, False), (False, False)) if case in known)
        equation, scope = copies.pop(known.index(case))
        _define(equation, scope, blemishes, is_swapped=case == (True, False))


def _define(equation: Equation, scope: Scope, blemishes: Blemishes, is_swapped: bool) -> None:
    if is_swapped:
        equation = equation._replace(left=equation.right, right=equation.left)
    variable = _subject(equation.left, scope)
    if variable is None or (is_swapped and _is_known(equation.left, scope)):
        raise refusal(
            equation.element,
            "an implicit equation, which sdlib does not solve. It needs each in the form x = ... or dx/dt = ..., "
            "with that variable nowhere else defined",
        )
    quantity = variable.quantity
    if quantity.clocks:
        raise refusal(equation.element, f"an equation for {variable}, which is the time")
    if quantity.equation is not None:
        if variable is not quantity.defined or equation[:3] != quantity.equation[:3]:
            raise refusal(equation.element, f"a second equation for {variable}, so that it is implicit or overdefined")
        blemishes.note("a repeated equation", str(variable))
    if is_swapped:
        blemishes.note("an equation with its sides swapped", str(variable))
    if variable.is_input:
        blemishes.note("an equation for an input, which is used", str(variable))
    quantity.defined = variable
    quantity.equation = equation


def _find_namesakes(quantity: Quantity, variables: list[Variable], blemishes: Blemishes) -> None:
    """An input that nothing feeds is no constant if it has the name of something that the file computes."""
    if quantity.equation is not None or quantity.clocks:
        return
    names = {variable.name for variable in quantity.variables}
    alike = dict.fromkeys(variable.quantity for variable in variables if variable.name in names)
    computed = [other.owner for other in alike if other.equation is not None or other.clocks]
    givers = [variable for variable in quantity.variables if variable.value and not variable.is_input]
    if not givers:
        quantity.namesakes = computed
        return
    is_loose_end = len(quantity.variables) == 1 and givers[0].interfaces & _TWO_WAY
    if is_loose_end and any(other.quantity.is_state for other in computed):
        blemishes.note("a constant that is named like a state, and may lack a connection to it", str(givers[0]))


def _assign_value(quantity: Quantity, blemishes: Blemishes) -> None:
    """An equation wins over an initial value, and so does a connection over an input's own."""
    offers = [variable for variable in quantity.variables if variable.value]
    if quantity.clocks:
        return
    if quantity.equation is not None and not quantity.is_state:
        for variable in offers:
            blemishes.note("an initial value on a variable that has an equation, which wins", str(variable))
        return

    winners = [variable for variable in offers if not variable.is_input] or offers
    for variable in offers:
        if variable not in winners:
            blemishes.note("an initial value on an input, whose connection wins", str(variable))
        elif variable.is_input:
            blemishes.note("an initial value on an input, which is used as it has no other", str(variable))
    if not winners:
        if quantity.is_state:
            blemishes.note("a state with no initial value, which starts at 0", str(quantity.defined))
        return

    first = winners[0]
    quantity.valued = first
    for other in winners[1:]:
        here = number(first.value)
        there = number(other.value)
        if here is None or there is None or not math.isclose(here * factor(first, other, blemishes), there):
            raise refusal(other.element, f"an initial value for {other} that differs from that of {first}")
        blemishes.note("a repeated initial value", str(other))
