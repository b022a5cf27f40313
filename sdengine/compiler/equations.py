"""What can be read from a model's formulas before its parameters have values."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..values import cached_property
from .calculus import differentiator
from .constants import Constants
from .denominators import zeros
from .overflow import guard
from .program import Program
from .rounding import evaluator, exact, rounded
from .switches import Switches
from .tree import SWITCHES, Node, named, substitute

_REMEMBERED = 32  # sets of equations that no model holds any longer, kept in case they come back


@dataclass(frozen=True)
class Equations:
    """The formulas of a model. The first variable takes the current, and is called the voltage."""

    variables: tuple[str, ...]
    rates: tuple[Node, ...]
    definitions: tuple[tuple[str, Node], ...]  # each uses earlier ones only
    parameters: tuple[str, ...]
    diffusing: int  # the first so many variables diffuse
    probes: tuple[str, ...] = ()  # parameters that stand for a variable, and so may overflow an exponential as it may


def gated_by(equations: Equations) -> str | None:
    """If the first variable is a gate of one that is not itself a gate, that one's name.

    A gate's rate is linear in itself, and involves just one other variable.
    """
    rates = dict(zip(equations.variables, equations.rates, strict=True))
    definitions = dict(equations.definitions)
    involved = {variable: {variable} for variable in rates}

    def variables_in(formula: Node) -> set[str]:
        return set().union(*(involved.get(name, ()) for name in formula.names))

    @functools.cache
    def switching(node: Node) -> set[str]:
        """The variables in its switches, which a derivative does not see."""
        if node.name in definitions:
            return switching(definitions[node.name])
        return variables_in(node) if node.kind in SWITCHES else set().union(*map(switching, node.args))

    for name, formula in definitions.items():
        involved[name] = variables_in(formula)

    def is_linear(variable: str) -> bool:
        rate = rates[variable]
        slope = differentiator(variable, definitions)(rate)
        return variable not in variables_in(slope) | switching(rate)

    def driver(variable: str) -> str | None:
        others = variables_in(rates[variable]) - {variable}
        return others.pop() if len(others) == 1 and is_linear(variable) else None

    first = driver(equations.variables[0])
    return first if first is not None and driver(first) is None else None


class Structure:
    """The steps, possible 0/0 points, machine code and Jacobian pattern of a set of equations."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        voltage = equations.variables[0]
        definitions = dict(equations.definitions)
        #: The names that involve no variable but the voltage, written out.
        self._of_voltage = {name: named(name) for name in (voltage, *equations.parameters)}
        for name, formula in definitions.items():
            if written_out := self._in_voltage(formula):
                self._of_voltage[name] = written_out
        self.zeros = zeros((*equations.rates, *definitions.values()), equations.variables, self._in_voltage)

        switches = Switches(equations.variables, definitions, self._in_voltage)
        rates, definitions = _each(switches.rewritten, equations.rates, definitions)
        rates, definitions = _each(guard(equations.variables + equations.probes, definitions), rates, definitions)
        self.constants = Constants(equations.parameters, definitions, equations.probes)
        self._rates, self._definitions = _each(self.constants.extracted, rates, definitions)
        self.levels = list(switches.inputs)
        self._inputs = [*map(named, equations.variables), *switches.inputs.values()]

        self.rates = self._program(self._rates, differentiate=False)
        self.jacobian = self._program(self._rates, differentiate=True)
        self.pattern = pattern(self.jacobian.entries, len(rates), len(self._inputs), equations.diffusing)

    @cached_property
    def hessian(self) -> Program:
        """The Jacobian's entries, row after row, with their own derivatives."""
        slopes = [differentiator(variable, self._definitions) for variable in self.equations.variables]
        guarded = guard(self.equations.variables, self._definitions)
        entries = [guarded(slope(rate)) for rate in self._rates for slope in slopes]
        return self._program(entries, differentiate=True)

    def rounding(self, inputs: np.ndarray, constants: np.ndarray) -> np.ndarray:
        """[rate, node]: a bound on its rounding error, from the inputs [input, node] and the constants' values."""
        known = dict(zip(self._inputs, map(exact, inputs), strict=True))
        known |= zip(self.constants.found.values(), map(rounded, constants), strict=True)
        evaluate = evaluator(known, self._definitions)
        return np.array([np.broadcast_to(evaluate(rate).error, inputs.shape[1:]) for rate in self._rates])

    def _in_voltage(self, formula: Node) -> Node | None:
        """The formula in the voltage and the parameters, if it involves no other variable."""
        return substitute(formula, self._of_voltage) if formula.names <= self._of_voltage.keys() else None

    def _program(self, outputs: list[Node], differentiate: bool) -> Program:
        return Program(outputs, self._inputs, list(self.constants.found.values()), self._definitions, differentiate)


def _each(
    change: Callable[[Node], Node], rates: Iterable[Node], definitions: Mapping[str, Node]
) -> tuple[list[Node], dict[str, Node]]:
    return list(map(change, rates)), {name: change(formula) for name, formula in definitions.items()}


#: The one Structure of some equations, so that new parameter values compile nothing.
structure = functools.lru_cache(maxsize=_REMEMBERED)(Structure)


class Pattern(NamedTuple):
    """Variables that do not diffuse are eliminated one by one, each as a pivot.

    A slot is a row of the Jacobian program's output. Rows after the program's own are for the diagonal and the
    fill-in. Pivot number a owns the rows of `below` from `first_below[a]` to `first_below[a + 1]`, and so for `beside`.
    """

    slots: np.ndarray  # [variable, input] -> slot, or -1
    pivots: np.ndarray
    below: np.ndarray  # the variables, not yet eliminated, whose rates involve a pivot
    first_below: np.ndarray
    beside: np.ndarray  # the inputs, not yet eliminated, that a pivot's rate involves
    first_beside: np.ndarray


def pattern(entries: list[tuple[int, int]], count: int, inputs: int, diffusing: int) -> Pattern:
    """Take the pivot with the fewest links first, which keeps the fill-in small."""
    slots = np.full((count, inputs), -1, dtype=np.int64)
    for row, entry in enumerate(entries, start=count):
        slots[entry] = row

    linked = (slots >= 0) | np.eye(count, inputs, dtype=bool)
    left = linked.copy()
    remaining = np.arange(diffusing, count)
    pivots = []
    below = []
    beside = []
    while len(remaining):
        links = left[remaining].sum(axis=1) * left[:, remaining].sum(axis=0)
        pivot = remaining[np.argmin(links)]
        pivots.append(pivot)
        left |= np.outer(left[:, pivot], left[pivot])
        linked |= left
        left[pivot, pivot] = False
        below.append(np.flatnonzero(left[:, pivot]))
        beside.append(np.flatnonzero(left[pivot]))
        left[pivot] = left[:, pivot] = False
        remaining = remaining[remaining != pivot]

    extra = linked & (slots < 0)
    slots[extra] = count + len(entries) + np.arange(extra.sum())
    return Pattern(slots, np.array(pivots, dtype=np.int64), *_packed(below), *_packed(beside))


def _packed(lists: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([np.zeros(0, np.int64), *lists]), np.cumsum([0, *map(len, lists)])
