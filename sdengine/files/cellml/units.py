"""What the name of a unit means, in the place where it is used."""

from typing import NamedTuple

import myokit
from lxml.etree import Element
from myokit.formats.cellml.v1 import CellMLError, Units

from .blemishes import Blemishes, children, namespace, refusal, required
from .document import Document

_ICE_POINT = 273.15  # in kelvins


class Unit(NamedTuple):
    """A unit as a multiple of the SI's, and how far its zero is shifted."""

    scale: myokit.Unit
    offset: float = 0.0


class UnitTable:
    """Looks up units, in a component, then in its file, and then among the standard ones."""

    def __init__(self, blemishes: Blemishes) -> None:
        self._blemishes = blemishes
        self._known: dict[tuple[Element, str], Unit | None] = {}

    def find(self, name: str, document: Document, scope: Element) -> Unit | None:
        """The unit of a name in a component or a whole model, or None if it is not defined."""
        if (scope, name) not in self._known:
            self._known[scope, name] = _standard(name)  # for a definition that refers to itself
            self._known[scope, name] = self._look_up(name, document, scope)
        return self._known[scope, name]

    def _look_up(self, name: str, document: Document, scope: Element) -> Unit | None:
        definitions = [element for element in children(scope, "units") if required(element, "name") == name]
        meanings = [self._defined(element, document, scope) for element in definitions]
        if scope is document.root:
            sources = [source for alias, source in document.imported_units if alias == name]
            meanings += [self.find(source.name, source.document, source.document.root) for source in sources]
        elif not meanings:
            return self.find(name, document, document.root)

        place = f"{name} in {document.path.name}"
        if len(meanings) > 1:
            if any(meaning != meanings[0] for meaning in meanings):
                raise refusal([*definitions, scope][0], f"one of several different definitions of the unit {name}")
            self._blemishes.note("a unit that is defined twice", place)
        if meanings and _standard(name) is not None:
            self._blemishes.note("a new definition of a standard unit, which is used", place)
        unit = meanings[0] if meanings else _standard(name)
        if unit is None:
            self._blemishes.note("a unit that is not defined", place)
        return unit

    def _defined(self, definition: Element, document: Document, scope: Element) -> Unit | None:
        """A new base unit has no factors, and counts as 1."""
        scale = myokit.units.dimensionless
        offset = 0.0
        factors = children(definition, "unit")
        if not factors and definition.get("base_units") != "yes" and "2.0" not in namespace(definition):
            return None  # CellML 1 asks for one or the other
        for factor in factors:
            if (base := self.find(required(factor, "units"), document, scope)) is None:
                return None
            try:
                exponent = float(factor.get("exponent", 1))
                size = Units.parse_unit_row("dimensionless", factor.get("prefix"), exponent, factor.get("multiplier"))
                if len(factors) == 1 and exponent == 1:  # otherwise it measures differences, as "per degree" does
                    offset = base.offset + float(factor.get("offset", 0))
            except (CellMLError, ValueError, OverflowError) as error:
                raise refusal(factor, "a <unit> whose prefix, exponent, multiplier or offset is not valid") from error
            scale *= size * base.scale**exponent
        return Unit(scale, offset)


def _standard(name: str) -> Unit | None:
    if name == "celsius":
        return Unit(myokit.units.K, _ICE_POINT)
    return Unit(Units.find_units(name).myokit_unit()) if name in Units.si_unit_names() else None
