"""What is wrong with a file's form: noted if it leaves one reading of the equations, and otherwise refused."""

from collections import Counter

from lxml.etree import Element

from ...errors import InputError, listing, warn

MATHML = "http://www.w3.org/1998/Math/MathML"
_CMETA_ID = "{http://www.cellml.org/metadata/1.0#}id"
_MOST_NAMED = 3  # of each kind: a file may have hundreds
_MOST_QUOTED = 20  # characters of stray text: enough to find it
#: The attributes and the children that each element may have, in any version.
_GRAMMAR = {
    "model": ("name", "import units component group encapsulation connection"),
    "import": ("", "component units"),
    "units": ("name base_units units_ref", "unit"),
    "unit": ("units prefix exponent multiplier offset", ""),
    "component": ("name component_ref", "units variable math"),
    "variable": ("name units initial_value interface public_interface private_interface", ""),
    "group": ("", "relationship_ref component_ref"),
    "relationship_ref": ("relationship name", ""),
    "encapsulation": ("", "component_ref"),
    "component_ref": ("component", "component_ref"),
    "connection": ("component_1 component_2", "map_components map_variables"),
    "map_components": ("component_1 component_2", ""),
    "map_variables": ("variable_1 variable_2", ""),
}
_MAY_HOLD_NOTES = ("model", "component", "variable")  # elsewhere, an unknown element is more likely a mistyped one
_UNSUPPORTED = {
    "reaction": "a reaction, in place of which sdlib needs the differential equations",
    "reset": "a reset, which makes a variable jump, and sdlib follows only differential equations",
}


class Blemishes:
    """Those of one model, kept for a single warning."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    def note(self, kind: str, place: str) -> None:
        """Record one: what it is and what was done about it, and where."""
        places = self._places.setdefault(kind, [])
        if place not in places:
            places.append(place)

    def report(self, name: str) -> None:
        """Warn of them all, if there are any."""
        if self._places:
            kinds = (f"{kind} ({listing(places, _MOST_NAMED)})" for kind, places in self._places.items())
            warn(f"{name} was read in spite of {'; '.join(kinds)}.")


def tag(element: Element) -> str:
    """An element's name, without its namespace."""
    return element.tag.rpartition("}")[2]


def namespace(element: Element) -> str:
    """An element's namespace, which is empty if it has none."""
    return element.tag.rpartition("}")[0].removeprefix("{")


def identifier(element: Element) -> str | None:
    """The id by which an annotation refers to an element."""
    return element.get(_CMETA_ID, element.get("id"))


def place_of(element: Element) -> str:
    """Where an element is, for a message."""
    return f"line {element.sourceline} of {element.getroottree().docinfo.URL}"


def refusal(element: Element, fault: str) -> InputError:
    """The error for a fault at an element."""
    return InputError(f"The model cannot be read: {place_of(element)} has {fault}.")


def required(element: Element, attribute: str) -> str:
    """An attribute that an element means nothing without."""
    if not (text := element.get(attribute, "").strip()):
        raise refusal(element, f"a <{tag(element)}> with no {attribute}")
    return text


def children(element: Element, name: str) -> list[Element]:
    """Those of one name, in the element's own namespace."""
    return element.findall(f"{{{namespace(element)}}}{name}")


def repeated_ids(root: Element) -> list[str]:
    """The ids that several of a file's elements have."""
    counts = Counter(identifier(element) for element in root.iter(f"{{{namespace(root)}}}*"))
    return [name for name, count in counts.items() if name and count > 1]


def check(element: Element, blemishes: Blemishes) -> None:
    """Go through an element and what it holds. A model's components are left until they are known to be needed."""
    name = tag(element)
    attributes, contents = (words.split() for words in _GRAMMAR[name])
    note_stray_text(element, blemishes)
    for attribute in element.attrib:
        if attribute in ("id", *attributes) or attribute.startswith("{") or ":" in attribute:
            continue
        if name == "unit":
            raise refusal(element, f"a <unit> with the unknown attribute {attribute!r}, which may be meant to scale it")
        blemishes.note("an unknown attribute, which is ignored", f"{attribute!r} on {place_of(element)}")
    for child in element:
        kind = tag(child)
        if namespace(child) not in (namespace(element), MATHML) and kind != "math":
            continue  # metadata, documentation or an extension
        if kind in _UNSUPPORTED:
            raise refusal(child, _UNSUPPORTED[kind])
        if kind not in contents:
            if name not in _MAY_HOLD_NOTES or any(tag(part) in ("apply", *_GRAMMAR) for part in child.iter()):
                raise refusal(child, f"a <{kind}> in a <{name}>, where it has no meaning")
            blemishes.note("an unknown element, which is ignored", f"<{kind}> on {place_of(child)}")
        elif kind != "math" and (name, kind) != ("model", "component"):
            check(child, blemishes)


def note_stray_text(element: Element, blemishes: Blemishes) -> None:
    """Note any text between an element's children."""
    texts = [(element, element.text)]
    texts += [(child, child.tail) for child in element]
    for neighbour, text in texts:
        if text and not text.isspace():
            quoted = text.strip()[:_MOST_QUOTED]
            blemishes.note("stray text, which is ignored", f"{quoted!r} near {place_of(neighbour)}")
