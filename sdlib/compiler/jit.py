"""How sdlib uses numba: cached, without the GIL, and calling the kinetics by address."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
from llvmlite import ir
from numba.core import event
from numba.core.base import BaseContext
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import Type
from numba.core.typing import Signature
from numba.extending import intrinsic, register_jitable

from ..errors import is_quiet

#: A compiled model handles this many nodes at once: the doubles in the widest vector register.
LANES = 8
#: numba and the kinetics share one LLVM, which is for one thread at a time.
COMPILER_LOCK = global_compiler_lock
if hasattr(os, "register_at_fork"):  # a child must not inherit it half way through a compilation
    _release = COMPILER_LOCK.release
    os.register_at_fork(before=COMPILER_LOCK.acquire, after_in_parent=_release, after_in_child=_release)

_DOUBLES, _INT = ir.DoubleType().as_pointer(), ir.IntType(64)
#: (inputs, parameters, outputs, nodes, distance between rows) -> 1 if any exponential was capped, else 0
PROGRAM = ir.FunctionType(_INT, [_DOUBLES, _DOUBLES, _DOUBLES, _INT, _INT])
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
#: With no reference counts (`_nrt`), passing an array costs nothing, but a kernel cannot allocate one.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


class _Notice(event.Listener):
    """Says once, on standard error, why nothing seems to happen. Loading from numba's cache is no such event."""

    is_given = False

    def on_start(self, happening: event.Event) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith("sdlib.") and not (self.is_given or is_quiet()):
            self.is_given = True
            print("sdlib is compiling its solver. That takes some seconds, once for all models.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        """There is no more to say."""


event.register("numba:compile", _Notice())


def _files(function: Callable[..., object]) -> set[str]:
    """Those of a kernel, and of every function of sdlib's that it calls."""
    named = (inspect.unwrap(function.__globals__.get(name, len)) for name in function.__code__.co_names)
    callees = (item for item in named if inspect.isfunction(item) and item.__module__.startswith("sdlib."))
    return {function.__code__.co_filename}.union(*map(_files, callees))


def inner(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A kernel for other kernels. Having no way in from Python, it compiles sooner."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def jit(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile a kernel: a function that allocates nothing."""
    # numba's cache misses an edit to a callee in another file. It names its files after
    # __qualname__, so a digest of all the sources involved goes there.
    digest = hashlib.sha256(b"".join(Path(name).read_bytes() for name in sorted(_files(function) | {__file__})))
    function.__qualname__ += "_" + digest.hexdigest()[:8]
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


@intrinsic
def call_program(_: object, address: Type, u: Type, parameters: Type, out: Type, start: Type, count: Type) -> tuple:
    """Run a compiled program on `count` columns of `u` from `start`. `u` and `out` are equally wide."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]) -> ir.Value:
        u, parameters, out = (context.make_array(signature.args[i])(context, builder, args[i]) for i in (1, 2, 3))
        function = builder.inttoptr(args[0], PROGRAM.as_pointer())
        first, result = builder.gep(u.data, [args[4]]), builder.gep(out.data, [args[4]])
        return builder.call(function, [first, parameters.data, result, args[5], builder.extract_value(u.shape, 1)])

    return numba.int64(numba.int64, u, parameters, out, numba.int64, numba.int64), generate
