"""A whole CellML model, put plainly enough for Myokit to read it rightly.

Variables that are connected are one quantity. Its *owner* is the one with its equation, or else with its value, and
the model has it under that one's name and in that one's unit. Interfaces have no part in what a connection means.
"""

from pathlib import Path

import myokit
from lxml.builder import E
from lxml.etree import Element

from ...errors import InputError, listing, warn
from .document import Blemishes, note, parsed, place_of, refusal
from .imports import Connection, File
from .mathml import mend, scale, subject_of, truncating
from .units import Units

_MOST_NAMED = 3  # places of each kind of blemish: a file may have hundreds
_INTERFACES = ("public_interface", "private_interface", "interface")


def read_cellml(path: Path) -> myokit.Model:
    """The file's model, with a warning of any blemishes. A variable that it gives no value is NaN.

    A variable's metadata may have:
        place: where the file gives its value or its equation.
        aliases: the other names by which the file knows it.
        oxmeta: what it is for.
        original: the variable of which it is a copy in another unit.
        namesakes: the variables to which it seems to lack a connection.
        time_unit: the unit of time in which its rate was written, if that is not the model's.
    """
    blemishes: Blemishes = {}
    files: dict[Path, File] = {}
    main = File(path, blemishes, files)
    components, connections = main.flattened()
    definitions = [units for file in files.values() for units in file.root.xpath("units | component/units")]
    plain = _Plain(definitions, components, connections, blemishes)

    cell = parsed(plain.root).myokit_model()
    cell.set_name(main.root.get("name"))
    for variable, meta in plain.meta.items():
        made = cell.time() if variable is plain.time else cell.get(_name(variable))
        made.meta.update(meta)
        made.set_rhs(truncating(made.rhs()))
        start = made.initial_value() if made.is_state() else made.rhs()
        if variable.get("initial_value") and not start.is_constant():
            raise InputError(f"The initial value on {meta['place']} names a variable that changes. Give it a number.")
    if blemishes:
        kinds = (f"{kind} ({listing(list(dict.fromkeys(at)), _MOST_NAMED)})" for kind, at in blemishes.items())
        warn(f"{path.name} was read in spite of {'; '.join(kinds)}.")
    return cell


def _name(variable: Element) -> str:
    return f"{variable.getparent().get('name')}.{variable.get('name')}"


def _is_input(variable: Element) -> bool:
    return "in" in map(variable.get, _INTERFACES)


class _Plain:
    """Its `root` is valid CellML 2, in which connected variables have one unit, and every rate has one clock."""

    def __init__(
        self, definitions: list[Element], components: list[Element], connections: list[Connection], blemishes: Blemishes
    ) -> None:
        self._blemishes = blemishes
        self._variables: dict[str, Element] = {}
        for variable in (variable for component in components for variable in component.iterfind("variable")):
            if self._variables.setdefault(_name(variable), variable) is not variable:
                raise refusal(variable, f"a second variable named {_name(variable)}")
        self._units = Units(definitions, list(self._variables.values()), blemishes)
        self.root = E.model(*self._units.definitions, *components)
        self._quantity = {variable: {variable} for variable in self._variables.values()}
        for ends in connections:
            first, second = (self._quantity[self._variables[".".join(end)]] for end in ends)
            first |= second
            self._quantity |= dict.fromkeys(second, first)

        self._uses: dict[Element, list[Element]] = {}  # where a component's formulas name each of its variables
        self._equations: dict[Element, Element] = {}
        for component in components:
            self._read_equations(component)
        self._clocks = [self._variable(use) for use in self.root.iterfind(".//bvar/ci")]
        self.time: Element = self._clocks[0] if self._clocks else None
        self._computed = [*self._equations, *self._clocks[:1]]

        self.meta: dict[Element, dict[str, str]] = {}
        self._copies: dict[Element, tuple[str, float]] = {}  # a name for its owner in its component, and the factor
        self._links: list[tuple[Element, Element]] = []
        quantities: dict[int, list[Element]] = {}
        for variable in self._variables.values():
            quantities.setdefault(id(self._quantity[variable]), []).append(variable)
        for members in quantities.values():
            self._join(members)
        self._convert_derivatives()
        self._connect()

    def _variable(self, use: Element, name: str | None = None) -> Element:
        """That of a name in a formula."""
        component = next(use.iterancestors("component")).get("name")
        if (found := self._variables.get(f"{component}.{name or use.text}")) is None:
            raise refusal(use, f"the variable {name or use.text!r}, which is not declared there")
        return found

    def _read_equations(self, component: Element) -> None:
        mend(component)
        for use in component.iter("ci"):
            self._uses.setdefault(self._variable(use), []).append(use)
        valued = set(component.xpath("variable[@initial_value]/@name"))
        for equation in component.xpath("math/*"):
            variable = self._variable(equation, subject_of(equation, self._blemishes, valued))
            if self._quantity[variable] & self._equations.keys():
                raise refusal(equation, f"a second equation for {_name(variable)}, so it is implicit or overdefined")
            self._equations[variable] = equation

    def _join(self, members: list[Element]) -> None:
        """Leave one quantity's owner with an equation or a value, and the others connected to it."""
        givers = [variable for variable in members if not _is_input(variable)]
        valued = [variable for variable in members if variable.get("initial_value")]
        defined = [variable for variable in members if variable in self._equations]
        if defined and self.time in members:
            raise refusal(self._equations[defined[0]], f"an equation for {_name(defined[0])}, which is the time")
        source = ([variable for variable in valued if variable in givers] or valued or givers or members)[0]
        owner = self.time if self.time in members else (defined or [source])[0]

        self.meta[owner] = meta = {"place": place_of(self._equations.get(owner, source))}
        if marks := [variable.get("mark") for variable in members if variable.get("mark")]:
            meta["oxmeta"] = marks[0]
        value = self._value(owner, source, valued)
        for variable in valued:
            del variable.attrib["initial_value"]
        if value:
            owner.set("initial_value", value)
        elif not defined and owner is not self.time:  # Myokit would take it for 0
            self._define(owner, E.notanumber())

        in_its_unit = [variable for variable in members if self._units.size(variable) == self._units.size(owner)]
        meta["aliases"] = " ".join(map(_name, in_its_unit))
        for variable in members:
            is_used = variable in self._uses or variable.get("name") in variable.xpath("../variable/@initial_value")
            if variable is not owner and is_used:
                self._supply(variable, owner)

    def _value(self, owner: Element, source: Element, valued: list[Element]) -> str:
        """The owner's initial value, if it has one. An equation wins over a value, and a connection over an input's."""
        equation = self._equations.get(owner)
        if owner is self.time:
            return ""
        if equation is not None and equation[1].tag == "ci":
            for variable in valued:
                note(self._blemishes, "an initial value on a variable that has an equation, which wins", variable)
            return ""
        if equation is None and self._lacks_a_connection(owner):
            return ""
        if not valued:
            if equation is not None:
                note(self._blemishes, "a state with no initial value, which starts at 0", owner)
            return "" if equation is None else "0"

        value = source.get("initial_value")
        for variable in valued:
            if _is_input(variable):
                note(self._blemishes, "an initial value on an input, which gives way to any other", variable)
            elif variable is not source:
                raise refusal(variable, f"an initial value for {_name(variable)}, which has one from {_name(source)}")
        if source is not owner and value.isidentifier():
            raise refusal(source, "an initial value that names a variable, for another component's state")
        return value if source is owner else repr(float(value) * self._units.factor(source, owner))

    def _lacks_a_connection(self, owner: Element) -> bool:
        """An input that nothing feeds is no constant if it has the name of something that the file computes."""
        members = self._quantity[owner]
        names = {variable.get("name") for variable in members}
        namesakes = [variable for variable in self._computed if variable.get("name") in names]
        if _is_input(owner) or not owner.get("initial_value"):
            self.meta[owner]["namesakes"] = " ".join(map(_name, namesakes))
            return bool(namesakes)
        is_loose_end = len(members) == 1 and owner.get("interface", "none") != "none"  # CellML 2 names no inputs
        if is_loose_end and any(variable.get("initial_value") for variable in namesakes):
            note(self._blemishes, "a constant that is named like a state, and may lack a connection to it", owner)
        return False

    def _define(self, variable: Element, formula: Element) -> None:
        variable.getparent().append(E.math(E.apply(E.eq(), E.ci(variable.get("name")), formula)))

    def _supply(self, variable: Element, owner: Element) -> None:
        """Connect a variable to its owner. In another unit it becomes a multiple of a new one, which is connected."""
        factor = self._units.factor(owner, variable)
        source = owner
        if variable.getparent() is not owner.getparent():
            if self._units.size(variable) == self._units.size(owner):
                self._links.append((owner, variable))
                return
            variable.addnext(source := E.variable(name=f"{variable.get('name')}__given", units=owner.get("units")))
            self._links.append((owner, source))
        self._define(variable, formula := E.ci(source.get("name")))
        scale(formula, factor)
        self._copies[variable] = source.get("name"), factor
        self.meta[variable] = {} if owner is self.time else {"original": _name(owner)}

    def _convert_derivatives(self) -> None:
        """Each is to be of an owner, and by the model's time."""
        for clock in self._clocks:
            if self.time not in self._quantity[clock]:
                raise refusal(clock, f"the time {_name(clock)}, which is not connected to the time {_name(self.time)}")
        for derivative in self.root.xpath(".//apply[diff and bvar/ci and ci]"):
            by, of = derivative.find("bvar/ci"), derivative.find("ci")
            clock, state = self._variable(by), self._variable(of)
            if not any(self._equations[one][1].tag != "ci" for one in self._quantity[state] & self._equations.keys()):
                raise refusal(derivative, f"the derivative of {_name(state)}, which has no differential equation")
            by.text, speed = self._copies.get(clock, (by.text, 1.0))
            of.text, size = self._copies.get(state, (of.text, 1.0))
            if state not in self._equations or self._equations[state][1] is not derivative:
                scale(derivative, size / speed)
            elif speed != 1:
                scale(derivative.getnext(), speed)
                self.meta[state]["time_unit"] = str(self._units.size(clock)).strip("[]")

    def _connect(self) -> None:
        """Each variable straight to its owner, with all components side by side."""
        connections: dict[tuple[str, ...], Element] = {}
        for link in self._links:
            (first, one), (second, other) = sorted(_name(variable).split(".") for variable in link)
            connection = connections.setdefault((first, second), E.connection(component_1=first, component_2=second))
            connection.append(E.map_variables(variable_1=one, variable_2=other))
        self.root.extend(connections.values())

        linked = {variable for link in self._links for variable in link}
        for variable in self.root.findall("component/variable"):
            for attribute in (*_INTERFACES, "mark"):
                variable.attrib.pop(attribute, None)
            variable.set("interface", "public")
            if variable not in self.meta and variable not in linked:  # it only passed a quantity on
                variable.getparent().remove(variable)
