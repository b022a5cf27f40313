"""The switches in formulas that turn at a fixed voltage."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .calculus import is_partial, line
from .tree import ONE, SWITCHES, ZERO, Node, apply, finder, named, parts, product, rebuilt, where


class Level(NamedTuple):
    """Where a switch turns. Both are formulas in the parameters."""

    voltage: Node  # not finite if the switch does not turn at all
    is_inclusive: Node  # does that voltage itself count as above?


class Switches:
    """Rewrites formulas so that each such switch reads an input: the share of a node that is above its level."""

    def __init__(
        self, variables: Sequence[str], definitions: Mapping[str, Node], in_voltage: Callable[[Node], Node | None]
    ) -> None:
        self._voltage = variables[0]
        self._definitions = definitions
        self._in_voltage = in_voltage
        self._varies = finder(lambda node: node.name in variables, definitions)
        self._may_be_undefined = finder(is_partial, definitions)
        self._is_flat = functools.cache(self._only_jumps)
        #: Each level that has been met, and the name of its input.
        self.inputs: dict[Level, Node] = {}
        self.rewritten = functools.cache(self._rewrite)

    def _rewrite(self, node: Node) -> Node:
        factors = parts("product", node)
        if steps := [factor for factor in factors if factor.kind == "step"]:
            # A step that is off makes a product zero, even if another factor is undefined there.
            is_on = apply("and", *(apply(">", step.args[0], ZERO) for step in steps))
            others = [factor for factor in factors if factor not in steps]
            return self.rewritten(where(is_on, product(*others), ZERO))
        if node.kind == "product":  # and so does any other switch
            varying = list(filter(self._varies, factors))
            switches = [factor for factor in varying if self._is_flat(factor) and self._may_vanish(factor)]
            if switches and any(self._may_be_undefined(factor) for factor in varying if factor not in switches):
                is_off = apply("or", *(apply("==", self.rewritten(switch), ZERO) for switch in switches))
                return where(is_off, ZERO, rebuilt(node, self.rewritten))
        if node.kind == "sign":
            return self.rewritten(apply("step", node.args[0]) - apply("step", -node.args[0]))
        if node.kind in ("<", "<=", ">", ">="):
            larger, smaller = node.args if ">" in node.kind else reversed(node.args)
            excess = self._in_voltage(larger - smaller)
            if excess is not None and (share := self._is_positive(excess, "=" in node.kind)) is not None:
                return share
        return rebuilt(node, self.rewritten)

    def _only_jumps(self, node: Node) -> bool:
        """Is it constant between jumps, as 1 - H(u) is?"""
        if node.kind in SWITCHES or not self._varies(node):
            return True
        if node.name:
            return node.name in self._definitions and self._is_flat(self._definitions[node.name])
        return all(map(self._is_flat, node.args))

    def _may_vanish(self, node: Node) -> bool:
        """A choice between numbers that are not 0 switches nothing off."""
        if node.name in self._definitions:
            return self._may_vanish(self._definitions[node.name])
        if node.kind == "where":
            return any(map(self._may_vanish, node.args[1:]))
        return not node.is_number or node.value == 0

    def _is_positive(self, excess: Node, allows_zero: bool) -> Node | None:
        """The share of a node in which a formula in the voltage is positive, if its levels can be found."""
        if self._voltage not in excess.names or not (found := line(excess, self._voltage)):
            return None
        slope, offset = found
        if_flat = apply(">=" if allows_zero else ">", offset, ZERO)
        if slope.value == 0:
            return if_flat
        rises = apply(">", slope, ZERO)
        falls = apply("<", slope, ZERO)
        level = Level(found.root, rises if allows_zero else falls)
        above = self.inputs.setdefault(level, named(f"above {len(self.inputs)}"))
        return where(rises, above, where(falls, ONE - above, if_flat))
