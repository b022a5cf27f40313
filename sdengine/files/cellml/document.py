"""One CellML file, and the files that it imports."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from lxml import etree
from lxml.etree import Element

from ...errors import InputError, suggest
from ..text import read_text
from .blemishes import (
    Blemishes,
    check,
    children,
    identifier,
    namespace,
    place_of,
    refusal,
    repeated_ids,
    required,
    tag,
)

_VERSIONS = [f"http://www.cellml.org/cellml/{version}#" for version in ("1.0", "1.1", "2.0")]
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")  # the encoding that it names is not always the one in which it was saved
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_IS = "{http://biomodels.net/biology-qualifiers/}is"
_MARKS = ("membrane_voltage", "membrane_stimulus_current")  # the Oxford terms that say what a variable is for

#: A variable, as the names of its component and of itself.
Address = tuple[str, str]


class Component(NamedTuple):
    """Where a component is written out."""

    document: Document
    element: Element


class Reference(NamedTuple):
    """What an import stands for: a name in another file."""

    document: Document
    name: str


class Document:
    """A file's parts, by the names that it gives them.

    `opened` has the files of this model that have been read, and `importers` those through which this one is reached.
    Both have them with symbolic links resolved.
    """

    def __init__(
        self, path: Path, blemishes: Blemishes, opened: dict[Path, Document], importers: tuple[Path, ...] = ()
    ) -> None:
        self.path = path
        self.root = _parse(path, blemishes)
        check(self.root, blemishes)
        self._repeated_ids = repeated_ids(self.root)
        for name in self._repeated_ids:
            blemishes.note("a repeated id", f"{name!r} in {path.name}")
        self._annotations = _annotations(self.root)

        self.components: dict[str, Component | Reference] = {}
        self.imported_units: list[tuple[str, Reference]] = []
        for element in children(self.root, "component"):
            self._add(element, Component(self, element))

        trail = (*importers, path.resolve())
        for element in children(self.root, "import"):
            source = _locate(element, path, trail)
            target = source.resolve()
            if target not in opened:
                opened[target] = Document(source, blemishes, opened, trail)
            self._import(element, opened[target])
        self.connections = self._connections(blemishes)

    def component(self, name: str) -> Component:
        """The component of a name, through any imports."""
        found = self.components[name]
        return found if isinstance(found, Component) else found.document.component(found.name)

    def parents(self) -> dict[str, str]:
        """For each encapsulated component, the one that it comes along with in an import."""
        groups = children(self.root, "encapsulation") + list(filter(_encapsulates, children(self.root, "group")))
        parents: dict[str, str] = {}
        for outer in (element for group in groups for element in group.iter("{*}component_ref")):
            for inner in children(outer, "component_ref"):
                parent = self._named(outer, "component")
                child = self._named(inner, "component")
                if parents.setdefault(child, parent) != parent:
                    raise refusal(inner, f"{child} inside both {parents[child]} and {parent}")
                ancestor: str | None = parent
                while ancestor is not None:
                    if ancestor == child:
                        raise refusal(inner, f"{child} inside itself")
                    ancestor = parents.get(ancestor)
        return parents

    def mark(self, variable: Element) -> str | None:
        """Is a variable marked as the voltage or the stimulus, by an annotation or by its id itself?"""
        name = identifier(variable)
        if name is None or name in self._repeated_ids:
            return None
        return self._annotations.get(name, name if name in _MARKS else None)

    def _add(self, element: Element, component: Component | Reference) -> None:
        if (name := required(element, "name")) in self.components:
            raise refusal(element, f"a second component named {name}")
        self.components[name] = component

    def _import(self, element: Element, source: Document) -> None:
        for child in children(element, "component"):
            if (name := required(child, "component_ref")) not in source.components:
                hint = suggest(name, source.components)
                raise InputError(f"{self.path.name} imports {name!r}, which {source.path.name} does not have. {hint}")
            self._add(child, Reference(source, name))
        for child in children(element, "units"):
            alias = required(child, "name")
            self.imported_units.append((alias, Reference(source, required(child, "units_ref"))))

    def _named(self, element: Element, attribute: str) -> str:
        if (name := required(element, attribute)) not in self.components:
            raise refusal(element, f"the component {name!r}, which the file neither defines nor imports")
        return name

    def _connections(self, blemishes: Blemishes) -> list[tuple[Address, Address]]:
        declared = {}
        for name in self.components:
            variables = children(self.component(name).element, "variable")
            declared[name] = {variable.get("name", "").strip() for variable in variables}

        pairs = []
        joined = set[frozenset[object]]()
        for connection in children(self.root, "connection"):
            heading, *others = children(connection, "map_components") or [connection]
            if others:
                raise refusal(connection, "a connection between more than one pair of components")
            names = self._named(heading, "component_1"), self._named(heading, "component_2")
            if frozenset(names) in joined:
                blemishes.note("a repeated connection", place_of(connection))
            joined.add(frozenset(names))
            for element in children(connection, "map_variables"):
                ends = (names[0], required(element, "variable_1")), (names[1], required(element, "variable_2"))
                for component, variable in ends:
                    if variable not in declared[component]:
                        raise refusal(element, f"a connection to {component}.{variable}, which is not declared")
                if frozenset(ends) in joined:
                    blemishes.note("a repeated connection", place_of(connection))
                else:
                    pairs.append(ends)
                joined.add(frozenset(ends))
        return pairs


def _parse(path: Path, blemishes: Blemishes) -> Element:
    """The file's root. No DTD or entity is fetched from outside it."""
    parser = etree.XMLParser(resolve_entities="internal", recover=True, remove_comments=True, remove_pis=True)
    text = _DECLARATION.sub("", read_text(path), count=1)
    root = etree.fromstring(text, parser, base_url=path.name) if text.strip() else None
    for error in parser.error_log.filter_from_errors():
        if error.domain != etree.ErrorDomains.NAMESPACE:
            raise InputError(f"{path.name} cannot be read as XML: on line {error.line}, {error.message.strip()}.")
        blemishes.note("a namespace that is not properly declared", f"line {error.line} of {path.name}")
    if root is None or tag(root) != "model" or namespace(root) not in _VERSIONS:
        raise InputError(f"{path.name} cannot be read, as it is no model in CellML 1.0, 1.1 or 2.0.")
    return root


def _locate(element: Element, importer: Path, importers: tuple[Path, ...]) -> Path:
    """The file on disk that an import names. An importer that is a symbolic link has it beside itself or its target."""
    links = [text for key, text in element.attrib.items() if re.split("[}:]", key)[-1] == "href"]
    if not links:
        raise refusal(element, "an import with no xlink:href")
    link = links[0].strip().replace("\\", "/")
    address = urlsplit(link)
    is_local_url = address.scheme == "file" and not address.netloc
    is_path = len(address.scheme) <= 1  # one letter is a drive
    is_network_share = unquote(address.path if is_local_url else link).replace("\\", "/").startswith("//")
    if is_network_share or not (is_local_url or is_path):
        raise InputError(
            f"{importer.name} imports {link}, and only files on disk are followed. "
            "Save that file beside it, and put the file's name in place of the address."
        )

    spellings = [url2pathname(address.path)] if is_local_url else [unquote(link), link]
    folders = importer.parent.resolve(), importer.resolve().parent
    paths = [folder / spelling for folder in folders for spelling in spellings]
    found = next((path for path in paths if path.is_file()), None)
    if found is None:
        raise InputError(f"{importer.name} imports {link}, but there is no file {paths[0]}. Put a copy of it there.")
    if (target := found.resolve()) in importers:
        circle = " -> ".join(path.name for path in (*importers[importers.index(target) :], target))
        raise InputError(f"The imports go round in a circle ({circle}), which CellML forbids.")
    return found


def _encapsulates(group: Element) -> bool:
    return any(kind.get("relationship") == "encapsulation" for kind in children(group, "relationship_ref"))


def _annotations(root: Element) -> dict[str, str]:
    """The marks that the file's metadata gives, by id."""
    marks = {}
    for description in root.iter(f"{_RDF}Description"):
        for statement in description.iterfind(_IS):
            if (term := statement.get(f"{_RDF}resource", "").rpartition("#")[2]) in _MARKS:
                marks[description.get(f"{_RDF}about", "").rpartition("#")[2]] = term
    return marks
