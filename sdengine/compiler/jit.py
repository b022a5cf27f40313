"""How sdlib uses numba: cached, without the GIL, and calling the kinetics by address.

So the kernels are compiled once for all models. They must not allocate. A model's code is freed with its `Medium`, so
keep that for as long as a kernel may run. We use numba's internals: run the tests before raising its upper bound.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import ParamSpec, TypeVar

import numba
from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic, register_jitable

from ..errors import Error, is_quiet

#: A compiled model handles this many nodes at once: the doubles in the widest vector register.
LANES = 8
#: numba and the kinetics share one LLVM, which is for one thread at a time.
COMPILER_LOCK = global_compiler_lock
if hasattr(os, "register_at_fork"):  # a child must not inherit it half way through a compilation
    _release = COMPILER_LOCK.release
    os.register_at_fork(before=COMPILER_LOCK.acquire, after_in_parent=_release, after_in_child=_release)

_DOUBLES = ir.DoubleType().as_pointer()
_INT = ir.IntType(64)
#: (inputs, parameters, outputs, nodes, distance between rows) -> 1 if any exponential was capped, else 0
PROGRAM = ir.FunctionType(_INT, [_DOUBLES, _DOUBLES, _DOUBLES, _INT, _INT])
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
#: With no reference counts (`_nrt`), passing an array costs nothing, but a kernel cannot allocate one.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}
#: numba's cache looks only at a kernel's own file, and not at the kernels and constants that it takes from others.
_FILES = sorted(Path(__file__).parents[1].rglob("*.py"))
_SOURCE = hashlib.sha256(b"".join(map(Path.read_bytes, _FILES))).hexdigest()[:8]


class _AnnouncingCompiler(Compiler):
    """Says once, on standard error, why nothing seems to happen. Loading from numba's cache needs no compiler."""

    has_spoken = False

    def define_pipelines(self) -> list:
        if not (_AnnouncingCompiler.has_spoken or is_quiet()):
            _AnnouncingCompiler.has_spoken = True
            print("sdlib is compiling its solver. That takes some seconds, once for all models.", file=sys.stderr)
        return super().define_pipelines()


class _Fragment(JITCodeLibrary):
    """An inner kernel's code, which is left unoptimised and never becomes machine code of its own."""

    codegen = SimpleNamespace(set_env=lambda *_: None)  # there is nothing to which Python objects could be attached

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _InnerCompiler(Compiler):
    """numba would optimise an inner kernel and make its machine code, and then do both again in each of its callers."""

    def compile_extra(self, function: Callable) -> CompileResult:
        self.state.library = _Fragment(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def inner(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A kernel for other kernels. Having no way in from Python, it compiles sooner."""
    return register_jitable(forceinline=True, pipeline_class=_InnerCompiler, **_OPTIONS)(function)


def _refusal(*_: object) -> None:
    raise Error("sdlib's solver is machine code, and cannot run with NUMBA_DISABLE_JIT set: unset that variable.")


def jit(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile a kernel: a function that allocates nothing."""
    if numba.config.DISABLE_JIT:
        return _refusal  # type: ignore[return-value]
    function.__qualname__ += f"_{_SOURCE}"  # numba names its cache files after this
    try:
        return numba.njit(cache=True, pipeline_class=_AnnouncingCompiler, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return numba.njit(pipeline_class=_AnnouncingCompiler, **_OPTIONS)(function)


@intrinsic
def call_program(_: object, address: Type, u: Type, parameters: Type, out: Type, start: Type, count: Type) -> tuple:
    """Run a compiled program on `count` columns of `u` from `start`. `u` and `out` are equally wide."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]) -> ir.Value:
        address, _, _, _, start, count = args
        u, parameters, out = (context.make_array(signature.args[i])(context, builder, args[i]) for i in (1, 2, 3))
        function = builder.inttoptr(address, PROGRAM.as_pointer())
        inputs = builder.gep(u.data, [start])
        outputs = builder.gep(out.data, [start])
        stride = builder.extract_value(u.shape, 1)
        return builder.call(function, [inputs, parameters.data, outputs, count, stride])

    return numba.int64(numba.int64, u, parameters, out, numba.int64, numba.int64), generate
