"""What can be read from a model's formulas before its parameters have values."""

import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..values import cached_property
from .program import Program

_REMEMBERED = 32  # sets of equations that no model holds any longer, kept in case they come back


@dataclass(frozen=True)
class Equations:
    """The formulas of a model. The first variable takes the current, and is called the voltage."""

    variables: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    definitions: tuple[tuple[sp.Symbol, sp.Expr], ...]  # each uses earlier ones only
    parameters: tuple[sp.Symbol, ...]
    diffusing: int  # the first so many variables diffuse

    def expanded_rates(self) -> list[sp.Expr]:
        """The rates, with every definition written out."""
        expanded: dict[sp.Symbol, sp.Expr] = {}
        for symbol, formula in self.definitions:
            expanded[symbol] = formula.xreplace(expanded)
        return [rate.xreplace(expanded) for rate in self.rates]


def gated_by(equations: Equations) -> str | None:
    """If the first variable is a gate of one that is not itself a gate, that one's name.

    A gate's rate is linear in itself, and involves just one other variable.
    """
    rates = dict(zip(equations.variables, equations.expanded_rates(), strict=True))

    def driver(variable: sp.Symbol) -> sp.Symbol | None:
        others = (rates[variable].free_symbols & rates.keys()) - {variable}
        return others.pop() if len(others) == 1 and not rates[variable].diff(variable).has(variable) else None

    first = driver(equations.variables[0])
    return first.name if first is not None and driver(first) is None else None


class Structure:
    """The steps, possible 0/0 points, machine code and Jacobian pattern of a set of equations."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._voltage = equations.variables[0]
        self._allowed = {self._voltage, *equations.parameters}
        self._of_voltage: dict[sp.Symbol, sp.Expr] = {}  # the definitions that involve no other variable, expanded
        for symbol, formula in equations.definitions:
            if formula.free_symbols <= self._allowed | self._of_voltage.keys():
                self._of_voltage[symbol] = formula.xreplace(self._of_voltage)
        self._aliases = dict(equations.definitions)
        #: (voltage of a step, does that voltage itself count as above?) -> the input that stands for being above it
        self.switches: dict[tuple[sp.Expr, sp.Basic], sp.Dummy] = {}
        #: (voltage, scale) of each place where a denominator with an exponential may vanish
        self.poles: set[tuple[sp.Expr, sp.Expr]] = set()
        #: (number of a variable, value) where any other does: a line in the voltage, or a variable alone
        self.zeros: set[tuple[int, sp.Expr]] = set()
        formulas = (*equations.rates, *self._aliases.values())
        for node in itertools.chain.from_iterable(map(sp.preorder_traversal, formulas)):
            if isinstance(node, sp.Heaviside):
                self._find_switch(sp.Gt(node.args[0], 0))
            elif isinstance(node, sp.sign):
                self._find_switch(sp.Gt(node.args[0], 0))
                self._find_switch(sp.Gt(-node.args[0], 0))
            elif node.is_Relational and node.rel_op not in ("==", "!="):
                self._find_switch(node)
            elif node.is_Pow and node.exp.is_negative:
                self._find_poles(node.base)
        inputs = [*equations.variables, *self.switches.values()]
        self._build = functools.partial(Program, inputs=inputs, parameters=equations.parameters, aliases=self._aliases)
        self.rates = self._build(equations.rates, differentiate=False)
        self.jacobian = self._build(equations.rates, differentiate=True)
        self.pattern = pattern(self.jacobian.entries, len(equations.variables), len(inputs), equations.diffusing)

    @cached_property
    def hessian(self) -> Program:
        """The Jacobian's entries, row after row, with their own derivatives."""
        real = {s: sp.Dummy(real=True) for s in (*self.equations.variables, *self.equations.parameters)}
        rates = sp.Matrix(self.equations.expanded_rates()).xreplace(real)
        slopes = rates.jacobian([real[v] for v in self.equations.variables])
        slopes = slopes.replace(sp.DiracDelta, lambda *_: sp.S.Zero).xreplace({d: s for s, d in real.items()})
        return self._build(list(slopes), differentiate=True)

    def _line(self, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """(slope, root) if the formula is a straight line in the voltage."""
        if not formula.free_symbols <= self._allowed or not formula.is_polynomial(self._voltage):
            return None
        slope = formula.diff(self._voltage)
        if slope.is_zero or slope.has(self._voltage):
            return None
        return slope, -formula.xreplace({self._voltage: sp.S.Zero}) / slope

    def _find_switch(self, condition: sp.Expr) -> None:
        if not condition.is_Relational:
            return
        if line := self._line((condition.gts - condition.lts).xreplace(self._of_voltage)):
            slope, level = line
            is_inclusive = slope < 0 if condition.rel_op in ("<", ">") else slope > 0
            above = self.switches.setdefault((level, is_inclusive), sp.Dummy("above"))
            self._aliases[condition] = sp.Piecewise((above, slope > 0), (1 - above, True))

    def _find_poles(self, denominator: sp.Expr) -> None:
        """Zeros of factors a + b exp(line), a + b c^line, sinh(line), tanh(line), a line, and a variable."""
        for factor in sp.Mul.make_args(denominator.xreplace(self._of_voltage)):
            if factor in self.equations.variables:
                self.zeros.add((self.equations.variables.index(factor), sp.S.Zero))
            if not factor.free_symbols <= self._allowed:
                continue
            constant, varying = factor.as_independent(self._voltage, as_Add=True)
            coefficient, function = varying.as_independent(self._voltage, as_Add=False)
            base, exponent = function.as_base_exp()
            if constant != 0 and not base.has(self._voltage) and (line := self._line(exponent * sp.log(base))):
                self.poles.add((line[1] + sp.log(-constant / coefficient) / line[0], 1 / line[0]))
            elif isinstance(factor, sp.sinh | sp.tanh) and (line := self._line(factor.args[0])):
                self.poles.add((line[1], 1 / line[0]))
            elif line := self._line(factor):
                self.zeros.add((0, line[1]))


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
    left, remaining = linked.copy(), np.arange(diffusing, count)
    pivots, below, beside = [], [], []
    while len(remaining):
        pivots.append(pivot := remaining[np.argmin(left[remaining].sum(axis=1) * left[:, remaining].sum(axis=0))])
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
