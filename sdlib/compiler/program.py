"""sympy expressions to vectorised machine code, with their derivatives.

The expression tree goes straight to LLVM. No source text is generated, a large ionic model compiles
in about a second, and the exponentials, which are most of the cost, run eight nodes at a time.
"""

import functools
import math
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import llvmlite.binding as llvm
import sympy as sp
from llvmlite import ir

from ..errors import InputError
from .jit import LANES, PROGRAM

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(_INT, LANES)
_FIRST_LANE = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)  # a shuffle that copies it to all
_INTRINSIC = {sp.Abs: "fabs", sp.floor: "floor", sp.ceiling: "ceil", sp.log: "log"}
_C_LIBRARY = {
    getattr(sp, name): name
    for name in ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "erfc"]
}
_RECIPROCAL = {sp.coth: sp.tanh, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.cot: sp.tan, sp.sec: sp.cos}
_LLVM_LOCK = threading.Lock()
#: They own the machine code, which kernels know only by address, so none is ever freed.
_ENGINES: list[llvm.ExecutionEngine] = []

LONGEST_PRODUCT = 64  # a whole power up to this is multiplied out, which is exact in sign and quicker than pow
_LARGEST_EXPONENT = 700  # e^±700 is a normal double, with room for a factor of 1e4
_STEEPEST = 1e270  # of an exponential's slope, which leaves room for the slope of a steep exponent in any units
_MOST_HALVINGS = 200  # of a capped exponential, which leave it beyond 1e240
_EXP_TERMS = 13  # the next term of e^r is below rounding for |r| <= ln 2 / 2
_LN_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # in two parts, so that n times the first is exact
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a double

#: Subtrees, such as a named quantity or a condition, and the expressions that replace them.
Aliases = Mapping[sp.Basic, sp.Basic]


def _constant(value: float) -> ir.Constant:
    return ir.Constant(_VECTOR, [float(value)] * LANES)


_ZERO, _ONE = _constant(0), _constant(1)


class Dual(NamedTuple):
    """A value in a register, and its non-zero derivatives by the number of the input."""

    value: ir.Value
    slopes: dict[int, ir.Value]


class _Caps:
    """Holds each exponential within e^±700, which keeps a far logistic and its slope from being 0·∞.

    Where the program's last parameter is 1, each gets a lower cap of its own, and a result that changes is one
    that depends on a cap. They are lower by powers of two, so that no other result changes even by rounding.
    """

    def __init__(self, builder: ir.IRBuilder, lowering: ir.Value) -> None:
        self.b, self._is_lowered, self._count = builder, builder.fcmp_ordered("==", lowering, _ONE), 0
        self.reached = builder.fcmp_ordered("<", _ONE, _ZERO)  # in each lane, by any exponential so far

    def __call__(self, x: ir.Value, size: ir.Value, power: ir.Value) -> ir.Value:
        """e^x, given |x| and the `power` that is e^x within the caps."""
        b, self._count = self.b, self._count % _MOST_HALVINGS + 1
        high, low = (
            b.select(self._is_lowered, _constant(cap / 2.0 ** (sign * self._count)), _constant(cap))
            for sign, cap in ((1, math.exp(_LARGEST_EXPONENT)), (-1, math.exp(-_LARGEST_EXPONENT)))
        )
        is_beyond = b.fcmp_ordered(">", size, _constant(_LARGEST_EXPONENT))
        self.reached = b.or_(self.reached, is_beyond)
        return b.select(is_beyond, b.select(b.fcmp_ordered(">", x, _ZERO), high, low), power)


class _Emitter:
    """Forward-mode differentiation of a tree, into the block where `builder` stands.

    A condition is a number: 1 if true, 0 if false, and in between at a node beside a step.
    """

    def __init__(self, builder: ir.IRBuilder, known: dict[sp.Basic, Dual], aliases: Aliases, caps: _Caps) -> None:
        self.b, self.known, self.aliases, self.caps = builder, known, aliases, caps

    def __call__(self, node: sp.Basic) -> Dual:
        if node not in self.known:
            self.known[node] = self._emit(node)
        return self.known[node]

    def _emit(self, node: sp.Basic) -> Dual:
        if node in self.aliases:
            return self(self.aliases[node])
        if node in (sp.true, sp.false):
            return Dual(_ONE if node == sp.true else _ZERO, {})
        if node.is_Number or node.is_NumberSymbol:
            return Dual(_constant(node), {})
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
            holds = self.b.fcmp_ordered(node.rel_op, self(node.lhs).value, self(node.rhs).value)
            return Dual(self.b.select(holds, _ONE, _ZERO), {})
        if isinstance(node, sp.Piecewise):
            result = Dual(_constant(math.nan), {})
            for branch, condition in reversed(node.args):
                result = self(branch) if condition == sp.true else self._blend(self(condition), self(branch), result)
            return result
        if isinstance(node, sp.Min | sp.Max):
            pick = functools.partial(self._pick, "<" if node.func is sp.Min else ">")
            return functools.reduce(pick, map(self, node.args))
        if node.is_Pow:
            return self._power(*node.args)
        return self._function(node)

    def _product(self, factors: Sequence[sp.Basic]) -> Dual:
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
        if node.func not in (sp.exp, sp.Heaviside, sp.sign, *_INTRINSIC, *_C_LIBRARY):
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
            value = self._exp(x.value)
            is_steep = self.b.fcmp_ordered(">", value, _constant(_STEEPEST))
            return self._chain(value, x, self.b.select(is_steep, _constant(_STEEPEST), value))
        if node.func in _INTRINSIC:
            value = self._intrinsic(_INTRINSIC[node.func], x.value)
        else:
            value = self._lane_by_lane(_C_LIBRARY[node.func], x.value)
        self.known[node] = Dual(value, {})  # tanh occurs in its own derivative
        if not x.slopes or node.func in (sp.floor, sp.ceiling):
            return Dual(value, {})
        inner = _Emitter(self.b, dict(self.known), self.aliases, self.caps)
        return self._chain(value, x, inner(sp.sign(argument) if node.func is sp.Abs else node.fdiff()).value)

    def _softplus(self, x: Dual) -> Dual:
        """ln(1 + e^x), which is x itself long before e^x is capped."""
        power = self._exp(x.value)
        total = self.b.fadd(_ONE, power)
        plain = self._chain(self._intrinsic("log", total), x, self.b.fdiv(power, total))
        return self._select(self.b.fcmp_ordered("==", total, power), x, plain)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Dual:
        x = self(base)
        if exponent.is_Number and float(exponent).is_integer() and 0 < abs(exponent) <= LONGEST_PRODUCT:
            if exponent < 0:
                inverse = self.b.fdiv(_ONE, x.value)
                x = self._chain(inverse, self._chain(inverse, x, self.b.fneg(inverse)), inverse)
            return functools.reduce(self._multiply, [x] * abs(int(exponent)))
        if exponent == sp.S.Half:
            root = self._intrinsic("sqrt", x.value)
            return self._chain(root, x, self.b.fdiv(_constant(0.5), root))
        y = self(exponent)
        value = self._intrinsic("pow", x.value, y.value)
        by_base = self.b.fmul(y.value, self._intrinsic("pow", x.value, self.b.fsub(y.value, _ONE)))
        by_exponent = self.b.fmul(value, self._intrinsic("log", x.value))
        return self._add(self._chain(value, x, by_base), self._chain(_ZERO, y, by_exponent))

    def _chain(self, value: ir.Value, x: Dual, factor: ir.Value) -> Dual:
        return Dual(value, {k: self.b.fmul(factor, s, flags=["contract"]) for k, s in x.slopes.items()})

    def _add(self, x: Dual, y: Dual) -> Dual:
        add = functools.partial(self.b.fadd, flags=["contract"])
        shared = {k: add(s, y.slopes[k]) for k, s in x.slopes.items() if k in y.slopes}
        return Dual(add(x.value, y.value), x.slopes | y.slopes | shared)

    def _multiply(self, x: Dual, y: Dual) -> Dual:
        value = self.b.fmul(x.value, y.value, flags=["contract"])
        return Dual(value, self._add(self._chain(_ZERO, x, y.value), self._chain(_ZERO, y, x.value)).slopes)

    def _complement(self, x: Dual) -> Dual:
        return self._chain(self.b.fsub(_ONE, x.value), x, _constant(-1))

    def _select(self, mask: ir.Value, x: Dual, y: Dual) -> Dual:
        slopes = {k: self.b.select(mask, x.slopes.get(k, _ZERO), y.slopes.get(k, _ZERO)) for k in x.slopes | y.slopes}
        return Dual(self.b.select(mask, x.value, y.value), slopes)

    def _pick(self, comparison: str, x: Dual, y: Dual) -> Dual:
        return self._select(self.b.fcmp_unordered(comparison, x.value, y.value), x, y)

    def _blend(self, weight: Dual, x: Dual, y: Dual) -> Dual:
        """weight*x + (1 - weight)*y, where a branch that is not taken may be NaN."""
        mixed = self._add(self._multiply(weight, x), self._multiply(self._complement(weight), y))
        mixed = self._select(self.b.fcmp_ordered("==", weight.value, _ZERO), y, mixed)
        return self._select(self.b.fcmp_ordered("==", weight.value, _ONE), x, mixed)

    def _declare(self, name: str, kind: ir.Type, count: int) -> ir.Function:
        module = self.b.module
        return module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * count), name)

    def _intrinsic(self, name: str, *args: ir.Value) -> ir.Value:
        return self.b.call(self._declare(f"llvm.{name}.v{LANES}f64", _VECTOR, len(args)), args)

    def _lane_by_lane(self, name: str, x: ir.Value) -> ir.Value:
        function = self._declare(name, _DOUBLE, 1)
        function.attributes.add("readnone")
        for lane in map(_INT, range(LANES)):
            x = self.b.insert_element(x, self.b.call(function, [self.b.extract_element(x, lane)]), lane)
        return x

    def _exp(self, x: ir.Value) -> ir.Value:
        """e^x = 2^n e^r with |r| <= ln 2 / 2."""
        b, fma = self.b, functools.partial(self._intrinsic, "fmuladd")
        # Adding this rounds x / ln 2 to a whole number n, and leaves the exponent bits of 2^n in the lowest places.
        rounder = _constant(1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS)
        shifted = fma(x, _constant(1 / math.log(2)), rounder)
        n = b.fsub(shifted, rounder)
        r = fma(n, _constant(-_LN_2[1]), fma(n, _constant(-_LN_2[0]), x))
        series = _constant(1 / math.factorial(_EXP_TERMS))
        for k in reversed(range(_EXP_TERMS)):
            series = fma(series, r, _constant(1 / math.factorial(k)))
        power = b.shl(b.bitcast(shifted, _BITS), ir.Constant(_BITS, [_FRACTION_BITS] * LANES))
        return self.caps(x, self._intrinsic("fabs", x), b.fmul(series, b.bitcast(power, _VECTOR)))


class Code(NamedTuple):
    """A compiled program as the kernels see it."""

    address: int
    rows: int  # that it writes


class Program:
    """Machine code for `outputs`, one row each, from `inputs`, one row each, over many nodes.

    With `differentiate`, further rows hold the derivatives (output, input) that `entries` lists.
    """

    def __init__(
        self,
        outputs: Sequence[sp.Expr],
        inputs: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol],
        aliases: Aliases,
        differentiate: bool,
    ) -> None:
        module = ir.Module()
        function = ir.Function(module, PROGRAM, "program")
        source, constants, target, count, stride = function.args
        for pointer in (source, constants, target):
            pointer.add_attribute("noalias")
        entry, loop, done = (function.append_basic_block() for _ in range(3))
        b = ir.IRBuilder(entry)
        known, lowering = {}, sp.Dummy()
        for i, symbol in enumerate([*parameters, lowering]):
            lone = b.insert_element(_ZERO, b.load(b.gep(constants, [_INT(i)])), _INT(0))
            known[symbol] = Dual(b.shuffle_vector(lone, lone, _FIRST_LANE), {})
        b.branch(loop)
        b.position_at_end(loop)
        node, was_capped = b.phi(_INT), b.phi(_INT)

        def row(array: ir.Value, number: int) -> ir.Value:
            return b.bitcast(b.gep(array, [b.add(node, b.mul(stride, _INT(number)))]), _VECTOR.as_pointer())

        for i, symbol in enumerate(inputs):
            known[symbol] = Dual(b.load(row(source, i), align=8), {i: _ONE} if differentiate else {})
        caps = _Caps(b, known[lowering].value)
        results = list(map(_Emitter(b, known, aliases, caps), outputs))
        self.entries = [(k, i) for k, result in enumerate(results) for i in sorted(result.slopes)]
        for number, value in enumerate([r.value for r in results] + [results[k].slopes[i] for k, i in self.entries]):
            b.store(value, row(target, number), align=8)
        following, is_capped = b.add(node, _INT(LANES)), b.or_(was_capped, _any(b, caps.reached, b.sub(count, node)))
        for variable, update in ((node, following), (was_capped, is_capped)):
            variable.add_incoming(_INT(0), entry)
            variable.add_incoming(update, loop)
        b.cbranch(b.icmp_signed("<", following, count), loop, done)
        b.position_at_end(done)
        b.ret(is_capped)
        with _LLVM_LOCK:
            _ENGINES.append(_compile(str(module)))
            self.code = Code(_ENGINES[-1].get_function_address("program"), len(outputs) + len(self.entries))


def _any(b: ir.IRBuilder, mask: ir.Value, lanes: ir.Value) -> ir.Value:
    """1 if any of the first so many lanes is set, else 0. Those beyond the last node hold leftovers."""
    lowest = b.cttz(b.bitcast(mask, ir.IntType(LANES)), ir.IntType(1)(0))  # LANES if none is set
    lowest = b.zext(lowest, _INT)
    return b.zext(b.and_(b.icmp_signed("<", lowest, lanes), b.icmp_signed("<", lowest, _INT(LANES))), _INT)


def _compile(text: str) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )
    module = llvm.parse_assembly(text)
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
