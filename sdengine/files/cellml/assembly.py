"""A CellML model's quantities, put together as a Myokit model."""

import math
import re
from pathlib import Path

import myokit

from ...errors import InputError
from .blemishes import Blemishes, refusal
from .document import Document
from .imports import flatten
from .quantities import Quantity, Variable, declare, factor, number


def read_cellml(path: Path, blemishes: Blemishes) -> myokit.Model:
    """The file's model. A variable that it gives no value is NaN.

    A variable's metadata may have:
        aliases: the other names by which the file knows it.
        oxmeta: what it is for.
        original: the variable of which it is a copy in another unit.
        namesakes: the variables to which it seems to lack a connection.
        time_unit: the unit of time in which its rate was written, if that is not the model's.
    """
    imported: dict[Path, Document] = {}
    main = Document(path, blemishes, imported)
    variables = declare(*flatten(main, list(imported.values())), blemishes)
    return _Assembly(main.root.get("name") or path.stem, variables, blemishes).cell


class _Assembly:
    """The model has the owner of each quantity, and any other variable that a formula uses in another unit."""

    def __init__(self, name: str, variables: list[Variable], blemishes: Blemishes) -> None:
        self.cell = myokit.Model(name)
        self._blemishes = blemishes
        self._components: dict[str, myokit.Component] = {}
        owners = [variable for variable in variables if variable is variable.quantity.owner]
        self._made = {owner: self._add(owner) for owner in owners}
        for owner in owners:
            if owner.quantity.is_state:
                self._made[owner].promote(0)
        for owner in owners:
            self._describe(owner.quantity)
        self._fix_initial_values(owners)
        for owner in owners:
            self._made[owner].meta["aliases"] = " ".join(map(str, self._aliases(owner)))

    def _add(self, variable: Variable) -> myokit.Variable:
        if variable.component not in self._components:
            self._components[variable.component] = self.cell.add_component_allow_renaming(_legal(variable.component))
        made = self._components[variable.component].add_variable_allow_renaming(_legal(variable.name))
        made.set_unit(None if variable.unit is None else variable.unit.scale)
        return made

    def _describe(self, quantity: Quantity) -> None:
        owner = quantity.owner
        made = self._made[owner]
        if quantity.namesakes:
            made.meta["namesakes"] = " ".join(map(str, quantity.namesakes))
        if marks := [variable.mark for variable in quantity.variables if variable.mark]:
            made.meta["oxmeta"] = marks[0]
        if quantity.clocks:
            made.set_rhs(0)
            made.set_binding("time")
        elif quantity.equation is not None:
            made.set_rhs(self._formula(quantity))
        elif quantity.valued:
            made.set_rhs(self._initial_value(quantity))
        else:
            made.set_rhs(myokit.Number(math.nan))

    def _aliases(self, owner: Variable) -> list[Variable]:
        """The variables that have the same number as their owner."""
        made = self._made[owner]
        return [
            other for other in owner.quantity.variables if other.unit == owner.unit or self._made.get(other) is made
        ]

    def _name(self, variable: Variable) -> myokit.Name:
        """What stands for a variable in its component's formulas."""
        if variable not in self._made:
            self._made[variable] = self._converted(variable)
        return myokit.Name(self._made[variable])

    def _converted(self, variable: Variable) -> myokit.Variable:
        """A variable's owner, or a copy of that if their units differ. Namesakes then need their components."""
        owner = variable.quantity.owner
        original = self._made[owner]
        scale = self._factor(owner, variable)
        if scale == 1 and _kind_of(variable) == _kind_of(owner):
            return original
        copy = self._add(variable)
        copy.set_rhs(_times(myokit.Name(original), scale))
        copy.meta["original"] = original.qname()
        return copy

    def _formula(self, quantity: Quantity) -> myokit.Expression:
        """Derivatives are in the model's unit of time, whatever the component's."""
        assert quantity.equation is not None
        scope = quantity.owner.scope
        _, right, clock, element = quantity.equation
        speed = self._factor(scope[clock].quantity.owner, scope[clock]) if clock else 1.0
        if clock and speed != 1:
            self._made[quantity.owner].meta["time_unit"] = scope[clock].unit_name

        meanings = {}
        for reference in sorted(right.references(), key=str):
            variable = scope[reference.var()]
            if not reference.is_derivative():
                meanings[reference] = self._name(variable)
                continue
            if not variable.quantity.is_state:
                raise refusal(element, f"the derivative of {variable}, which has no differential equation")
            state = variable.quantity.owner
            rate = myokit.Derivative(myokit.Name(self._made[state]))
            meanings[reference] = _times(rate, self._factor(state, variable) / speed)
        return _times(right.clone(subst=meanings), speed if quantity.is_state else 1)

    def _initial_value(self, quantity: Quantity) -> myokit.Expression:
        """A number, or the name of another variable."""
        if (giver := quantity.valued) is None:
            return myokit.Number(0)
        if (value := number(giver.value)) is not None:
            return myokit.Number(value * self._factor(giver, quantity.owner))
        if giver.value not in giver.scope:
            fault = f"the initial value {giver.value!r}, which is neither a number nor a variable of that component"
            raise refusal(giver.element, fault)
        source = giver.scope[giver.value]
        original = source.quantity.owner
        scale = self._factor(original, source) * self._factor(giver, quantity.owner)
        return _times(myokit.Name(self._made[original]), scale)

    def _fix_initial_values(self, owners: list[Variable]) -> None:
        """An initial value that names a variable is what that variable is at time 0, and does not follow it."""
        if self.cell.time() is None:
            return
        valued = {self._made[owner]: self._initial_value(owner.quantity) for owner in owners if owner.quantity.valued}
        self.cell.validate()

        def at_start(formula: myokit.Expression, trail: tuple[myokit.LhsExpression, ...]) -> myokit.Expression:
            meanings = {}
            for reference in formula.references():
                if reference in trail:
                    raise InputError(f"The initial value of {reference.var()} depends on itself, so it is implicit.")
                if not reference.is_constant():
                    variable = reference.var()
                    start = valued.get(variable, myokit.Number(0)) if reference.is_state_value() else variable.rhs()
                    meanings[reference] = at_start(start, (*trail, reference))
            return formula.clone(subst=meanings)

        for variable, formula in valued.items():
            if variable.is_state():
                variable.set_initial_value(at_start(formula, ()))
            elif not formula.is_constant():
                variable.set_rhs(at_start(formula, ()))

    def _factor(self, source: Variable, target: Variable) -> float:
        return factor(source, target, self._blemishes)


def _kind_of(variable: Variable) -> myokit.Unit:
    """Its unit as Myokit's import has it, so that names are the same: degrees Celsius are a plain number."""
    unit = variable.unit
    return myokit.units.dimensionless if unit is None or unit.offset else unit.scale


def _times(formula: myokit.Expression, factor: float) -> myokit.Expression:
    return formula if factor == 1 else myokit.Multiply(formula, myokit.Number(factor))


def _legal(name: str) -> str:
    """The nearest name that Myokit allows."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)
    if not plain[0].isalpha():
        return f"x{plain}"
    return f"{plain}_" if plain in myokit.KEYWORDS else plain
