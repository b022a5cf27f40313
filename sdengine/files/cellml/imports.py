"""The components and connections of a model, once its imports have been followed.

libcellml is given only an outline of each file. Its own reading of a file drops the metadata, and the units that a
component defines for itself, so formulas, values and units are taken from where they are written.
"""

from collections.abc import Iterator
from typing import Any

from ...errors import Error
from .blemishes import children, required
from .document import Address, Component, Document, Reference


def flatten(main: Document, imported: list[Document]) -> tuple[dict[str, Component], list[tuple[Address, Address]]]:
    """Each component by a name of its own, and the pairs of variables that are connected.

    Each of the imported files comes after those that it imports.
    """
    if not any(isinstance(component, Reference) for component in main.components.values()):
        return {name: main.component(name) for name in main.components}, main.connections
    try:
        import libcellml  # noqa: F401
    except ImportError:
        raise Error('Following imports needs libcellml: install the extra, with pip install ".[files]".') from None

    sources: list[Component] = []
    outlines: dict[Document, Any] = {}
    for document in (*imported, main):
        outlines[document] = _flat_outline(document, outlines, sources)

    components = {}
    variables = []
    addresses = list[Address]()
    for component in _components(outlines[main]):
        name = component.name()
        while name in components:
            name += "_"
        components[name] = sources[int(component.id())]
        for variable in map(component.variable, range(component.variableCount())):
            variable.setId(str(len(addresses)))
            variables.append(variable)
            addresses.append((name, variable.name()))

    connections = []
    for address, variable in zip(addresses, variables, strict=True):
        for other in map(variable.equivalentVariable, range(variable.equivalentVariableCount())):
            connections.append((address, addresses[int(other.id())]))
    return components, connections


def _flat_outline(document: Document, outlines: dict[Document, Any], sources: list[Component]) -> Any:
    """A file's components and connections, with its imports filled in from the outlines of other files.

    Each component's id is its place in `sources`. The components are flattened side by side, and only then put inside
    each other: libcellml 0.7 loses some that are inside an import, and can crash on imports of imports.
    """
    import libcellml

    model = libcellml.Model("outline")
    importer = libcellml.Importer()
    for name, entry in document.components.items():
        component = _outline(name, document.component(name), sources)
        if isinstance(entry, Reference):
            key = str(list(outlines).index(entry.document))
            importer.addModel(outlines[entry.document], key)  # so that it opens no file itself
            source = libcellml.ImportSource()
            source.setUrl(key)
            component.setImportSource(source)
            component.setImportReference(entry.name)
        model.addComponent(component)

    flat = importer.flattenModel(model) if importer.resolveImports(model, "") else None
    if flat is None:
        issues = " ".join(importer.issue(i).description() for i in range(importer.issueCount()))
        raise Error(f"libcellml could not follow the imports of {document.path.name}: {issues}")

    components = {name: flat.component(place) for place, name in enumerate(document.components)}
    for child, parent in document.parents().items():
        components[parent].addComponent(components[child])
    for ends in document.connections:
        libcellml.Variable.addEquivalence(*(components[component].variable(name) for component, name in ends))
    return flat


def _outline(name: str, source: Component, sources: list[Component]) -> Any:
    """A component with nothing but the names of its variables."""
    import libcellml

    component = libcellml.Component(name)
    component.setId(str(len(sources)))
    sources.append(source)
    for element in children(source.element, "variable"):
        variable = libcellml.Variable(required(element, "name"))
        variable.setUnits("dimensionless")
        component.addVariable(variable)
    return component


def _components(parent: Any) -> Iterator[Any]:
    for component in map(parent.component, range(parent.componentCount())):
        yield component
        yield from _components(component)
