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
    """Each component by a name of its own, and the pairs of variables that are connected."""
    if not any(isinstance(component, Reference) for component in main.components.values()):
        return {name: main.component(name) for name in main.components}, main.connections
    try:
        import libcellml
    except ImportError:
        raise Error('Following imports needs libcellml: install the extra, with pip install ".[files]".') from None
    documents, sources = [main, *imported], list[Component]()
    outlines = [_outline(document, documents, sources) for document in documents]
    importer = libcellml.Importer()
    for number, outline in enumerate(outlines):
        importer.addModel(outline, str(number))  # so that it opens no file itself
    flat = importer.flattenModel(outlines[0]) if importer.resolveImports(outlines[0], "") else None
    if flat is None:
        issues = " ".join(importer.issue(i).description() for i in range(importer.issueCount()))
        raise Error(f"libcellml could not follow the imports of {main.path.name}: {issues}")
    components, variables, addresses = {}, [], list[Address]()
    for component in _components(flat):
        name = component.name()
        while name in components:
            name += "_"
        components[name] = sources[int(component.id())]
        for variable in map(component.variable, range(component.variableCount())):
            variable.setId(str(len(addresses)))
            variables.append(variable)
            addresses.append((name, variable.name()))
    connections = [
        (address, addresses[int(variable.equivalentVariable(i).id())])
        for address, variable in zip(addresses, variables, strict=True)
        for i in range(variable.equivalentVariableCount())
    ]
    return components, connections


def _outline(document: Document, documents: list[Document], sources: list[Component]) -> Any:
    """A file's components and connections, in libcellml's terms. Each component's id is its place in `sources`."""
    import libcellml

    model, components = libcellml.Model("outline"), {}
    for name, entry in document.components.items():
        components[name] = component = libcellml.Component(name)
        component.setId(str(len(sources)))
        sources.append(document.component(name))
        if isinstance(entry, Reference):
            source = libcellml.ImportSource()
            source.setUrl(str(documents.index(entry.document)))
            component.setImportSource(source)
            component.setImportReference(entry.name)
        for element in children(sources[-1].element, "variable"):
            variable = libcellml.Variable(required(element, "name"))
            variable.setUnits("dimensionless")
            component.addVariable(variable)
    parents = document.parents()
    for name, component in components.items():
        (components[parents[name]] if name in parents else model).addComponent(component)
    for ends in document.connections:
        libcellml.Variable.addEquivalence(*(components[component].variable(name) for component, name in ends))
    return model


def _components(parent: Any) -> Iterator[Any]:
    for component in map(parent.component, range(parent.componentCount())):
        yield component
        yield from _components(component)
