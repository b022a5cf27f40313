"""The parts of formulas that involve only parameters. They are worked out as typed numbers are, before any run."""

import functools
from collections.abc import Collection, Iterable, Mapping

from .calculus import is_partial
from .tree import CONDITIONS, ZERO, Node, apply, finder, named, number, rebuilt, substitute, where


def value(formula: Node, numbers: Mapping[str, Node]) -> float:
    """A formula in the parameters as a float. It is NaN where it is not real."""
    return float(substitute(formula, numbers).value)


class Constants:
    """Takes those parts out of formulas, and gives each a name that no user's can be."""

    def __init__(self, parameters: Iterable[str], definitions: Mapping[str, Node], probes: Collection[str]) -> None:
        self._probes = probes  # which are taken out alone, and not with the formulas that they are in
        self._fixed = set(parameters).difference(probes)
        self._definitions: dict[str, Node] = {}
        for name, formula in definitions.items():
            if formula.names <= self._fixed:
                self._fixed.add(name)
                self._definitions[name] = formula
        varying = {name: formula for name, formula in definitions.items() if name not in self._fixed}
        self._may_be_undefined = finder(is_partial, varying)
        #: Each part that has been taken out, and its name.
        self.found: dict[Node, Node] = {}
        self.extracted = functools.cache(self._extract)

    def numbers(self, parameters: Mapping[str, float]) -> dict[str, Node]:
        """The value of each parameter, and of each definition that involves nothing else."""
        numbers = {name: number(x) for name, x in parameters.items()}
        for name, formula in self._definitions.items():
            numbers[name] = number(substitute(formula, numbers).value)
        return numbers

    def _extract(self, node: Node) -> Node:
        if not node.names:
            return node
        if node.names <= self._fixed or node.name in self._probes:
            name = self.found.setdefault(node, named(f"constant {len(self.found)}"))
            return apply("!=", name, ZERO) if node.kind in CONDITIONS else name
        if node.kind not in ("sum", "product"):
            return rebuilt(node, self.extracted)

        fixed = [arg for arg in node.args if arg.names <= self._fixed]
        others = [arg for arg in node.args if arg not in fixed]
        constant = self.extracted(apply(node.kind, *fixed))
        result = apply(node.kind, constant, *map(self.extracted, others))
        if node.kind == "product" and constant.name and any(map(self._may_be_undefined, others)):
            return where(apply("==", constant, ZERO), ZERO, result)  # a parameter at 0 removes a term, as 0 does
        return result
