"""The units of a CellML model. Myokit works out their sizes, and knows nothing of their zeros."""

import math

import myokit
from lxml.builder import E
from lxml.etree import Element
from myokit.formats.cellml import v2

from .document import Blemishes, note, parsed, refusal

#: The standard units that CellML 2 has dropped.
_OLD_UNITS = {
    "liter": {"units": "litre"},
    "meter": {"units": "metre"},
    "celsius": {"units": "kelvin", "offset": "273.15"},
}


class Units:
    """Its `definitions` are valid CellML 2. A unit that nothing defines counts as 1, and its zero is NaN."""

    def __init__(self, definitions: list[Element], variables: list[Element], blemishes: Blemishes) -> None:
        self._blemishes = blemishes
        self.definitions = definitions + [E.units(E.unit(unit), name=name) for name, unit in _OLD_UNITS.items()]
        self._by_name = {definition.get("name"): definition for definition in self.definitions}
        for user in [*variables, *(factor for definition in definitions for factor in definition)]:
            name = user.attrib["units"] = user.get("units", "unstated")
            if name not in self._by_name and name not in v2.Units.si_unit_names():
                note(blemishes, "a unit that is not defined", user)
                self._by_name[name] = E.units(E.unit(units="dimensionless", offset="nan"), name=name)
                self.definitions.append(self._by_name[name])

        self._offsets = {}
        for factor in (factor for definition in self.definitions for factor in definition):
            self._offsets[factor] = float(factor.attrib.pop("offset", 0))
            if factor.get("prefix") == "deka":  # as CellML 1 spells it
                factor.set("prefix", "deca")
        self._model = parsed(E.model(*self.definitions))

    def size(self, variable: Element) -> myokit.Unit:
        return self._model.find_units(variable.get("units")).myokit_unit()

    def _zero(self, name: str) -> float:
        factors = list(self._by_name.get(name, ()))
        zero = sum(self._offsets[factor] + self._zero(factor.get("units")) for factor in factors)
        is_a_difference = len(factors) > 1 or any(float(factor.get("exponent", 1)) != 1 for factor in factors)
        return 0 if is_a_difference and not math.isnan(zero) else zero  # as "per degree" is

    def factor(self, source: Element, target: Element) -> float:
        """What turns a value in one variable's unit into the same in another's."""
        names = source.get("units"), target.get("units")
        if names[0] == names[1]:
            return 1.0
        zeros = [self._zero(end.get("units")) * self.size(end).multiplier() for end in (source, target)]
        if zeros[0] != zeros[1] and "dimensionless" not in names:
            raise refusal(target, "a connection between units whose zeros differ, or are not defined. Use one unit")
        if not myokit.Unit.can_convert(self.size(source), self.size(target)):
            note(self._blemishes, "a connection between units of different kinds, which passes the number", target)
            return 1.0
        return float(myokit.Unit.conversion_factor(self.size(source), self.size(target)))
