"""Straight-line arithmetic on vectors of nodes, in LLVM's assembly language, and its machine code.

A value is the text that names it: a register or a constant. Only numbers and fixed words go into that text.
"""

import functools
import math
import re
import struct
import sys
import weakref
from collections.abc import Sequence

import llvmlite.binding as llvm

from .jit import COMPILER_LOCK, LANES

#: In an instruction, $D, $I and $B stand for these vectors of doubles, integers and bits.
_TYPES = {"$D": f"<{LANES} x double>", "$I": f"<{LANES} x i64>", "$B": f"<{LANES} x i1>", "$N": str(LANES)}
_REGISTER = re.compile(r"%v\d+")
_OUTSIDE = re.compile(r"call (\$D|double) @(?!llvm.pow)([\w.$]+)")  # a function of one argument, LLVM's or C's
_LARGEST_EXPONENT = 700  # e^±700 is a normal double, with room for a factor of 1e4
_MOST_HALVINGS = 200  # of a capped exponential, which leave it beyond 1e240
_EXP_TERMS, _LOG_TERMS = 14, 10  # the next is below rounding, for |r| <= ln 2 / 2 and for |s| <= 0.18
_LN_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # in two parts, so that n times the first is exact
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a double


def _double(number: float) -> str:
    return "0x" + struct.pack(">d", number).hex()


def constant(number: float) -> str:
    """A number in every lane."""
    return f"<{', '.join([f'double {_double(number)}'] * LANES)}>"


def _whole(number: int) -> str:
    return f"<{', '.join([f'i64 {number}'] * LANES)}>"


ZERO, ONE = constant(0.0), constant(1.0)


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    return llvm.Target.from_default_triple().create_target_machine(**host, opt=1, jit=True)  # 2 is no faster to run


_compiler = functools.cache(_target_machine)  # one that has been used holds 1.6 MB, so all programs share it


class MachineCode:
    """The function "program" of a module. Its memory is given back when this is forgotten."""

    def __init__(self, text: str) -> None:
        with COMPILER_LOCK:
            with llvm.create_context() as context, llvm.parse_assembly(text, context=context) as module:
                module.triple, module.data_layout = _compiler().triple, str(_compiler().target_data)
                compiled = llvm.ObjectFileRef.from_data(_compiler().emit_object(module))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
            engine.add_object_file(compiled)
            engine.finalize_object()
            self.address = engine.get_function_address("program")
        weakref.finalize(self, engine.close).atexit = False  # at exit, another thread may still be running it


class Assembly:
    """Instructions, of which none is written twice. Those that involve no node are done once, before the loop."""

    def __init__(self) -> None:
        self._registers: dict[str, str] = {}
        self._varying: set[str] = set()
        self._exponentials = 0

    def __call__(self, instruction: str, varies: bool = False) -> str:
        """The register that holds an instruction's result."""
        if instruction not in self._registers:
            self._registers[instruction] = register = f"%v{len(self._registers)}"
            if varies or not self._varying.isdisjoint(_REGISTER.findall(instruction)):
                self._varying.add(register)
        return self._registers[instruction]

    def add(self, x: str, y: str) -> str:
        return self(f"fadd contract $D {x}, {y}")

    def subtract(self, x: str, y: str) -> str:
        return self(f"fsub contract $D {x}, {y}")

    def multiply(self, x: str, y: str) -> str:
        return y if x == ONE else x if y == ONE else self(f"fmul contract $D {x}, {y}")

    def divide(self, x: str, y: str) -> str:
        return self(f"fdiv $D {x}, {y}")

    def compare(self, test: str, x: str, y: str) -> str:
        """A mask. The test is one of LLVM's, such as "olt" for less and "ult" for less or NaN."""
        return self(f"fcmp {test} $D {x}, {y}")

    def select(self, mask: str, x: str, y: str) -> str:
        return x if x == y else self(f"select $B {mask}, $D {x}, $D {y}")

    def intrinsic(self, name: str, x: str) -> str:
        """One of LLVM's own functions."""
        return self(f"call $D @llvm.{name}.v$Nf64($D {x})")

    def lane_by_lane(self, name: str, x: str) -> str:
        """A function of the C library."""
        result = x
        for lane in range(LANES):
            value = self(f"call double @{name}(double {self(f'extractelement $D {x}, i32 {lane}')})")
            result = self(f"insertelement $D {result}, double {value}, i32 {lane}")
        return result

    def exp(self, x: str) -> str:
        """Held within e^±700, which keeps a far logistic and its slope from being 0·∞.

        Where the program's last parameter is 1, each gets a lower cap of its own, and a result that changes is one
        that depends on a cap. They are lower by powers of two, so that no other result changes even by rounding.
        """
        self._exponentials += 1
        factor = 2.0 ** (1 + self._exponentials % _MOST_HALVINGS)
        return self(f"call fastcc $D @exp.v($D {x}, double {_double(factor)}, double %lowering, $B* %capped)", True)

    def log(self, x: str) -> str:
        return self(f"call fastcc $D @log.v($D {x})")

    def power(self, x: str, y: str) -> str:
        exponent = self.multiply(y, self.log(x))
        return self(f"call fastcc $D @pow.v($D {x}, $D {y}, $D {exponent})")

    def parameter(self, number: int) -> str:
        value = self(f"load double, double* {self(f'getelementptr double, double* %parameters, i64 {number}')}")
        lone = self(f"insertelement $D undef, double {value}, i32 0")
        return self(f"shufflevector $D {lone}, $D undef, <$N x i32> zeroinitializer")

    def _row(self, array: str, number: int) -> str:
        offset = self(f"add i64 %node, {self(f'mul i64 %stride, {number}', varies=True)}")
        return self(f"bitcast double* {self(f'getelementptr double, double* {array}, i64 {offset}')} to $D*")

    def input(self, number: int) -> str:
        return self(f"load $D, $D* {self._row('%inputs', number)}, align 8")

    def lines(self, last: Sequence[str]) -> tuple[list[str], list[str]]:
        """What is done once, and what for each block, for the sake of some `last` instructions."""
        instructions, done = {register: text for text, register in self._registers.items()}, set()
        once: list[str] = []
        each: list[str] = []
        for line in last:  # each as soon as it can be, so that few values wait in registers
            needed, waiting = set(), _REGISTER.findall(line)
            while waiting:
                if (register := waiting.pop()) not in done:
                    done.add(register)
                    needed.add(register)
                    waiting += _REGISTER.findall(instructions[register])
            for register in sorted(needed, key=lambda name: int(name[2:])):
                (each if register in self._varying else once).append(f"{register} = {instructions[register]}")
            each.append(line)
        return once, each

    def compile(self, rows: Sequence[str], parameters: int) -> MachineCode:
        """A function that writes those values, as `jit.PROGRAM` describes."""
        stores = [(f"store $D {value}, $D* {self._row('%outputs', k)}, align 8", value) for k, value in enumerate(rows)]
        stores.sort(key=lambda store: int(store[1][2:]) if store[1] in self._varying else 0)
        once, each = map("\n".join, self.lines([line for line, _ in stores]))
        text = _library() + _PROGRAM.format(once=once, each=each, parameters=parameters)
        for kind, name in sorted(set(_OUTSIDE.findall(text))):
            text += f"declare {kind} @{name}({kind}) readnone\n"
        for short, full in _TYPES.items():
            text = text.replace(short, full)
        return MachineCode(text)

    def series(self, x: str, coefficients: Sequence[float]) -> str:
        """A power series, with its even and odd terms side by side so that neither waits for the other."""
        square = self.multiply(x, x)
        even, odd = (
            functools.reduce(lambda total, c: self.add(self.multiply(total, square), c), map(constant, half[::-1]))
            for half in (coefficients[::2], coefficients[1::2])
        )
        return self.add(even, self.multiply(x, odd))


def _function(body: Assembly, result: str) -> str:
    """The lines that leave a value in %result."""
    once, each = body.lines([f"%result = bitcast $D {result} to $D"])
    return "\n".join(once + each)


def _exp(x: str) -> str:
    """e^x = 2^n e^r with |r| <= ln 2 / 2."""
    a = Assembly()
    # Adding this rounds x / ln 2 to a whole number n, and leaves the exponent bits of 2^n in the lowest places.
    rounder = constant(1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS)
    shifted = a.add(a.multiply(x, constant(1 / math.log(2))), rounder)
    n, r = a.subtract(shifted, rounder), x
    for part in _LN_2:
        r = a.subtract(r, a.multiply(n, constant(part)))
    bits = a(f"shl $I {a(f'bitcast $D {shifted} to $I')}, {_whole(_FRACTION_BITS)}")
    series = a.series(r, [1 / math.factorial(k) for k in range(_EXP_TERMS)])
    return _function(a, a.multiply(series, a(f"bitcast $I {bits} to $D")))


def _log(x: str) -> str:
    """ln x = n ln 2 + 2 artanh s, with x = 2^n m, √½ <= m < √2 and s = (m - 1) / (m + 1)."""
    a = Assembly()
    moved = a(f"add $I {a(f'bitcast $D {x} to $I')}, {_whole(int(_double(1), 16) - int(_double(0.5**0.5), 16))}")
    field = a(f"lshr $I {moved}, {_whole(_FRACTION_BITS)}")
    fraction = a(f"and $I {moved}, {_whole(2**_FRACTION_BITS - 1)}")
    m = a(f"bitcast $I {a(f'add $I {fraction}, {_whole(int(_double(0.5**0.5), 16))}')} to $D")
    raised = a(f"bitcast $I {a(f'or $I {field}, {_whole(int(_double(2**_FRACTION_BITS), 16))}')} to $D")
    n = a.subtract(raised, constant(2**_FRACTION_BITS + _EXPONENT_BIAS))
    s = a.divide(a.subtract(m, ONE), a.add(m, ONE))
    series = a.series(a.multiply(s, s), [2 / (2 * k + 1) for k in range(_LOG_TERMS)])
    return _function(a, a.add(a.multiply(n, constant(math.log(2))), a.multiply(s, series)))


@functools.cache
def _library() -> str:
    """exp, log and pow on vectors. Each takes a slower path if any lane is out of the ordinary."""
    branch = "%bits = bitcast $B %odd to i$N\n%any = icmp ne i$N %bits, 0\nbr i1 %any, label %slow, label %fast"
    branch += "\nfast:\nret $D %result\nslow:"
    return f"""
define internal fastcc $D @exp.v($D %x, double %factor, double %lowering, $B* %capped) nounwind {{
{_exp("%x")}
%size = call $D @llvm.fabs.v$Nf64($D %x)
%odd = fcmp ogt $D %size, {constant(_LARGEST_EXPONENT)}
{branch}
%before = load $B, $B* %capped
%after = or $B %before, %odd
store $B %after, $B* %capped
%is_lowered = fcmp oeq double %lowering, 1.0
%by = select i1 %is_lowered, double %factor, double 1.0
%lone = insertelement $D undef, double %by, i32 0
%all = shufflevector $D %lone, $D undef, <$N x i32> zeroinitializer
%high = fdiv $D {constant(math.exp(_LARGEST_EXPONENT))}, %all
%low = fmul $D {constant(math.exp(-_LARGEST_EXPONENT))}, %all
%is_high = fcmp ogt $D %x, {ZERO}
%cap = select $B %is_high, $D %high, $D %low
%held = select $B %odd, $D %cap, $D %result
ret $D %held
}}
define internal fastcc $D @log.v($D %x) nounwind {{
{_log("%x")}
%small = fcmp ult $D %x, {constant(sys.float_info.min)}
%large = fcmp ogt $D %x, {constant(sys.float_info.max)}
%odd = or $B %small, %large
{branch}
%exact = call $D @llvm.log.v$Nf64($D %x)
%mixed = select $B %odd, $D %exact, $D %result
ret $D %mixed
}}
define internal fastcc $D @pow.v($D %x, $D %y, $D %exponent) nounwind {{
{_exp("%exponent")}
%size = call $D @llvm.fabs.v$Nf64($D %exponent)
%odd = fcmp ugt $D %size, {constant(_LARGEST_EXPONENT)}
{branch}
%exact = call $D @llvm.pow.v$Nf64($D %x, $D %y)
%mixed = select $B %odd, $D %exact, $D %result
ret $D %mixed
}}
declare $D @llvm.pow.v$Nf64($D, $D)
"""


# Lanes beyond the last node hold leftovers, so their caps do not count.
_PROGRAM = """
define i64 @program(
    double* noalias %inputs, double* noalias %parameters, double* noalias %outputs, i64 %count, i64 %stride
) nounwind {{
entry:
%capped = alloca $B
%last = getelementptr double, double* %parameters, i64 {parameters}
%lowering = load double, double* %last
{once}
br label %loop
loop:
%node = phi i64 [0, %entry], [%next, %loop]
%before = phi i1 [false, %entry], [%ever, %loop]
store $B zeroinitializer, $B* %capped
{each}
%mask = load $B, $B* %capped
%bits = bitcast $B %mask to i$N
%lowest = call i$N @llvm.cttz.i$N(i$N %bits, i1 false)
%lane = zext i$N %lowest to i64
%place = add i64 %node, %lane
%within = icmp slt i64 %place, %count
%some = icmp ne i$N %bits, 0
%now = and i1 %some, %within
%ever = or i1 %before, %now
%next = add i64 %node, $N
%more = icmp slt i64 %next, %count
br i1 %more, label %loop, label %done
done:
%result = zext i1 %ever to i64
ret i64 %result
}}
declare i$N @llvm.cttz.i$N(i$N, i1)
"""
