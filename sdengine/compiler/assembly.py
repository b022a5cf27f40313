"""Straight-line arithmetic on vectors of nodes, in LLVM's assembly language.

A value is the text that names it: a register or a constant. Only numbers and fixed words go into that text.
In an instruction, $D, $I and $B stand for vectors of doubles, integers and bits, and $N for their length.
"""

import re
import struct
from collections.abc import Sequence

from .jit import LANES

_REGISTER = re.compile(r"%v\d+")
_MOST_HALVINGS = 200  # of a capped exponential, which leave it beyond 1e240


def double(number: float) -> str:
    """A number, as its bits."""
    return "0x" + struct.pack(">d", number).hex()


def constant(number: float) -> str:
    """A number in every lane."""
    return f"<{', '.join([f'double {double(number)}'] * LANES)}>"


ZERO = constant(0.0)
ONE = constant(1.0)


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
        if x == ONE:
            return y
        if y == ONE:
            return x
        return self(f"fmul contract $D {x}, {y}")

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
            argument = self(f"extractelement $D {x}, i32 {lane}")
            value = self(f"call double @{name}(double {argument})")
            result = self(f"insertelement $D {result}, double {value}, i32 {lane}")
        return result

    def exp(self, x: str) -> str:
        """Held within e^±700, which keeps a far logistic and its slope from being 0·∞.

        Where the program's last parameter is 1, each whose value or slope is capped takes a lower cap of its own, and
        a result that changes is one that depends on a cap. They are lower by powers of two, so that no other result
        changes even by rounding.
        """
        self._exponentials += 1
        factor = 2.0 ** (1 + self._exponentials % _MOST_HALVINGS)
        return self(f"call fastcc $D @exp.v($D {x}, double {double(factor)}, double %lowering, i64* %capped)", True)

    def log(self, x: str) -> str:
        return self(f"call fastcc $D @log.v($D {x})")

    def power(self, x: str, y: str) -> str:
        exponent = self.multiply(y, self.log(x))
        return self(f"call fastcc $D @pow.v($D {x}, $D {y}, $D {exponent})")

    def parameter(self, number: int) -> str:
        address = self(f"getelementptr double, double* %parameters, i64 {number}")
        value = self(f"load double, double* {address}")
        lone = self(f"insertelement $D undef, double {value}, i32 0")
        return self(f"shufflevector $D {lone}, $D undef, <$N x i32> zeroinitializer")

    def _row(self, array: str, number: int) -> str:
        row_start = self(f"mul i64 %stride, {number}", varies=True)
        offset = self(f"add i64 %node, {row_start}")
        address = self(f"getelementptr double, double* {array}, i64 {offset}")
        return self(f"bitcast double* {address} to $D*")

    def input(self, number: int) -> str:
        return self(f"load $D, $D* {self._row('%inputs', number)}, align 8")

    def lines(self, last: Sequence[str]) -> tuple[list[str], list[str]]:
        """What is done once, and what for each block, for the sake of some `last` instructions."""
        instructions = {register: text for text, register in self._registers.items()}
        done = set()
        once: list[str] = []
        each: list[str] = []
        for line in last:  # each as soon as it can be, so that few values wait in registers
            needed = set()
            waiting = _REGISTER.findall(line)
            while waiting:
                if (register := waiting.pop()) not in done:
                    done.add(register)
                    needed.add(register)
                    waiting += _REGISTER.findall(instructions[register])
            for register in sorted(needed, key=lambda name: int(name[2:])):
                section = each if register in self._varying else once
                section.append(f"{register} = {instructions[register]}")
            each.append(line)
        return once, each

    def storing(self, rows: Sequence[str]) -> tuple[list[str], list[str]]:
        """The same, for writing each value to its row of the output."""
        stores = [(f"store $D {value}, $D* {self._row('%outputs', k)}, align 8", value) for k, value in enumerate(rows)]
        stores.sort(key=lambda store: int(store[1][2:]) if store[1] in self._varying else 0)
        return self.lines([line for line, _ in stores])

    def series(self, x: str, coefficients: Sequence[float]) -> str:
        """A power series, with its even and odd terms side by side so that neither waits for the other."""
        square = self.multiply(x, x)
        even = self._horner(square, coefficients[::2])
        odd = self._horner(square, coefficients[1::2])
        return self.add(even, self.multiply(x, odd))

    def _horner(self, x: str, coefficients: Sequence[float]) -> str:
        total = constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = self.add(self.multiply(total, x), constant(coefficient))
        return total
