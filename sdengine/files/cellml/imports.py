"""A model's units, components and connections, once its imports have been followed.

libcellml is given only an outline of each file. Its own reading would drop the metadata, the lines, and the units that
a component defines for itself, so each component is then taken from where it is written.
"""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from lxml.etree import Element, strip_elements

from ...errors import Error, InputError, suggest
from .document import Blemishes, parse, refusal

#: Two connected variables, each as the names of its component and of itself.
Connection = tuple[tuple[str, str], ...]


class File:
    """`files` has those of the model that have been read, and `importers` those through which this one is reached."""

    def __init__(
        self, path: Path, blemishes: Blemishes, files: dict[Path, "File"], importers: tuple[Path, ...] = ()
    ) -> None:
        self.root = parse(path, blemishes)
        self.components: dict[str, Element] = {}  # where each is written out
        self._sources: dict[str, tuple[File, str]] = {}  # of those that are imported
        self._units: dict[str, str] = {}  # a name for each that no other file has
        for element in self.root.iterfind("component"):
            self._add(element, element)

        trail = (*importers, path.resolve())
        for element in self.root.iterfind("import"):
            found = _locate(element.get("href", ""), path, trail)
            source = files.get(found.resolve()) or File(found, blemishes, files, trail)
            for child in element:
                known = source._units if child.tag == "units" else source.components
                if (name := child.get(f"{child.tag}_ref")) not in known:
                    raise InputError(f"{path.name} imports {name!r}, which {found.name} lacks. {suggest(name, known)}")
                if child.tag == "units":
                    if child.get("name") in [*self._units, *self.root.xpath("units/@name")]:
                        raise refusal(child, f"a second unit named {child.get('name')}")
                    self._units[child.get("name")] = source._units[name]
                else:
                    self._add(child, source.components[name])
                    self._sources[child.get("name")] = source, name

        self._rename_units(self.root, self._units, f"u{len(files)}")
        for number, component in enumerate(self.root.iterfind("component")):
            self._rename_units(component, dict(self._units), f"u{len(files)}c{number}")
        files[path.resolve()] = self

    def _add(self, element: Element, component: Element) -> None:
        if (name := element.get("name", "")) in self.components:
            raise refusal(element, f"a second component named {name}")
        self.components[name] = component

    def _rename_units(self, scope: Element, names: dict[str, str], prefix: str) -> None:
        """Those that a model or a component defines, so that all can stand side by side."""
        for definition in scope.iterfind("units"):
            names[definition.get("name")] = f"{prefix}_{definition.get('name')}"
            definition.set("name", names[definition.get("name")])
        for user in scope.xpath("(units/unit | variable)[@units]"):
            user.set("units", names.get(user.get("units"), user.get("units")))

    def connections(self) -> Iterator[Connection]:
        for connection in self.root.iterfind("connection"):
            [heading] = connection.findall("map_components") or [connection]
            for element in connection.xpath("*[not(self::map_components)]"):
                ends = tuple((heading.get(f"component_{i}"), element.get(f"variable_{i}")) for i in (1, 2))
                for component, name in ends:
                    if component not in self.components or name not in self.components[component].xpath(
                        "variable/@name"
                    ):
                        raise refusal(element, f"a connection to {component}.{name}, which is not declared")
                yield ends

    def flattened(self) -> tuple[list[Element], list[Connection]]:
        """Each component under a name of its own, and their connections."""
        if not self._sources:
            return list(self.components.values()), list(self.connections())
        originals: list[Element] = []
        outline = self._outline(originals)
        components: dict[str, Element] = {}
        variables: list[Any] = []
        for component in _walk(outline):
            name = component.name()
            while name in components:
                name += "_"
            components[name] = copy.deepcopy(originals[int(component.id())])
            components[name].set("name", name)
            strip_elements(components[name], "units")  # the original keeps them, for all its copies
            component.setName(name)
            variables += map(component.variable, range(component.variableCount()))
        pairs = [(one, one.equivalentVariable(i)) for one in variables for i in range(one.equivalentVariableCount())]
        return list(components.values()), [tuple((end.parent().name(), end.name()) for end in pair) for pair in pairs]

    def _outline(self, originals: list[Element]) -> Any:
        """libcellml's flat model, in which each component's id is its place in `originals`.

        The components are flattened side by side, and only then put inside each other: libcellml 0.7 loses some that
        are inside an import, and can crash on imports of imports.
        """
        try:
            import libcellml
        except ImportError:
            raise Error('Following imports needs libcellml: install the extra, with pip install ".[files]".') from None

        model = libcellml.Model("outline")
        importer = libcellml.Importer()
        for name, original in self.components.items():
            component = libcellml.Component(name)
            component.setId(str(len(originals)))
            originals.append(original)
            for variable in map(libcellml.Variable, map(str, original.xpath("variable/@name"))):
                variable.setUnits("dimensionless")
                component.addVariable(variable)
            if name in self._sources:
                file, reference = self._sources[name]
                importer.addModel(file._outline(originals), name)  # so that it opens no file itself
                source = libcellml.ImportSource()
                source.setUrl(name)
                component.setImportSource(source)
                component.setImportReference(reference)
            model.addComponent(component)
        importer.resolveImports(model, "")
        flat = importer.flattenModel(model)

        components = {name: flat.component(place) for place, name in enumerate(self.components)}
        trees = "(encapsulation | group[relationship_ref/@relationship = 'encapsulation'])"
        for inner in self.root.xpath(f"{trees}//component_ref/component_ref"):
            parent, child = (components.get(element.get("component")) for element in (inner.getparent(), inner))
            if not (parent and child and flat.containsComponent(child, False) and parent.addComponent(child)):
                raise refusal(inner, "a component that is not declared, or is inside two others or itself")
        for ends in self.connections():
            libcellml.Variable.addEquivalence(*(components[component].variable(name) for component, name in ends))
        return flat


def _walk(parent: Any) -> Iterator[Any]:
    for component in map(parent.component, range(parent.componentCount())):
        yield component
        yield from _walk(component)


def _locate(link: str, importer: Path, importers: tuple[Path, ...]) -> Path:
    """The file on disk that an import names. An importer that is a symbolic link has it beside itself or its target."""
    address = urlsplit(link.replace("\\", "/"))
    name = url2pathname(address.path) if address.scheme == "file" else unquote(link).replace("\\", "/")
    if address.netloc or name.replace("\\", "/").startswith("//"):
        raise InputError(
            f"{importer.name} imports {link}, and only files on disk are followed. "
            "Save that file beside it, and put the file's name in place of the address."
        )
    paths = [importer.parent.resolve() / name, importer.resolve().parent / name]
    if (found := next(filter(Path.is_file, paths), None)) is None:
        raise InputError(f"{importer.name} imports {link}, but there is no file {paths[0]}. Put a copy of it there.")
    if (target := found.resolve()) in importers:
        circle = " -> ".join(path.name for path in (*importers[importers.index(target) :], target))
        raise InputError(f"The imports go round in a circle ({circle}), which CellML forbids.")
    return found
