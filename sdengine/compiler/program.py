"""Formulas to vectorised machine code, with their derivatives.

The tree goes straight to LLVM's instructions, eight nodes at a time. No name in it is ever compiled.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from . import tree
from .assembly import ONE, ZERO, Assembly, constant
from .calculus import SINGULAR, SLOPES, clips
from .elementary import STEEPEST_EXPONENT
from .machine import MachineCode
from .tree import Node

_INTRINSIC = {"abs": "fabs", "floor": "floor", "ceil": "ceil"}
_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "one"}

_LONGEST_PRODUCT = 64  # a whole power up to this is multiplied out, which is exact in sign and quicker than pow

_Formulas = Sequence[Node]


class Dual(NamedTuple):
    """A value in a register, and its non-zero derivatives by the number of the input."""

    value: str
    slopes: dict[int, str]


class _Emitter:
    """Forward-mode differentiation of a tree, into an assembly.

    A condition is a number: 1 if true, 0 if false, and in between at a node beside a step.
    """

    def __init__(self, assembly: Assembly, known: dict[Node, Dual], definitions: Mapping[str, Node]) -> None:
        self.a = assembly
        self.known = known
        self.definitions = definitions
        self._is_clipped = tree.finder(clips, definitions)

    def __call__(self, node: Node) -> Dual:
        if node not in self.known:
            result = self._emit(node)
            if node.kind in SINGULAR and self._is_clipped(node.args[0]):
                result = self._flat_with(result, list(map(self, node.args)))
            self.known[node] = result
        return self.known[node]

    def _flat_with(self, result: Dual, arguments: list[Dual]) -> Dual:
        """The result, with a slope of 0 wherever all its arguments have one."""
        slopes = {}
        for k, slope in result.slopes.items():
            slopes[k] = ZERO
            for x in arguments:
                if k in x.slopes:
                    slopes[k] = self.a.select(self.a.compare("oeq", x.slopes[k], ZERO), slopes[k], slope)
        return Dual(result.value, slopes)

    def _emit(self, node: Node) -> Dual:
        args = node.args
        match node.kind:
            case "name":
                return self(self.definitions[node.name])
            case "number" | "undefined":
                return Dual(constant(float(node.value)), {})
            case "sum":
                return functools.reduce(self._add, map(self, args))
            case "product" | "and":
                return functools.reduce(self._multiply, self._simplest_first(args))  # which takes the least work
            case "power":
                return self._power(*args)
            case "or":
                neither = functools.reduce(self._multiply, (self._complement(self(arg)) for arg in args))
                return self._complement(neither)
            case "not":
                return self._complement(self(args[0]))
            case kind if kind in _TESTS:
                return Dual(self.a.select(self._mask(node), ONE, ZERO), {})
            case "where" if args[0].kind in _TESTS:
                return self._select(self._mask(args[0]), self(args[1]), self(args[2]))
            case "where":
                return self._blend(*map(self, args))
            case "min" | "max":
                pick = functools.partial(self._pick, "olt" if node.kind == "min" else "ogt")
                return functools.reduce(pick, self._simplest_first(args))  # at a tie, a constant gives way
            case "step":
                return self(tree.apply(">", args[0], tree.ZERO))
            case "sign":
                return self(tree.apply("step", args[0]) - tree.apply("step", -args[0]))
        return self._function(node)

    def _simplest_first(self, nodes: _Formulas) -> list[Dual]:
        """In the order of how many derivatives they have."""
        return sorted(map(self, nodes), key=lambda x: len(x.slopes))

    def _mask(self, comparison: Node) -> str:
        return self.a.compare(_TESTS[comparison.kind], *(self(side).value for side in comparison.args))

    def _function(self, node: Node) -> Dual:
        x = self(node.args[0])
        if node.kind == "exp":
            value = self.a.exp(x.value)
            most = constant(math.exp(STEEPEST_EXPONENT))
            return self._chain(value, x, self.a.select(self.a.compare("ogt", value, most), most, value))
        if node.kind == "log":
            return self._chain(self.a.log(x.value), x, self.a.divide(ONE, x.value))
        if node.kind in _INTRINSIC:
            value = self.a.intrinsic(_INTRINSIC[node.kind], x.value)
        else:
            value = self.a.lane_by_lane(node.kind, x.value)
        if not x.slopes or node.kind not in SLOPES:
            return Dual(value, {})
        argument = tree.named("x")
        known = {argument: Dual(x.value, {})}
        slope = _Emitter(self.a, known, {})(SLOPES[node.kind](argument)).value
        return self._chain(value, x, slope)

    def _power(self, base: Node, exponent: Node) -> Dual:
        x = self(base)
        if tree.is_whole(exponent) and abs(count := int(exponent.value)) <= _LONGEST_PRODUCT:
            if count < 0:
                inverse = self.a.divide(ONE, x.value)
                # The slope -x'/x² is taken one factor of 1/x at a time.
                once = self._chain(inverse, x, self.a(f"fneg $D {inverse}"))
                x = self._chain(inverse, once, inverse)
            return functools.reduce(self._multiply, [x] * abs(count))
        if exponent.value == 0.5:
            root = self.a.intrinsic("sqrt", x.value)
            return self._chain(root, x, self.a.divide(constant(0.5), root))

        y = self(exponent)
        value = self.a.power(x.value, y.value)
        by_base = self._unless_zero(y.value, self.a.power(x.value, self.a.subtract(y.value, ONE)))
        by_exponent = self._unless_zero(value, self.a.log(x.value))
        return self._add(self._chain(value, x, by_base), self._chain(ZERO, y, by_exponent))

    def _unless_zero(self, x: str, y: str) -> str:
        """x y, which is 0 if x is, even where y is infinite."""
        return self.a.select(self.a.compare("oeq", x, ZERO), ZERO, self.a.multiply(x, y))

    def _chain(self, value: str, x: Dual, factor: str) -> Dual:
        return Dual(value, {k: self.a.multiply(factor, s) for k, s in x.slopes.items()})

    def _add(self, x: Dual, y: Dual) -> Dual:
        add = self.a.add
        shared = {k: add(s, y.slopes[k]) for k, s in x.slopes.items() if k in y.slopes}
        return Dual(add(x.value, y.value), x.slopes | y.slopes | shared)

    def _multiply(self, x: Dual, y: Dual) -> Dual:
        value = self.a.multiply(x.value, y.value)
        by_x = self._chain(ZERO, x, y.value)
        by_y = self._chain(ZERO, y, x.value)
        return Dual(value, self._add(by_x, by_y).slopes)

    def _complement(self, x: Dual) -> Dual:
        return self._chain(self.a.subtract(ONE, x.value), x, constant(-1))

    def _select(self, mask: str, x: Dual, y: Dual) -> Dual:
        slopes = {k: self.a.select(mask, x.slopes.get(k, ZERO), y.slopes.get(k, ZERO)) for k in x.slopes | y.slopes}
        return Dual(self.a.select(mask, x.value, y.value), slopes)

    def _pick(self, comparison: str, x: Dual, y: Dual) -> Dual:
        """x if it compares so with y, and otherwise y. It is NaN if either is."""
        holds = self.a.compare(comparison, x.value, y.value)
        x_is_nan = self.a.compare("uno", x.value, x.value)
        return self._select(self.a(f"or $B {holds}, {x_is_nan}"), x, y)

    def _blend(self, weight: Dual, x: Dual, y: Dual) -> Dual:
        """weight*x + (1 - weight)*y, where a branch that is not taken may be NaN."""
        mixed = self._add(self._multiply(weight, x), self._multiply(self._complement(weight), y))
        mixed = self._select(self.a.compare("oeq", weight.value, ZERO), y, mixed)
        return self._select(self.a.compare("oeq", weight.value, ONE), x, mixed)


class Code(NamedTuple):
    """A compiled program as the kernels see it."""

    address: int
    rows: int  # that it writes


class Program:
    """Machine code for `outputs`, one row each, from `inputs`, one row each, over many nodes.

    Kernels know the code only by its address, so whoever runs them must keep the Program.
    With `differentiate`, further rows hold the derivatives (output, input) that `entries` lists.
    """

    def __init__(
        self,
        outputs: _Formulas,
        inputs: _Formulas,
        parameters: _Formulas,
        definitions: Mapping[str, Node],
        differentiate: bool,
    ) -> None:
        a = Assembly()
        known = {symbol: Dual(a.parameter(i), {}) for i, symbol in enumerate(parameters)}
        known |= {symbol: Dual(a.input(i), {i: ONE} if differentiate else {}) for i, symbol in enumerate(inputs)}

        results = list(map(_Emitter(a, known, definitions), outputs))
        self.entries = [(k, i) for k, result in enumerate(results) for i in sorted(result.slopes)]
        rows = [result.value for result in results] + [results[k].slopes[i] for k, i in self.entries]
        self._machine_code = MachineCode(a, rows, len(parameters))
        self.code = Code(self._machine_code.address, len(rows))
