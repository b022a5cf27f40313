"""sympy expressions to vectorised machine code, with their derivatives.

The expression tree goes straight to LLVM's instructions, eight nodes at a time. No name in it is ever compiled.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from ..errors import InputError
from .assembly import ONE, ZERO, Assembly, constant
from .machine import MachineCode

_INTRINSIC = {sp.Abs: "fabs", sp.floor: "floor", sp.ceiling: "ceil"}
_C_LIBRARY = {
    getattr(sp, name): name
    for name in ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "erfc"]
}
_RECIPROCAL = {sp.coth: sp.tanh, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.cot: sp.tan, sp.sec: sp.cos}
_TESTS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "one"}

LONGEST_PRODUCT = 64  # a whole power up to this is multiplied out, which is exact in sign and quicker than pow
_STEEPEST = constant(1e270)  # of an exponential's slope, which leaves room for that of a steep exponent in any units

#: Subtrees, such as a named quantity or a condition, and the expressions that replace them.
Aliases = Mapping[sp.Basic, sp.Basic]
_Formulas = Sequence[sp.Basic]


class Dual(NamedTuple):
    """A value in a register, and its non-zero derivatives by the number of the input."""

    value: str
    slopes: dict[int, str]


class _Emitter:
    """Forward-mode differentiation of a tree, into an assembly.

    A condition is a number: 1 if true, 0 if false, and in between at a node beside a step.
    """

    def __init__(self, assembly: Assembly, known: dict[sp.Basic, Dual], aliases: Aliases) -> None:
        self.a, self.known, self.aliases = assembly, known, aliases

    def __call__(self, node: sp.Basic) -> Dual:
        if node not in self.known:
            self.known[node] = self._emit(node)
        return self.known[node]

    def _emit(self, node: sp.Basic) -> Dual:
        if node in self.aliases:
            return self(self.aliases[node])
        if node in (sp.true, sp.false):
            return Dual(ONE if node == sp.true else ZERO, {})
        if node.is_Number or node.is_NumberSymbol:
            return Dual(constant(float(node)), {})
        if node.is_Add:
            return functools.reduce(self._add, map(self, node.args))
        if node.is_Mul:
            return self._product(node.args)
        if isinstance(node, sp.And):
            return functools.reduce(self._multiply, map(self, node.args))
        if isinstance(node, sp.Or):
            return self._complement(functools.reduce(self._multiply, (self._complement(self(a)) for a in node.args)))
        if isinstance(node, sp.Not):
            return self._complement(self(node.args[0]))
        if isinstance(node, sp.ITE):
            return self._blend(*map(self, node.args))
        if node.is_Relational:
            holds = self.a.compare(_TESTS[node.rel_op], self(node.lhs).value, self(node.rhs).value)
            return Dual(self.a.select(holds, ONE, ZERO), {})
        if isinstance(node, sp.Piecewise):
            result = Dual(constant(math.nan), {})
            for branch, condition in reversed(node.args):
                result = self(branch) if condition == sp.true else self._blend(self(condition), self(branch), result)
            return result
        if isinstance(node, sp.Min | sp.Max):
            pick = functools.partial(self._pick, "ult" if node.func is sp.Min else "ugt")
            return functools.reduce(pick, map(self, node.args))
        if node.is_Pow:
            return self._power(*node.args)
        return self._function(node)

    def _product(self, factors: _Formulas) -> Dual:
        """A step that is off makes it zero, even if another factor is undefined there."""
        steps = [factor for factor in factors if isinstance(factor, sp.Heaviside)]
        others = [factor for factor in factors if factor not in steps] or [sp.S.One]
        product = functools.reduce(self._multiply, map(self, others))
        for step in steps:
            product = self._blend(self(step), product, self(sp.S.Zero))
        return product

    def _function(self, node: sp.Basic) -> Dual:
        if node.func in _RECIPROCAL:
            return self._power(_RECIPROCAL[node.func](*node.args), sp.S.NegativeOne)
        if node.func not in (sp.exp, sp.log, sp.Heaviside, sp.sign, *_INTRINSIC, *_C_LIBRARY):
            raise InputError(f"sdlib cannot compile {node.func}. Write it with elementary functions.")
        argument = node.args[0]
        if node.func is sp.Heaviside:
            return self(sp.Gt(argument, 0))
        if node.func is sp.sign:
            return self(sp.Heaviside(argument) - sp.Heaviside(-argument))
        if node.func is sp.log and isinstance(argument - 1, sp.exp):  # the usual smooth maximum, which never overflows
            return self._softplus(self((argument - 1).args[0]))
        x = self(argument)
        if node.func is sp.exp:
            value = self.a.exp(x.value)
            is_steep = self.a.compare("ogt", value, _STEEPEST)
            return self._chain(value, x, self.a.select(is_steep, _STEEPEST, value))
        if node.func is sp.log:
            return self._chain(self.a.log(x.value), x, self.a.divide(ONE, x.value))
        if node.func in _INTRINSIC:
            value = self.a.intrinsic(_INTRINSIC[node.func], x.value)
        else:
            value = self.a.lane_by_lane(_C_LIBRARY[node.func], x.value)
        self.known[node] = Dual(value, {})  # tanh occurs in its own derivative
        if not x.slopes or node.func in (sp.floor, sp.ceiling):
            return Dual(value, {})
        inner = _Emitter(self.a, dict(self.known), self.aliases)
        return self._chain(value, x, inner(sp.sign(argument) if node.func is sp.Abs else node.fdiff()).value)

    def _softplus(self, x: Dual) -> Dual:
        """ln(1 + e^x), which is x itself long before e^x is capped."""
        power = self.a.exp(x.value)
        total = self.a.add(ONE, power)
        plain = self._chain(self.a.log(total), x, self.a.divide(power, total))
        return self._select(self.a.compare("oeq", total, power), x, plain)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Dual:
        x = self(base)
        if exponent.is_Number and float(exponent).is_integer() and 0 < abs(exponent) <= LONGEST_PRODUCT:
            if exponent < 0:
                inverse = self.a.divide(ONE, x.value)
                x = self._chain(inverse, self._chain(inverse, x, self.a(f"fneg $D {inverse}")), inverse)
            return functools.reduce(self._multiply, [x] * abs(int(exponent)))
        if exponent == sp.S.Half:
            root = self.a.intrinsic("sqrt", x.value)
            return self._chain(root, x, self.a.divide(constant(0.5), root))
        y = self(exponent)
        value = self.a.power(x.value, y.value)
        by_base = self.a.multiply(y.value, self.a.power(x.value, self.a.subtract(y.value, ONE)))
        by_exponent = self.a.multiply(value, self.a.log(x.value))
        return self._add(self._chain(value, x, by_base), self._chain(ZERO, y, by_exponent))

    def _chain(self, value: str, x: Dual, factor: str) -> Dual:
        return Dual(value, {k: self.a.multiply(factor, s) for k, s in x.slopes.items()})

    def _add(self, x: Dual, y: Dual) -> Dual:
        add = self.a.add
        shared = {k: add(s, y.slopes[k]) for k, s in x.slopes.items() if k in y.slopes}
        return Dual(add(x.value, y.value), x.slopes | y.slopes | shared)

    def _multiply(self, x: Dual, y: Dual) -> Dual:
        value = self.a.multiply(x.value, y.value)
        return Dual(value, self._add(self._chain(ZERO, x, y.value), self._chain(ZERO, y, x.value)).slopes)

    def _complement(self, x: Dual) -> Dual:
        return self._chain(self.a.subtract(ONE, x.value), x, constant(-1))

    def _select(self, mask: str, x: Dual, y: Dual) -> Dual:
        slopes = {k: self.a.select(mask, x.slopes.get(k, ZERO), y.slopes.get(k, ZERO)) for k in x.slopes | y.slopes}
        return Dual(self.a.select(mask, x.value, y.value), slopes)

    def _pick(self, comparison: str, x: Dual, y: Dual) -> Dual:
        return self._select(self.a.compare(comparison, x.value, y.value), x, y)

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
        self, outputs: _Formulas, inputs: _Formulas, parameters: _Formulas, aliases: Aliases, differentiate: bool
    ) -> None:
        a = Assembly()
        known = {symbol: Dual(a.parameter(i), {}) for i, symbol in enumerate(parameters)}
        known |= {symbol: Dual(a.input(i), {i: ONE} if differentiate else {}) for i, symbol in enumerate(inputs)}
        results = list(map(_Emitter(a, known, aliases), outputs))
        self.entries = [(k, i) for k, result in enumerate(results) for i in sorted(result.slopes)]
        rows = [result.value for result in results] + [results[k].slopes[i] for k, i in self.entries]
        self._machine_code = MachineCode(a, rows, len(parameters))
        self.code = Code(self._machine_code.address, len(rows))
